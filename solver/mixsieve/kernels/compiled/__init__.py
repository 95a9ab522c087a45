"""Loops in machine code. Loading numba takes half a second, so each module waits for its use."""

import lazy_loader

# The sizes of the two kinds of `lanes.Lanes`.
WIDE_BYTES = 128
NARROW_BYTES = 64

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, ["eigen", "exponentials", "geometry", "sparse"]
)
