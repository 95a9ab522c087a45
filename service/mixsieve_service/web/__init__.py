"""The web page and the API docs. Everything they load comes from this service."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

__all__ = ["router"]

router = APIRouter(include_in_schema=False)

_files = StaticFiles(
    directory=Path(__file__).with_name("static"),
    packages=[("fastapi_offline", "static")],  # Swagger UI
)

_OWN_ORIGIN_ONLY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
# Trusted Types makes the browser refuse any attempt to turn a string into markup.
_PAGE_POLICY = (
    f"{_OWN_ORIGIN_ONLY}; style-src 'self'; img-src 'self' blob:; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
# Swagger UI styles its elements inline, and keeps its icons in data URLs.
_DOCS_POLICY = f"{_OWN_ORIGIN_ONLY}; style-src 'self' 'unsafe-inline'; img-src 'self' blob: data:"


@router.api_route("/", methods=["GET", "HEAD"])
async def page(request: Request) -> Response:
    return await _serve("index.html", request, _PAGE_POLICY)


@router.api_route("/docs", methods=["GET", "HEAD"])
async def docs(request: Request) -> Response:
    return await _serve("docs.html", request, _DOCS_POLICY)


@router.get("/static/{name:path}")
async def static_file(name: str, request: Request) -> Response:
    return await _serve(name, request, _PAGE_POLICY)


async def _serve(name: str, request: Request, policy: str) -> Response:
    response = await _files.get_response(name, request.scope)
    response.headers["Content-Security-Policy"] = policy
    response.headers["Referrer-Policy"] = "same-origin"
    # Revalidated on each load, so that an upgrade never mixes old modules with new ones.
    response.headers["Cache-Control"] = "no-cache"
    return response
