"""From a question in plain words to a request: the tasks, and which column should play which role.

Nothing here is applied to a request behind its sender's back. Clients show a plan, and then send
its request.
"""

import lazy_loader

# The names are in __init__.pyi. `mixsieve --help` reads the tasks, and must not wait for Polars.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
