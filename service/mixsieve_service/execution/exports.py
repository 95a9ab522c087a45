"""Streams the blocks of a rows table as CSV, JSON or Parquet."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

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

_FORMULA = r"^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])"
_PLAIN_NUMBER = r"^-[0-9]+(?:\.[0-9]+)?$"


def stream_rows(blocks: Iterable[bytes], format: RowsFormat) -> Iterator[bytes]:
    """The table in pieces. Only one block is in memory at a time."""
    frames = (pl.read_ipc_stream(block) for block in blocks)
    return {"csv": _csv, "json": _json, "parquet": _parquet}[format](frames)


def _csv(frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    # Every heading starts with one of our own names, so only the labels can start a formula.
    for index, frame in enumerate(frames):
        safe = [_as_spreadsheet_text(role) for role in LABEL_ROLES if role in frame.columns]
        yield frame.with_columns(safe).write_csv(include_header=index == 0).encode()


def _as_spreadsheet_text(name: str) -> pl.Expr:
    text = pl.col(name)
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_PLAIN_NUMBER)
    return pl.when(is_formula).then("'" + text).otherwise(text).alias(name)


def _json(frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    for index, frame in enumerate(frames):
        yield (b"," if index else b"[") + frame.write_json()[1:-1].encode()
    yield b"]"


def _parquet(frames: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    # Polars writes a Parquet file only as a whole, so the blocks wait on disk.
    with TemporaryDirectory(prefix="mixsieve-rows-") as folder:
        parts, whole = [], Path(folder, "rows.parquet")
        for index, frame in enumerate(frames):
            parts.append(Path(folder, f"{index}.arrow"))
            widened = frame.cast({"status": pl.String}).cast({selectors.integer(): pl.Int64})
            widened.write_ipc(parts[-1])
        pl.scan_ipc(parts, glob=False).sink_parquet(whole)
        with whole.open("rb") as file:
            yield from iter(partial(file.read, MIB), b"")
