"""CSV, TSV and whitespace-separated text.

The first lines decide the dialect and the layout. Polars then parses a large, regular body.
The `csv` module takes small and irregular ones, because it can say which row is at fault.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import length_hint

import polars as pl

from mixsieve.errors import Notice
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.wording import counted, listing
from mixsieve_service.schemas.datasets import Reading, ReadOptions
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.formats.dialect import (
    SEPARATORS,
    Dialect,
    detect_dialect,
    dialect_with,
)
from mixsieve_service.tables.grid import Grid, check_shape, no_rows, unreadable
from mixsieve_service.tables.layout.header import HEAD_ROWS, find_layout, is_blank, is_comment
from mixsieve_service.tables.layout.trimming import is_footnote, trim

_HEAD_CHARACTERS = 2**18
_FEWEST_HEAD_LINES = 12
_MOST_HEAD_LINES = 20_000
_LONGEST_LINE = 2**20
_SMALL_BODY = 2**13
_BATCH_CELLS = 2**17
_EXCEL_HINT = re.compile(r'"?sep=([,;|\t])"?[,;\t]*\s*', re.IGNORECASE)


def read_delimited(text: bytes, options: ReadOptions, limits: Limits) -> Grid:
    """Read UTF-8 `text`."""
    source = _lines(text)
    above = list(islice(source, options.skip_rows or 0))
    lines = _head(source)
    separator = SEPARATORS[options.separator] if options.separator else None
    if lines and (hint := _EXCEL_HINT.fullmatch(lines[0])):
        separator = separator or hint[1]
        above.append(lines.pop(0))
    try:
        dialect, notices = (
            (dialect_with(separator, lines), []) if separator else detect_dialect(lines)
        )
        rows, first_lines = _head_records(lines, dialect)
    except csv.Error:
        raise unreadable("A field is far too long. Look for a quote that is not closed.") from None
    limits.check("max_columns", max(map(len, rows), default=0))
    notices += _head_row_names(rows, [lines[at] for at in first_lines[:-1]], dialect)

    layout = find_layout(rows, options)
    names = layout.names or [""] * _usual_width(rows[layout.start :])
    reading = Reading(
        format="text",
        separator=dialect.name,
        header=layout.names is not None,
        skip_rows=len(above) + first_lines[layout.top],
    )
    grid = Grid(names, [], reading, notices + layout.notices)
    offset = len("".join(above + lines[: first_lines[layout.start]]).encode())
    body = text[offset:]
    line_count = max(body.count(b"\n"), body.count(b"\r"))
    # A few lines may not be rows, so the exact check comes after parsing.
    check_shape(line_count - HEAD_ROWS, len(names), limits)
    regular = _parse_regular(body, dialect, len(names))
    grid.columns = regular or _parse_any(body, dialect, grid, options)
    trim(grid, options)
    return grid


def _lines(text: bytes) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise unreadable(
                f"A line is longer than the limit of {_LONGEST_LINE:,} characters. "
                "Put one observation on each line."
            )
        yield line


def _head(source: Iterator[str]) -> list[str]:
    lines: list[str] = []
    characters = content = 0
    for line in islice(source, _MOST_HEAD_LINES):
        lines.append(line)
        characters += len(line)
        if line.strip() and not line.startswith("#"):
            content += 1
        enough = content >= _FEWEST_HEAD_LINES and characters > _HEAD_CHARACTERS
        if enough or content == HEAD_ROWS or characters > 8 * _HEAD_CHARACTERS:
            break
    return lines


def _head_records(lines: list[str], dialect: Dialect) -> tuple[list[list[str]], list[int]]:
    """The records, and the line on which each starts, with the number of lines at the end."""
    rows, first_lines = [], [0]
    remaining = iter(lines)
    for row in dialect.records(remaining):
        rows.append(row)
        first_lines.append(len(lines) - length_hint(remaining))
    return rows, first_lines


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if not is_blank(row) and not is_comment(row))
    if not widths:
        raise no_rows()
    return widths.most_common(1)[0][0]


def _head_row_names(rows: list[list[str]], lines: list[str], dialect: Dialect) -> list[Notice]:
    """R's write.table gives its column of row names no heading. Add an empty one."""
    filled = [at for at, row in enumerate(rows) if not is_blank(row) and not is_comment(row)]
    if len(filled) < 2:
        return []
    header, body = rows[filled[0]], [rows[at] for at in filled[1:]]
    if any(len(row) != len(header) + 1 for row in body) or not any(row[-1] for row in body):
        return []
    in_quotes = all(lines[at].startswith('"') for at in filled)
    labels = [row[0] for row in body]
    # An unquoted decimal comma also adds a field, so commas need the quotes as evidence.
    plausible = in_quotes or (
        dialect.separator != ","
        and all(kind_of(each) == "text" or each.isdigit() for each in labels)
    )
    if not plausible or len(set(labels)) < len(labels) or "number" not in map(kind_of, body[0]):
        return []
    header.insert(0, "")
    message = (
        f"The header, {listing(header[1:])}, is one name short, so the first column was read as "
        "row names. If that is wrong, name every column."
    )
    return [] if in_quotes else [Notice("header_guessed", message)]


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
    rows = _even_rows(dialect.records(_lines(body), strict=True), dialect, grid, options)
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
