"""Parses the rows of a text file.

Polars parses a large, regular body. The `csv` module takes small and irregular ones, because it
can say which row is at fault.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice

import polars as pl

from mixsieve.errors import Notice
from mixsieve_service.common.wording import counted, listing
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.formats.dialect import (
    Dialect,
)
from mixsieve_service.tables.grid import Grid, unreadable
from mixsieve_service.tables.layout.footer import is_footnote
from mixsieve_service.tables.layout.lines import is_blank, is_comment

_LONGEST_LINE = 2**20
_SMALL_BODY = 2**13
_BATCH_CELLS = 2**17


def parse_body(body: bytes, dialect: Dialect, grid: Grid, options: ReadOptions) -> None:
    """Give the `grid`, which has its names, the columns in the UTF-8 `body`."""
    regular = _parse_regular(body, dialect, len(grid.names))
    grid.columns = regular or _parse_any(body, dialect, grid, options)


def lines_of(text: bytes) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise unreadable(
                f"A line is longer than the limit of {_LONGEST_LINE:,} characters. "
                "Put one observation on each line."
            )
        yield line


def _parse_regular(body: bytes, dialect: Dialect, width: int) -> list[pl.Series] | None:
    """The columns of a body in which each line is blank or has `width` fields; otherwise None."""
    if len(body) < _SMALL_BODY or dialect.padded:
        return None
    if b"\r" in body and body.count(b"\r") != body.count(b"\r\n"):
        return None
    if b"#" in body and (b"\n#" in body or body.startswith(b"#")):
        return None
    spaced = dialect.separator == " "
    if spaced and b"\t" in body:
        return None
    try:
        frame = pl.read_csv(
            body,
            has_header=False,
            separator=dialect.separator,
            infer_schema=False,
            infer_schema_length=1,
        )
    except pl.exceptions.PolarsError:
        return None
    if frame.width != width:
        return None
    empty_cells = frame.null_count().row(0)
    if empty_cells[-1] or (spaced and any(empty_cells)):
        # Polars pads short rows in silence. Counting separators shows whether there were any.
        blank = frame.select(pl.all_horizontal(pl.all().is_null()).sum()).item()
        full_rows = body.count(dialect.separator.encode()) == (frame.height - blank) * (width - 1)
        if max(empty_cells) > blank and (spaced or not full_rows):
            return None
    return frame.get_columns()


def _parse_any(body: bytes, dialect: Dialect, grid: Grid, options: ReadOptions) -> list[pl.Series]:
    width = len(grid.names)
    rows = _even_rows(dialect.records(lines_of(body), strict=True), dialect, grid, options)
    columns = [pl.Series(dtype=pl.String) for _ in range(width)]
    while batch := list(islice(rows, _BATCH_CELLS // width + 1)):
        for column, cells in zip(columns, zip(*batch, strict=True), strict=True):
            column.append(pl.Series(values=cells, dtype=pl.String))
    return columns


def _even_rows(
    records: Iterable[list[str]], dialect: Dialect, grid: Grid, options: ReadOptions
) -> Iterator[list[str | None]]:
    """Rows of the header's width, with None for an empty cell."""
    width, number, comments, short = len(grid.names), 0, 0, []
    try:
        for row in records:
            if width == 1 and row == [""]:
                number += 1
                yield [""]
                continue
            if is_blank(row):
                if options.keep_blank_rows:
                    number += 1
                yield [None] * width
                continue
            if row[0].startswith("#") and is_comment(row) and not _fills(row, width):
                comments += 1
                continue
            number += 1
            if len(row) != width:
                row = _evened(row, width, number, dialect)
                if 1 < len(row) < width or (len(row) < width and kind_of(row[0]) != "text"):
                    short.append(number)
                row += [""] * (width - len(row))
            yield [cell or None for cell in row]
    except csv.Error:
        raise unreadable(
            f"Row {number + 1} has a quote that is not closed, or text after a closing quote. "
            'Inside a quoted field, write a quote as "".',
            number + 1,
        ) from None
    grid.reading.blank_rows += comments
    if comments:
        message = f"Skipped {counted(comments, 'line')} starting with # among the rows."
        grid.notices.append(Notice("skipped_rows", message))
    if short:
        message = (
            f"{counted(len(short), 'row')}, first row {short[0]}, had fewer fields than the "
            "header. The last cells were taken as the missing ones; check that none has shifted."
        )
        grid.notices.append(Notice("short_rows", message))


def _fills(row: list[str], width: int) -> bool:
    """Whether a line that starts with a hash has all the fields of a row, and so is one."""
    return len(row) == width > 1 and row[0] != "#" and kind_of(row[-1]) != "text"


def _evened(row: list[str], width: int, number: int, dialect: Dialect) -> list[str]:
    """At most `width` fields; an error if there is no telling which column a field is in."""
    if is_footnote(row):
        return [dialect.separator.join(row)]
    if is_blank(row[width:]) and dialect.separator != " ":
        return row[:width]
    remedy = (
        "Write NA for a missing value, and put quotes around text with spaces"
        if dialect.separator == " "
        else "Put quotes around a field that holds the separator, or set `separator` or `skip_rows`"
    )
    raise unreadable(
        f"Row {number} has {counted(len(row), 'field')}, but the table has "
        f"{counted(width, 'column')}: {listing(row)}. {remedy}.",
        number,
    )
