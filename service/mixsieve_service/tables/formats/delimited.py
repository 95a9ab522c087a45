"""CSV, TSV and whitespace-separated text: its dialect, and where its table starts and ends."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from operator import length_hint

import numpy as np

from mixsieve.errors import Notice
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.wording import listing
from mixsieve_service.schemas.datasets import Reading, ReadOptions
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.formats.dialect import (
    SEPARATORS,
    Dialect,
    detect_dialect,
    dialect_with,
)
from mixsieve_service.tables.formats.text_body import lines_of, parse_body
from mixsieve_service.tables.grid import Grid, check_shape, no_rows, unreadable
from mixsieve_service.tables.layout.footer import FOOT_ROWS, find_footer, footer_notice
from mixsieve_service.tables.layout.header import HEAD_ROWS, Layout, find_layout
from mixsieve_service.tables.layout.lines import Row, filled, is_blank, is_comment
from mixsieve_service.tables.layout.sections import (
    MOST_GAPS,
    WINDOW_ROWS,
    Section,
    end_of_table,
    find_sections,
)
from mixsieve_service.tables.layout.trimming import trim

_HEAD_CHARACTERS = 2**18
_FEWEST_HEAD_LINES = 12
_MOST_HEAD_LINES = 20_000
_FOOT_BYTES = 2**16
_SECTIONED_BYTES = 2**24
# The end of a blank line, or the start of a [Section].
_GAP = re.compile(rb"\n(?:[ \t,;|\r\n]*\n|(?=\[))")
_EXCEL_HINT = re.compile(r'"?sep=([,;|\t])"?[,;\t]*\s*', re.IGNORECASE)


@dataclass(frozen=True)
class _Heading:
    """What the first lines say. The data start at byte `offset`, with the `first_rows`."""

    dialect: Dialect
    layout: Layout
    grid: Grid
    offset: int
    first_rows: list[Row]


def read_delimited(text: bytes, options: ReadOptions, limits: Limits) -> Grid:
    """Read UTF-8 `text`."""
    heading = _read_heading(text, options, limits)
    end, footer = _find_end(text, heading.offset, heading)
    own_line = heading.grid.reading.skip_rows or 0
    own = Section(own_line, own_line, "", filled(heading.grid.names))
    sections = find_sections(_after_gaps(text[: min(end, _SECTIONED_BYTES)], heading.dialect))
    next_table, skipped = end_of_table(sections, own, options)
    if next_table is not None:
        grid = read_delimited(b"\n".join(text.split(b"\n", next_table)[:-1]), options, limits)
        grid.notices += skipped
        return grid

    grid, body = heading.grid, text[heading.offset : end]
    # A few lines may not be rows, so the exact check comes after parsing.
    check_shape(count_lines(body) - HEAD_ROWS, len(grid.names), limits)
    parse_body(body, heading.dialect, grid, options)
    grid.notices += footer_notice(footer)
    trim(grid, heading.layout, options)
    return grid


def check_line_count(
    start: bytes, end: bytes, line_ends: int, options: ReadOptions, limits: Limits
) -> None:
    """Refuse too long a text from its `start` and `end` alone, taking each line for a row."""
    heading = _read_heading(start, options, limits)
    rows_end, _ = _find_end(end, 0, heading)
    below = end[len(end[:rows_end].rstrip()) :]
    rows = line_ends + 1 - count_lines(start[: heading.offset]) - count_lines(below)
    check_shape(rows, len(filled(heading.grid.names) or heading.grid.names), limits)


def count_lines(text: bytes) -> int:
    # On short lines this is several times as fast as `bytes.count`.
    codes = np.frombuffer(text, np.uint8)
    blocks = np.split(codes, range(_FOOT_BYTES, len(codes), _FOOT_BYTES))
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks) or text.count(b"\r")


def _read_heading(text: bytes, options: ReadOptions, limits: Limits) -> _Heading:
    source = lines_of(text)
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
    offset = len("".join(above + lines[: first_lines[layout.start]]).encode())
    grid = Grid(names, [], reading, notices + layout.notices)
    return _Heading(dialect, layout, grid, offset, rows[layout.start :])


def _find_end(text: bytes, offset: int, heading: _Heading) -> tuple[int, list[Row]]:
    """The byte at which the rows that start at `offset` end, and the lines of notes after it."""
    lines = text[max(offset, len(text) - _FOOT_BYTES) :].splitlines(keepends=True)[-FOOT_ROWS:]
    rows = _each_alone(lines, heading.dialect)
    kept = find_footer(heading.first_rows, rows)
    end = len(text) - sum(map(len, lines[kept:]))
    # The last lines of a quoted field are no notes.
    if text.count(b'"', end) % 2 and text.count(b'"', offset, end) % 2:
        return len(text), []
    return end, rows[kept:]


def _after_gaps(text: bytes, dialect: Dialect) -> Iterator[tuple[int, list[Row]]]:
    line = position = 0
    stream = io.BytesIO(text)
    for start in chain([0], (gap.end() for gap in islice(_GAP.finditer(text), MOST_GAPS))):
        line += text.count(b"\n", position, start)
        position = stream.seek(start)
        lines = [stream.readline(_FOOT_BYTES) for _ in range(WINDOW_ROWS)]
        yield line, _each_alone(lines, dialect)


def _each_alone(lines: list[bytes], dialect: Dialect) -> list[Row]:
    """A row for each line, so that a stray quote in one does not swallow the next."""
    texts = (line.decode(errors="replace").replace("\r", "").rstrip("\n") for line in lines)
    return [next(dialect.records([text]), []) for text in texts]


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


def _head_records(lines: list[str], dialect: Dialect) -> tuple[list[Row], list[int]]:
    """The records, and the line on which each starts, with the number of lines at the end."""
    rows, first_lines = [], [0]
    remaining = iter(lines)
    for row in dialect.records(remaining):
        rows.append(row)
        first_lines.append(len(lines) - length_hint(remaining))
    return rows, first_lines


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row) for row in rows if not is_blank(row) and not is_comment(row))
    if not widths:
        raise no_rows()
    return widths.most_common(1)[0][0]


def _head_row_names(rows: list[Row], lines: list[str], dialect: Dialect) -> list[Notice]:
    """R's write.table gives its column of row names no heading. Add an empty one."""
    in_use = [at for at, row in enumerate(rows) if not is_blank(row) and not is_comment(row)]
    if len(in_use) < 2:
        return []
    header, body = rows[in_use[0]], [rows[at] for at in in_use[1:]]
    if any(len(row) != len(header) + 1 for row in body) or not any(row[-1] for row in body):
        return []
    in_quotes = all(lines[at].startswith('"') for at in in_use)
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
