"""Drops connections that wait on a silent client. Uvicorn only times those that are idle."""

import asyncio
import logging

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from mixsieve_service.common.limits import MIB
from mixsieve_service.process import logs

MAX_HEAD_BYTES = MIB
LOOKS_PER_TIMEOUT = 4


def impatient_protocol(timeout: float) -> type[asyncio.Protocol]:
    """Covers a request's head and its reply. `bodies` times an upload, which can get a 408."""

    class Impatient(HttpToolsProtocol):
        _head_bytes: int | None = None  # None unless a head is arriving.
        _unsent = 0
        _quiet_looks = 0

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._look_later()

        def connection_lost(self, exc: Exception | None) -> None:
            self._next_look.cancel()
            super().connection_lost(exc)

        def data_received(self, data: bytes) -> None:
            super().data_received(data)
            if self._head_bytes is not None:
                self._head_bytes += len(data)
                if self._head_bytes > MAX_HEAD_BYTES:
                    self.send_400_response("The request's headers are too large.")

        def on_message_begin(self) -> None:
            # Only a head's first byte counts as a sign of life, so it cannot come drop by drop.
            self._head_bytes = self._quiet_looks = 0
            super().on_message_begin()

        def on_headers_complete(self) -> None:
            self._head_bytes = None
            super().on_headers_complete()

        def on_body(self, body: bytes) -> None:
            self._quiet_looks = 0
            super().on_body(body)

        def resume_writing(self) -> None:
            self._quiet_looks = 0
            super().resume_writing()

        def _look_later(self) -> None:
            self._next_look = self.loop.call_later(timeout / LOOKS_PER_TIMEOUT, self._look)

        def _look(self) -> None:
            before, self._unsent = self._unsent, self.transport.get_write_buffer_size()
            stalled = self._unsent == before if self._unsent else self._awaits_request()
            self._quiet_looks = self._quiet_looks + 1 if stalled else 0
            if self._quiet_looks <= LOOKS_PER_TIMEOUT:
                self._look_later()
                return
            # Browsers open spare connections, which is not worth a line.
            level = logging.INFO if self._unsent or self._head_bytes else logging.DEBUG
            logs.event("client_stalled", level, during="download" if self._unsent else "request")
            self.transport.abort()  # `close` would wait until the reply has been read.

        def _awaits_request(self) -> bool:
            answering = self.cycle is not None and not self.cycle.response_complete
            return not answering and self.timeout_keep_alive_task is None

    return Impatient
