"""Puts the routes together, and serves them."""

import asyncio
import gc
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

import uvicorn
from fastapi import FastAPI

from mixsieve.version import __version__
from mixsieve_service import web
from mixsieve_service.api import datasets, examples, jobs, openapi, operations, outputs, questions
from mixsieve_service.api.context import Context
from mixsieve_service.api.errors import documented, install_handlers
from mixsieve_service.api.gate import Gate
from mixsieve_service.api.stalls import impatient_protocol
from mixsieve_service.process.settings import Settings

DESCRIPTION = (
    "Nonparametric mixture models, fitted as jobs. Submit a request, wait on the job's id, and "
    "read its result, its rows table and its plots. Errors are RFC 9457 problem documents."
)


def create_app(settings: Settings) -> FastAPI:
    context = Context(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        listener = asyncio.create_task(context.endings.listen())
        yield
        listener.cancel()
        context.store.close()

    app = FastAPI(
        title="mixsieve",
        version=__version__,
        description=DESCRIPTION,
        lifespan=lifespan,
        responses=documented(403),
        generate_unique_id_function=lambda route: route.name,
        docs_url=None,  # FastAPI's own pages load their scripts from a CDN.
        redoc_url=None,
    )
    app.state.context = context
    for router in (jobs.router, outputs.router, datasets.router):
        app.include_router(router, responses=documented(401, 409, 422, 503))
    app.include_router(questions.router)
    app.include_router(examples.router)
    app.include_router(operations.router)
    app.include_router(web.router)
    app.add_middleware(Gate, settings=settings)
    install_handlers(app)
    describe = partial(openapi.describe, app, needs_key=bool(settings.api_keys))
    app.openapi = cache(describe)  # type: ignore[method-assign]
    return app


class Server(uvicorn.Server):
    def __init__(self, settings: Settings) -> None:
        app = create_app(settings)
        self._context: Context = app.state.context
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            http=impatient_protocol(settings.client_timeout_seconds),
            ws="none",
            timeout_keep_alive=75,  # Longer than clients and proxies keep an idle connection.
            timeout_graceful_shutdown=max(1, round(settings.shutdown_grace_seconds)),
        )
        super().__init__(config)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._context.endings.close()
        await super().shutdown(sockets)


def serve_api(settings: Settings, listener: socket.socket) -> None:
    server = Server(settings)
    # A poll changes hands between threads many times; each change can cost this long while
    # another thread parses or draws.
    sys.setswitchinterval(0.001)
    gc.freeze()  # Spares each full collection a walk over everything that was imported.
    server.run([listener])
