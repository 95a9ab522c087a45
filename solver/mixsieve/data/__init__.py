"""The rows, and the roles that their columns play."""

import lazy_loader

# The table of roles must load without NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
