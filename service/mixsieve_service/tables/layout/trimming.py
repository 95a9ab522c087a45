"""Removes what is not data from among a table's rows: blanks, repeated headers and summaries."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from mixsieve.core.arrays import Indices, Mask
from mixsieve.errors import Notice
from mixsieve_service.common.wording import counted, listing
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.grid import Grid
from mixsieve_service.tables.layout.header import Layout
from mixsieve_service.tables.layout.lines import Row, filled
from mixsieve_service.tables.layout.summaries import drop_summaries

_LONGEST_BLOCK = 20
_DIGITS = r"\d+"
# A file that was joined to another brings its byte-order mark along.
_PADDING = ' \t\ufeff"'


def trim(grid: Grid, layout: Layout, options: ReadOptions, error_rows: Sequence[int] = ()) -> None:
    """Trim a grid whose columns are all text. Its `error_rows` may look blank, but are not."""
    blank = _blank_rows(grid.columns)
    blank[list(error_rows)] = False
    last_block: list[str] = []
    keep = np.ones(len(blank), bool)
    keep[_repeated_headings(grid, layout)] = False
    # Blank rows at the end are no rows.
    keep &= np.logical_or.accumulate((keep & ~blank)[::-1])[::-1]
    if not options.keep_blank_rows and (blank & keep).any():
        _note_blank_rows(grid, blank[keep])
        last_block = _last_labels(grid, blank, keep)
        keep &= ~blank
    if not keep.all():
        grid.columns = [cells.filter(keep) for cells in grid.columns]
    rows = len(grid.columns[0])
    drop_summaries(grid)
    if last_block and len(grid.columns[0]) == rows:
        message = (
            f"The rows {listing(last_block)} stand apart below the others, and were kept. "
            "Remove them if they are settings or statistics."
        )
        grid.notices.append(Notice("summary_row", message))


def _last_labels(grid: Grid, blank: Mask, keep: Mask) -> list[str]:
    """The labels of the rows after the last gap, if they are a few plain words below many rows."""
    gap = np.flatnonzero(blank & keep)[-1]
    rows = gap + 1 + np.flatnonzero(keep[gap + 1 :])
    if len(rows) > min(_LONGEST_BLOCK, gap / 3):
        return []
    labels = [label or "" for label in grid.columns[0].gather(rows)]
    words = all(kind_of(label) == "text" and not re.search(_DIGITS, label) for label in labels)
    return labels if words else []


def _repeated_headings(grid: Grid, layout: Layout) -> Indices:
    """The rows that repeat the header, as in joined files, with the titles and units beside it."""
    rows = _rows_like_header(grid)
    if not rows.size:
        return rows
    message = (
        f"Skipped {counted(rows.size, 'repeat')} of the header {listing(filled(grid.names))}, "
        f"first after row {rows[0]}. The parts were read as one table."
    )
    found = [rows]
    for lines, step in ((layout.above, -1), (layout.units, 1)):
        beside = rows
        for _ in lines:
            beside = _those_like(grid, beside + step, lines)
            found.append(beside)
    if extra := sum(map(len, found[1:])):
        message += f" So were {counted(extra, 'line')} of titles or units beside them."
    grid.notices.append(Notice("skipped_rows", message))
    return np.concatenate(found)


def _rows_like_header(grid: Grid) -> Indices:
    named = [
        (name.strip(), cells)
        for name, cells in zip(grid.names, grid.columns, strict=True)
        if name.strip()
    ]
    # In a table of nothing but words or nothing but numbers, a row may equal the header by chance.
    telling = (
        (name, cells)
        for name, cells in named
        if kind_of(name) == "text" and "number" in map(kind_of, cells.head(20).drop_nulls())
    )
    name, cells = next(telling, ("", None))
    if cells is None:
        return np.zeros(0, np.intp)
    rows = cells.str.contains(name, literal=True).arg_true().to_numpy().astype(np.intp)
    for name, cells in named if rows.size else ():
        same = cells.gather(rows).str.strip_chars(_PADDING).eq_missing(name.strip(_PADDING))
        rows = rows[same.to_numpy()]
    return rows


def _those_like(grid: Grid, rows: Indices, lines: list[Row]) -> Indices:
    """Those `rows` that are blank, or start as one of the `lines` does but for its digits."""
    rows = rows[(rows >= 0) & (rows < len(grid.columns[0]))]
    starts = [re.sub(_DIGITS, "0", cells[0]) for line in lines if (cells := filled(line))]
    frame = pl.DataFrame({str(at): cells.gather(rows) for at, cells in enumerate(grid.columns)})
    first = pl.coalesce(pl.all().str.strip_chars(_PADDING).replace("", None))
    words = [start for start in starts if kind_of(start) != "number"]
    alike = first.str.replace_all(_DIGITS, "0").is_in(words).fill_null(True)
    return rows.compress(frame.select(alike).to_series().to_numpy())


def _note_blank_rows(grid: Grid, blank: Mask) -> None:
    grid.reading.blank_rows += int(blank.sum())
    # A gap below a header of several names is layout. Any other may stand for missing values.
    start = 0 if len(grid.columns) == 1 else int(np.argmin(blank))
    if (doubtful := np.flatnonzero(blank[start:])).size:
        message = (
            f"Skipped {counted(doubtful.size, 'blank row')}, so from row {doubtful[0] + 1} on, "
            "row numbers and the rows table no longer line up with the file. If they stand for "
            "missing values, set `keep_blank_rows` to true."
        )
        grid.notices.append(Notice("blank_rows", message))


def _blank_rows(columns: list[pl.Series]) -> Mask:
    # A lone "" is how pandas writes a missing value, so that it is not taken for a blank line.
    pattern = r"^\s+$" if len(columns) == 1 else r"^\s*$"
    blank = np.ones(len(columns[0]), bool)
    for cells in columns:
        blank &= cells.str.contains(pattern).fill_null(True).to_numpy()
        if not blank.any():
            break
    return blank
