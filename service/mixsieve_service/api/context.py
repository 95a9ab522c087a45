"""What the routes share, and the dependencies that hand it to them."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, ParamSpec, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import ConfigDict, Field

from mixsieve_service.api.access import Keyring
from mixsieve_service.process.settings import Settings
from mixsieve_service.schemas.base import Strict
from mixsieve_service.store.connection import Store
from mixsieve_service.store.datasets import Datasets
from mixsieve_service.store.endings import Endings
from mixsieve_service.store.jobs import Jobs

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# Work on more bytes than this takes turns, which bounds memory and keeps threads free for polls.
HEAVY_BYTES = 2**18


class Context:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.keyring = Keyring(settings)
        self.store = Store(settings.store_url, blob_url=settings.blob_url)
        self.endings = Endings(self.store)
        self.drawing = CapacityLimiter(1)
        self.exporting = CapacityLimiter(2)
        self._light = CapacityLimiter(8)
        self._heavy = CapacityLimiter(2)

    def turn(self, size: int) -> CapacityLimiter:
        """The limiter under which to work on `size` bytes of data."""
        return self._heavy if size > HEAVY_BYTES else self._light


async def in_thread(
    limiter: CapacityLimiter | None,
    work: Callable[Arguments, Returned],
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> Returned:
    return await to_thread.run_sync(partial(work, *args, **kwargs), limiter=limiter)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Shared = Annotated[Context, Depends(_context)]
_bearer = HTTPBearer(
    auto_error=False, scheme_name="apiKey", description="One of the service's keys"
)


class Caller:
    """The sender of a request, with a view of the ledger that holds only what is theirs."""

    def __init__(self, context: Context, owner: str) -> None:
        self.context = context
        self.jobs = Jobs(context.store, context.settings, owner)
        self.datasets = Datasets(context.store, context.settings, owner)


async def _caller(
    context: Shared, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    return Caller(context, context.keyring.owner(bearer.credentials if bearer else None))


Authorized = Annotated[Caller, Depends(_caller)]
Id = Annotated[str, Path(alias="id", description="As given when it was created")]


class QueryModel(Strict):
    """A route's query parameters: unknown ones are refused, and all arrive as text."""

    model_config = ConfigDict(strict=False)


class Paging(QueryModel):
    limit: int = Field(50, ge=1, le=500)
    cursor: str | None = Field(
        None, pattern="^[0-9]{1,16}$", description="The `next_cursor` of the page before"
    )
