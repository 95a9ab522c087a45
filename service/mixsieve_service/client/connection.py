"""HTTP with retries, whose failures come out as the client's own errors."""

import os
import random
from collections.abc import Callable
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime
from functools import cache
from time import sleep, time
from typing import Any, TypeVar

import httpx
from pydantic import TypeAdapter, ValidationError

from mixsieve.errors import bad_option
from mixsieve_service.client.errors import ServiceError, ServiceUnreachable
from mixsieve_service.common.problems import Problem

DEFAULT_URL = "http://127.0.0.1:8000"
_TRY_AGAIN = (429, 502, 503, 504)
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 8.0
_LONGEST_RETRY_AFTER = 300.0

Reply = TypeVar("Reply")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


class Connection:
    def __init__(
        self,
        url: str | None,
        api_key: str | None,
        timeout: float,
        retries: int,
        transport: httpx.BaseTransport | None,
    ) -> None:
        base = _checked_url(url or os.environ.get("MIXSIEVE_URL") or DEFAULT_URL)
        key = (api_key or os.environ.get("MIXSIEVE_API_KEY") or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise bad_option(
                "api_key", "The API key has a character that no key has. Copy it again."
            )
        self.timeout = timeout
        self._retries = retries
        self._shown_url = base.copy_with(username=None, password=None)
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=timeout,
            transport=transport,
            # A proxy from the environment cannot reach this machine's loopback.
            trust_env=base.host not in ("127.0.0.1", "localhost", "::1"),
        )

    def close(self) -> None:
        self._http.close()

    def ask(self, reply: type[Reply], method: str, path: str, **options: Any) -> Reply:
        content = self.send(method, path, **options).content
        try:
            answer: Reply = _adapter(reply).validate_json(content)
        except ValidationError:
            raise self._unreachable("its answer is not mixsieve's") from None
        return answer

    def send(
        self,
        method: str,
        path: str,
        consume: Callable[[httpx.Response], object] = httpx.Response.read,
        **options: Any,
    ) -> httpx.Response:
        """Send a request that is safe to repeat. `consume` reads a successful answer's body."""
        for attempt in range(self._retries + 1):
            pause = min(_FIRST_PAUSE * 2 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(
                0.5, 1
            )
            request = self._http.build_request(method, path, **options)
            failure: Exception
            try:
                with closing(self._http.send(request, stream=True)) as response:
                    # After a lost answer, the thing to be deleted may be gone already.
                    deleted = attempt and method == "DELETE" and response.status_code == 404
                    if response.is_success or deleted:
                        consume(response)
                        return response
                    failure = self._refusal(response)
            except httpx.RequestError as error:
                failure = self._unreachable(str(error) or type(error).__name__)
            else:
                if response.status_code not in _TRY_AGAIN:
                    break
                pause = _retry_after(response.headers.get("Retry-After", ""), pause)
            if attempt == self._retries or pause > _LONGEST_RETRY_AFTER:
                break
            sleep(pause)
        raise failure

    def _refusal(self, response: httpx.Response) -> Exception:
        try:
            return ServiceError(Problem.model_validate_json(response.read()))
        except ValidationError:
            return self._unreachable(f"something else answered with HTTP {response.status_code}")

    def _unreachable(self, reason: str) -> ServiceUnreachable:
        return ServiceUnreachable(
            f"No mixsieve service at {self._shown_url}: {reason}. "
            "Check the URL, or start one with `mixsieve serve`."
        )


def _checked_url(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host:
            return parsed
    raise bad_option("url", f"Give the service's URL in the form {DEFAULT_URL}.")


def _retry_after(header: str, otherwise: float) -> float:
    """Seconds to wait, from a header that holds either seconds or a date."""
    if header.isdecimal():
        return float(header)
    with suppress(ValueError):
        return max(0.0, parsedate_to_datetime(header).timestamp() - time())
    return otherwise
