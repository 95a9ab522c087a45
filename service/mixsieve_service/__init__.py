"""The mixsieve job service, and its client: `from mixsieve_service import Client`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mixsieve_service.client import Client, JobFailed, ServiceError, ServiceUnreachable

__all__ = ["Client", "JobFailed", "ServiceError", "ServiceUnreachable"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, because the command line's --help passes through here.
    if name in __all__:
        from mixsieve_service import client

        return getattr(client, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
