"""Receives request bodies: counted against a limit as they arrive, and kept on disk if large."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from io import BytesIO
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from fastapi import Request, UploadFile
from starlette.types import Message

from mixsieve.errors import bad_option
from mixsieve_service.limits import Limits
from mixsieve_service.wording import shorten

PIECE_BYTES = 2**21


class Part:
    """A body, or one part of a form."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = file.seek(0, 2)

    def read(self) -> bytes:
        self._file.seek(0)
        return self._file.read()


@asynccontextmanager
async def received(
    request: Request, limits: Limits, *, parts: tuple[str, ...], raw_limit: str
) -> AsyncIterator[dict[str, Part]]:
    """The named `parts` of a multipart form. Any other body stands for the first of them."""
    if request.headers.get("content-type", "").startswith("multipart/form-data"):
        form = _limited(request, limits, "max_body_bytes").form(
            max_files=len(parts), max_fields=len(parts), max_part_size=limits.max_body_bytes
        )
        async with form as given:
            found: dict[str, Part] = {}
            for name, part in given.multi_items():
                if name not in parts or name in found:
                    raise bad_option(
                        shorten(name),
                        f"The form has an unknown or repeated part `{shorten(name)}`. "
                        f"Send one each of: {', '.join(parts)}.",
                        "invalid_request",
                    )
                found[name] = Part(BytesIO(part.encode()) if isinstance(part, str) else part.file)
            yield found
    else:
        with SpooledTemporaryFile(PIECE_BYTES) as spool:
            upload = UploadFile(cast(BinaryIO, spool))
            async for chunk in _limited(request, limits, raw_limit).stream():
                await upload.write(chunk)
            yield {parts[0]: Part(upload.file)}


def _limited(request: Request, limits: Limits, limit: str) -> Request:
    """The request, refused by its declared length at once, or else when too much has come."""
    limits.check(limit, int(request.headers.get("content-length", 0)))
    size = 0

    async def receive() -> Message:
        # Gathered, because each piece that goes to disk costs a hand-over to a thread.
        nonlocal size
        pieces, enough = [], size + PIECE_BYTES
        while True:
            message = await request.receive()
            pieces.append(message.get("body", b""))
            size += len(pieces[-1])
            limits.check(limit, size)
            if size >= enough or not message.get("more_body"):
                return {**message, "body": b"".join(pieces)}

    return Request(request.scope, receive)
