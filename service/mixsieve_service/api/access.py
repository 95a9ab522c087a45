"""Who may call: API keys or, without them, only pages and programs that address us directly."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from mixsieve_service.common.refusal import Refusal
from mixsieve_service.process.settings import Settings, is_loopback

EVERYONE = "public"
SAFE_METHODS = ("GET", "HEAD", "OPTIONS")


class Keyring:
    def __init__(self, settings: Settings) -> None:
        self._digests = [_digest(key.get_secret_value()) for key in settings.api_keys]

    def owner(self, key: str | None) -> str:
        """The name under which this key's jobs are stored. It does not reveal the key."""
        if not self._digests:
            return EVERYONE
        # Digests of equal length, all compared: the time taken says nothing about any key.
        digest = _digest(key or "")
        matches = [hmac.compare_digest(digest, known) for known in self._digests]
        if not any(matches):
            raise Refusal(
                401,
                "unauthorized",
                "This service needs a valid API key. Send it as `Authorization: Bearer KEY`.",
            )
        return digest[:32]


def check_origin(settings: Settings, method: str, headers: Headers) -> None:
    """Without keys, stop other websites from using a visitor's browser against the service."""
    if settings.api_keys:
        return
    host = headers.get("host", "").lower()
    if not _is_ours(settings, host):
        raise Refusal(
            403,
            "foreign_host",
            "The Host header does not name this service. Use localhost, or have the operator "
            "list the name in MIXSIEVE_ALLOWED_HOSTS or set MIXSIEVE_API_KEYS.",
        )
    origin = headers.get("origin")
    own_origins = (None, f"http://{host}", f"https://{host}")
    if method not in SAFE_METHODS and origin not in own_origins:
        raise Refusal(
            403,
            "cross_origin",
            "Pages from other origins may not change anything on a service without API keys.",
        )


def _is_ours(settings: Settings, host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if is_loopback(name) or name in map(str.lower, (settings.host, *settings.allowed_hosts)):
            return True
        # DNS rebinding needs a name, so a bare address is safe where the network is let in.
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return settings.allow_unauthenticated


def _digest(key: str) -> str:
    return hashlib.sha256(b"mixsieve owner " + key.encode()).hexdigest()
