"""Where large tables are kept outside Redis: a folder, or an S3 bucket. A blob never changes."""

import errno
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote, urlsplit

from obstore.exceptions import BaseError
from obstore.store import S3Store

from mixsieve_service.common.refusal import Refusal, StoreFull, StoreUnavailable
from mixsieve_service.process import logs

SILENCE = timedelta(seconds=3)
LONGEST_TRANSFER = timedelta(minutes=30)


class BlobMissing(Refusal):
    def __init__(self) -> None:
        super().__init__(
            500,
            "blob_missing",
            "A stored table is not where MIXSIEVE_BLOB_URL leads. Unless it has just expired, ask "
            "the operator to give every API and worker the same one.",
        )


class Blobs(Protocol):
    def write(self, name: str, pieces: Sequence[bytes]) -> None:
        """Durable when it returns."""

    def read(self, name: str, start: int, size: int) -> bytes: ...

    def delete(self, name: str) -> None:
        """It need not exist."""


def open_blobs(url: str) -> Blobs:
    return Bucket(url) if url.startswith("s3://") else Folder(Path(unquote(urlsplit(url).path)))


class Folder:
    """Not obstore's, which neither syncs a file nor removes the draft of a killed writer."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def write(self, name: str, pieces: Sequence[bytes]) -> None:
        with _translated():
            if not self._path.is_dir():
                self._path.mkdir(mode=0o700, parents=True, exist_ok=True)
                _sync(self._path.parent)
            with (self._path / name).open("wb") as file:
                file.writelines(pieces)
            _sync(self._path / name)
            _sync(self._path)

    def read(self, name: str, start: int, size: int) -> bytes:
        with _translated(), (self._path / name).open("rb") as file:
            file.seek(start)
            return file.read(size)

    def delete(self, name: str) -> None:
        with _translated():
            (self._path / name).unlink(missing_ok=True)


class Bucket:
    """The endpoint and the credentials come from the usual `AWS_*` variables."""

    def __init__(self, url: str) -> None:
        self._store = S3Store.from_url(
            url,
            client_options={
                "allow_http": True,
                "connect_timeout": SILENCE,
                "timeout": LONGEST_TRANSFER,
            },
            retry_config={"max_retries": 2, "retry_timeout": SILENCE},
        )

    def write(self, name: str, pieces: Sequence[bytes]) -> None:
        # In one request: the parts of a killed multipart upload would stay, unlisted.
        with _translated():
            self._store.put(name, b"".join(pieces), use_multipart=False)

    def read(self, name: str, start: int, size: int) -> bytes:
        with _translated():
            return bytes(self._store.get_range(name, start=start, length=size)) if size else b""

    def delete(self, name: str) -> None:
        with suppress(BlobMissing), _translated():
            self._store.delete(name)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise BlobMissing from error
    except (OSError, BaseError) as error:
        number = getattr(error, "errno", None)
        why = os.strerror(number) if number else type(error).__name__
        logs.event("blobs_unreachable", logging.WARNING, why=why)
        if number in (errno.ENOSPC, errno.EDQUOT):
            raise StoreFull from error
        raise StoreUnavailable from error
