"""Removes what is not data from a table's body: blank rows, footnotes and summaries."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from mixsieve.core.arrays import Mask
from mixsieve.errors import Notice
from mixsieve_service.common.wording import counted, listing
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.grid import Grid
from mixsieve_service.tables.layout.summaries import drop_summaries

_LONGEST_FOOTER = 20
_FOOTNOTE = re.compile(r"[#*†] |\*\w|(sources?|notes?)\s*:", re.IGNORECASE)


def is_footnote(row: list[str]) -> bool:
    return bool(row) and _FOOTNOTE.match(row[0].strip()) is not None


def trim(grid: Grid, options: ReadOptions, error_rows: Sequence[int] = ()) -> None:
    """Trim a grid whose columns are all text. Its `error_rows` may look blank, but are not."""
    blank = _blank_rows(grid.columns)
    blank[list(error_rows)] = False
    end = _drop_footnotes(grid, blank)
    grid.columns = [cells.head(end) for cells in grid.columns]
    if blank[:end].any() and not options.keep_blank_rows:
        _drop_blank_rows(grid, blank[:end])
    drop_summaries(grid)


def _drop_blank_rows(grid: Grid, blank: Mask) -> None:
    grid.columns = [cells.filter(~blank) for cells in grid.columns]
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


def _drop_footnotes(grid: Grid, blank: Mask) -> int:
    """Note the lines of prose below the data, and return the number of rows above them."""
    filled = np.flatnonzero(~blank)
    end, notes, pending = int(filled[-1]) + 1 if filled.size else 0, [], []
    for position in range(len(filled) - 1, max(0, len(filled) - _LONGEST_FOOTER), -1):
        index = int(filled[position])
        row = grid.filled_cells(index)
        if len(row) != 1 or kind_of(row[0]) != "text":
            break
        pending.append(row[0])
        # Directly below the data, a lone label may be a row whose values are missing.
        set_apart = blank[index - 1] and (" " in row[0] or len(grid.columns) > 1)
        if set_apart or is_footnote(row):
            end, notes = int(filled[position - 1]) + 1, pending[::-1]
    if notes:
        message = f"The text below the table was skipped: {listing(notes)}."
        grid.notices.append(Notice("skipped_rows", message))
    return end
