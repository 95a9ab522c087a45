"""The mixsieve job service, and its client: `from mixsieve_service import Client`."""

import lazy_loader

# The names are in __init__.pyi. They load on first use, because --help passes through here.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
