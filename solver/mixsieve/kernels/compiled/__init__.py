"""Loops in machine code. Loading numba takes half a second, so each module waits for its use."""

from typing import Any

import lazy_loader
import numpy as np
from numpy.typing import DTypeLike, NDArray

# The sizes of the two kinds of `lanes.Lanes`.
WIDE_BYTES = 128
NARROW_BYTES = 64

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, ["eigen", "exponentials", "geometry", "sparse"]
)


def plain(array: NDArray[Any], dtype: DTypeLike = float) -> NDArray[Any]:
    """Contiguous and writable, since any other layout would be compiled anew."""
    return np.require(array, dtype, ["C", "W"])
