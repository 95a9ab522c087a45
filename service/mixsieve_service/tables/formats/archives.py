"""Unpacks gzip and zip, without ever holding more than the limit allows."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from mixsieve.errors import InputError
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.wording import listing
from mixsieve_service.tables.grid import unreadable

GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"
_MOST_MEMBERS = 10_000

Survey = Callable[[io.BufferedIOBase | IO[bytes]], int]
"""Reads through a file in small steps, refuses it if it is past a limit, and gives its size."""


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile):
        raise unreadable(
            f"The {kind} file is cut short, damaged or protected by a password. Save it again."
        ) from None


def gunzip(raw: bytes, survey: Survey) -> bytes:
    with _damage_reported("gzip"), gzip.GzipFile(fileobj=io.BytesIO(raw)) as stream:
        # The size in the trailer is only a claim.
        size = survey(stream)
        stream.seek(0)
        return stream.read(size)


@contextmanager
def open_zip(raw: bytes, limits: Limits) -> Iterator[zipfile.ZipFile]:
    """An archive within the limit. `zipfile` reads no member beyond its declared size."""
    if raw.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise unreadable(f"The archive has more than {_MOST_MEMBERS:,} files. Send one table.")
    with _damage_reported("zip or xlsx"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        limits.check("max_unpacked_bytes", sum(member.file_size for member in members))
        # `zipfile` unpacks the other methods without a bound on each step.
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise unreadable("The archive uses a rare compression. Use plain zip, or gzip.")
        yield archive


def only_file(archive: zipfile.ZipFile, survey: Survey) -> bytes:
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.startswith(("__MACOSX/", "."))
    ]
    names = [member.filename for member in files]
    if "mimetype" in names or "xl/workbook.bin" in names:
        raise unreadable("This is an OpenDocument or xlsb file. Save it as xlsx or CSV.")
    if len(files) != 1:
        raise unreadable(
            f"The archive must hold one file, but has: {listing(names) or 'none'}. If it is a "
            "program's own file, as of jamovi, JASP, Minitab or Prism, export the table as CSV."
        )
    with archive.open(files[0]) as stream:
        size = survey(stream)
        stream.seek(0)
        return stream.read(size)
