"""Receives request bodies: counted against a limit as they arrive, and kept on disk if large."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from io import BytesIO
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from fastapi import Request, UploadFile
from python_multipart.multipart import parse_options_header
from starlette.datastructures import FormData
from starlette.formparsers import MultiPartException, MultiPartParser

from mixsieve.errors import bad_option
from mixsieve_service.common.refusal import Refusal
from mixsieve_service.common.wording import shorten
from mixsieve_service.process.settings import Settings
from mixsieve_service.schemas.requests import MAX_NAME_LENGTH

PIECE_BYTES = 2**21


class Part:
    """A body, or one part of a form."""

    def __init__(self, file: BinaryIO, name: str | None = None) -> None:
        self._file = file
        self.name = name[:MAX_NAME_LENGTH] if name else None
        self.size = file.seek(0, 2)

    def read(self) -> bytes:
        self._file.seek(0)
        return self._file.read()


@asynccontextmanager
async def received(
    request: Request, limits: Settings, *, parts: tuple[str, ...], raw_limit: str
) -> AsyncIterator[dict[str, Part]]:
    """The named `parts` of a multipart form. Any other body stands for the first of them."""
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        form = await _FormParser(request, limits, len(parts)).parse_whole()
        try:
            yield _named(form, parts)
        finally:
            await form.close()
    else:
        with SpooledTemporaryFile(PIECE_BYTES) as spool:
            upload = UploadFile(cast(BinaryIO, spool))
            async for piece in _pieces(request, limits, raw_limit):
                await upload.write(piece)
            yield {parts[0]: Part(upload.file)}


class _FormParser(MultiPartParser):
    """Starlette's own keeps any part without a file name in memory, and drops an unfinished one."""

    def __init__(self, request: Request, limits: Settings, parts: int) -> None:
        body = _pieces(request, limits, "max_body_bytes")
        size = limits.max_inline_bytes
        super().__init__(
            request.headers, body, max_files=parts, max_fields=parts, max_part_size=size
        )
        self._limits = limits
        self._ended = False

    def on_headers_finished(self) -> None:
        _, options = parse_options_header(self._current_part.content_disposition)
        if options.get(b"name") == b"file" and b"filename" not in options:
            self._current_part.content_disposition = b'form-data; name="file"; filename=""'
        super().on_headers_finished()

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        if self._current_part.file is None:
            self._limits.check("max_inline_bytes", len(self._current_part.data) + end - start)
        super().on_part_data(data, start, end)

    def on_end(self) -> None:
        self._ended = True

    async def parse_whole(self) -> FormData:
        try:
            form = await self.parse()
            if self._ended:
                return form
            await form.close()
            fault = "It stops before its closing boundary."
        except MultiPartException as error:
            fault = error.message
        raise Refusal(400, "bad_form", f"The multipart form cannot be read. {fault}")


def _named(form: FormData, parts: tuple[str, ...]) -> dict[str, Part]:
    found: dict[str, Part] = {}
    for name, part in form.multi_items():
        if name not in parts or name in found:
            detail = f"The part `{shorten(name)}` is unknown or repeated. Send: {', '.join(parts)}."
            raise bad_option(shorten(name), detail, "invalid_request")
        found[name] = (
            Part(BytesIO(part.encode()))
            if isinstance(part, str)
            else Part(part.file, part.filename)
        )
    return found


async def _pieces(request: Request, limits: Settings, limit: str) -> AsyncGenerator[bytes, None]:
    """The body, refused by its declared length at once, or else as soon as too much has come."""
    limits.check(limit, int(request.headers.get("content-length", 0)))
    # Gathered, because each piece that goes to disk costs a hand-over to a thread.
    gathered: list[bytes] = []
    size = passed_on = 0
    stream = request.stream()
    while chunk := await _next_chunk(stream, limits.client_timeout_seconds):
        gathered.append(chunk)
        size += len(chunk)
        limits.check(limit, size)
        if size - passed_on >= PIECE_BYTES:
            yield b"".join(gathered)
            gathered, passed_on = [], size
    yield b"".join(gathered)


async def _next_chunk(stream: AsyncIterator[bytes], seconds: float) -> bytes:
    """Empty at the end of the body."""
    try:
        async with asyncio.timeout(seconds):
            return await anext(stream, b"")
    except TimeoutError:
        detail = (
            f"No more of the body came for {seconds:g} s (MIXSIEVE_CLIENT_TIMEOUT_SECONDS). "
            "Check the connection and the Content-Length, and send it again."
        )
        raise Refusal(408, "request_timeout", detail) from None
