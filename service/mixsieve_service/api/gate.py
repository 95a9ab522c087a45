"""What every request passes: the origin check, a line in the log, and a net for our own bugs."""

import logging
import time

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mixsieve_service.api.access import check_origin
from mixsieve_service.api.errors import problem_response
from mixsieve_service.common.problems import Problem, problem_from
from mixsieve_service.common.refusal import Refusal
from mixsieve_service.process import logs
from mixsieve_service.process.settings import Settings

INTERNAL_ERROR = Problem.of(
    500, "internal_error", "The service met a fault of its own. Its log has the details."
)


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        _mount(scope, self._settings.root_path)
        began = time.perf_counter()
        status: int | None = None

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            check_origin(self._settings, scope["method"], Headers(scope=scope))
            await self._app(scope, receive, send_noting_status)
        except ClientDisconnect:
            pass
        except Exception as error:
            if status is not None:
                raise  # Breaks the connection, so that half a download cannot pass for a whole.
            if isinstance(error, Refusal):
                problem = problem_from(error)
            else:
                logs.failure("request_crashed", error, route=_route(scope))
                problem = INTERNAL_ERROR
            await problem_response(problem)(scope, receive, send_noting_status)
        routine = scope["method"] == "GET" and (status or 0) < 400
        logs.event(
            "request",
            logging.DEBUG if routine or _route(scope) == "/health/ready" else logging.INFO,
            method=scope["method"],
            route=_route(scope),
            status=status,
            seconds=round(time.perf_counter() - began, 4),
        )


def _mount(scope: Scope, root: str) -> None:
    """Serve under `root`, whether or not the proxy has taken it off the path."""
    if root:
        scope["root_path"] = root
        if not f"{scope['path']}/".startswith(f"{root}/"):
            scope["path"] = root + scope["path"]


def _route(scope: Scope) -> str | None:
    """The route's pattern. The path itself is the sender's text, and stays out of the log."""
    return getattr(scope.get("route"), "path", None)
