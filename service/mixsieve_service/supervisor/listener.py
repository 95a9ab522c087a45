"""The API's listening socket."""

import socket

from mixsieve_service.common.refusal import StartupError
from mixsieve_service.process.settings import Settings


def listen(settings: Settings) -> socket.socket:
    settings.check_exposure()
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        raise StartupError(
            "cannot_listen",
            f"Cannot listen on {settings.host} port {settings.port}: {error.strerror}. "
            "Use another --port or --host.",
        ) from error
    # Connections inherit this. Without it, a reply's body waits 40 ms for its header's ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def local_url(listener: socket.socket) -> str:
    """Where a client on this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
