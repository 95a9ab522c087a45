"""Nonparametric maximum likelihood estimates of mixing distributions, with a proof."""

import lazy_loader

# The names are in __init__.pyi. Each loads on first use, so a client need not wait for SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
