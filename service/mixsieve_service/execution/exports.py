"""Streams the blocks of a rows table as CSV, JSON or Parquet."""

import io
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import polars as pl
from polars import selectors

from mixsieve.data.roles import LABEL_ROLES
from mixsieve_service.common.limits import MIB
from mixsieve_service.schemas import RowsFormat

ROWS_MEDIA_TYPES: dict[RowsFormat, str] = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "parquet": "application/vnd.apache.parquet",
}

_JSON_SLICE_CELLS = 2**15
_FORMULA = r"^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])"
_PLAIN_NUMBER = r"^-[0-9]+(?:\.[0-9]+)?$"


def stream_rows(blocks: Iterable[bytes], format: RowsFormat) -> Iterator[bytes]:
    return export_rows(map(pl.read_ipc_stream, blocks), format)


def export_rows(
    frames: Iterable[pl.DataFrame], format: RowsFormat, decimal: str = "."
) -> Iterator[bytes]:
    """The table in pieces. Between them no block is held, however long the reader takes."""
    if format == "parquet":
        return _parquet(frames)
    if format == "json":
        return _json_list(frames)
    return map(partial(_csv, decimal), frames, count())


def _csv(decimal: str, frame: pl.DataFrame, index: int) -> bytes:
    # Every heading starts with one of our own names, so only the labels can start a formula.
    safe = [_as_spreadsheet_text(role) for role in LABEL_ROLES if role in frame.columns]
    text = io.BytesIO()
    frame.with_columns(safe).write_csv(
        text,
        include_header=index == 0,
        separator=";" if decimal == "," else ",",
        decimal_comma=decimal == ",",
    )
    return text.getvalue()


def _as_spreadsheet_text(name: str) -> pl.Expr:
    text = pl.col(name)
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_PLAIN_NUMBER)
    return pl.when(is_formula).then("'" + text).otherwise(text).alias(name)


def _json_list(frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    stretches = map(_json, filter(len, frames), count())
    # The first block is read before anything is sent, while a fault can still become a status.
    yield b"[" + next(stretches, b"")
    yield from stretches
    yield b"]"


def _json(frame: pl.DataFrame, index: int) -> bytes:
    """The block's stretch of one list. In slices, as Polars needs thrice the size of its text."""
    text = io.BytesIO()
    for number, rows in enumerate(frame.iter_slices(max(1, _JSON_SLICE_CELLS // frame.width))):
        text.write(b"" if index == number == 0 else b",")
        text.write(rows.write_json()[1:-1].encode())
    return text.getvalue()


def _parquet(frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    with _parquet_file(frames) as file:
        yield from iter(partial(file.read, MIB), b"")


def _parquet_file(frames: Iterable[pl.DataFrame]) -> BinaryIO:
    """An open file that has no name any more, so that nothing can be left behind."""
    # Polars writes a Parquet file only as a whole, so the blocks wait on disk.
    with TemporaryDirectory(prefix="mixsieve-rows-") as folder:
        parts, whole = [], Path(folder, "rows.parquet")
        for index, frame in enumerate(frames):
            parts.append(Path(folder, f"{index}.arrow"))
            widened = frame.cast({"status": pl.String}).cast({selectors.integer(): pl.Int64})
            widened.write_ipc(parts[-1])
        pl.scan_ipc(parts, glob=False).sink_parquet(whole)
        return whole.open("rb")
