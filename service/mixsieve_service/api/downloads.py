"""Sends large replies at the client's pace. What it has not read yet waits on disk."""

import asyncio
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing
from tempfile import SpooledTemporaryFile
from typing import IO, Self

from anyio import CapacityLimiter
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from mixsieve_service.api.context import in_thread
from mixsieve_service.common.limits import MIB

PIECE_BYTES = MIB // 4


class Download(StreamingResponse):
    body_iterator: AsyncGenerator[bytes, None]

    @classmethod
    async def of(cls, chunks: Iterator[bytes], turn: CapacityLimiter, media_type: str) -> Self:
        """The chunks, of any size, are made in `turn`, which so bounds the memory of all."""
        # The first is made now, while a fault can still become a status.
        first = await in_thread(turn, _put_aside, chunks)
        return cls(_pieces(first, chunks, turn), media_type=media_type)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with aclosing(self.body_iterator):  # Frees the files of a client that has left.
            await super().__call__(scope, receive, send)


async def _pieces(
    spool: IO[bytes] | None, chunks: Iterator[bytes], turn: CapacityLimiter
) -> AsyncGenerator[bytes, None]:
    """Each chunk is sent while a thread makes the next."""
    while spool is not None:
        upcoming = asyncio.create_task(in_thread(turn, _put_aside, chunks))
        try:
            with spool:
                while piece := spool.read(PIECE_BYTES):
                    yield piece
            spool = await upcoming
        finally:
            upcoming.cancel()


def _put_aside(chunks: Iterator[bytes]) -> IO[bytes] | None:
    if (chunk := next(chunks, None)) is None:
        return None
    spool = SpooledTemporaryFile(MIB)  # noqa: SIM115
    if len(chunk) > MIB:
        spool.rollover()  # Spares a copy in memory.
    spool.write(chunk)
    spool.seek(0)
    return spool
