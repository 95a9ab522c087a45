"""Every error leaves as a problem document."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from mixsieve.errors import MixsieveError
from mixsieve_service.common.problems import Problem, problem_from, problem_from_validation

PROBLEM_MEDIA_TYPE = "application/problem+json"
METHODS = ("GET", "POST", "DELETE")
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
}
_MEANINGS = {
    400: "The body is not the multipart form that it claims to be",
    401: "The API key is missing or wrong",
    403: "A foreign Host or Origin, on a service without API keys",
    404: "Unknown, expired, or another key's",
    408: "The body stopped arriving",
    409: "Not possible in the present state",
    413: "Past a limit on size",
    422: "The request or the data cannot be used; `errors` says where",
    429: "The queue is full; see `Retry-After`",
    503: "The store is down or full; see `Retry-After`",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """OpenAPI's description of a route's refusals."""
    content = {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem_response(problem: Problem) -> Response:
    return Response(
        problem.model_dump_json(),
        problem.status,
        headers=_HEADERS.get(problem.status),
        media_type=PROBLEM_MEDIA_TYPE,
    )


def install_handlers(app: FastAPI) -> None:
    @app.exception_handler(MixsieveError)
    @app.exception_handler(ValidationError)
    async def refused(_: Request, error: MixsieveError | ValidationError) -> Response:
        return problem_response(problem_from(error))

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_: Request, error: RequestValidationError) -> Response:
        return problem_response(problem_from_validation(error.errors()))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        code = {404: "not_found", 405: "method_not_allowed"}.get(error.status_code, "bad_request")
        docs = f"{request.scope['root_path']}/docs"
        detail = f"{error.detail.rstrip('.')}. The routes and their bodies are described at {docs}."
        response = problem_response(Problem.of(error.status_code, code, detail))
        if error.status_code == 405:
            response.headers["Allow"] = ", ".join(_allowed_methods(request))
        return response


def _allowed_methods(request: Request) -> list[str]:
    """Starlette would name only the methods of the first route on this path."""
    return [
        method
        for method in METHODS
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    ]
