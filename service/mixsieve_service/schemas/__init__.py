"""The HTTP contract as pydantic models, shared by the API, the client and the command line."""

import lazy_loader

# The names are in __init__.pyi. They load on first use, since a client needs no request schema.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
