"""Rows that sum up the others, such as a Total, or a Mean and SD, and are not data."""

import re

import numpy as np
import polars as pl

from mixsieve.core.arrays import Floats
from mixsieve.errors import Notice
from mixsieve_service.common.wording import counted, listing, quoted
from mixsieve_service.tables.cells import kind_of, read_numbers
from mixsieve_service.tables.grid import Grid

_MOST_SUMMARY_ROWS = 12
_FEWEST_SUMMED_ROWS = 6
# Subtotals are made by hand, and a search for them would slow the reading of large tables.
_MOST_ROWS_SEARCHED = 100_000
# Spreadsheets round what they export.
_ROUNDING = 5e-3
_TOTAL_OR_MEAN = (
    r"(?i)^\s*((grand |sub-?)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert):?\s*$"
)
# SD is also a state and N an element, so these count only beside a total or mean that is right.
_OTHER_STATISTIC = (
    r"(?i)^\s*(s\.?[de]\.?|sem|std?\.? ?(dev|err)?\.?|standard (deviation|error)|var(iance)?"
    r"|%?cv ?%?|median|min(imum)?|max(imum)?|range|n|count):?\s*$"
)


def drop_summaries(grid: Grid) -> None:
    """Drop the statistics below a grid of text, and warn of any such row that stays."""
    labels: list[str] = []
    for count in range(1, min(_MOST_SUMMARY_ROWS, len(grid.columns[0]) - 2) + 1):
        label = next(filter(_is_statistic, grid.filled_cells(-count)), None)
        if label is None:
            break
        labels.insert(0, label)
        checkable = [at for at, each in enumerate(labels) if re.match(_TOTAL_OR_MEAN, each)]
        if checkable and any(_sums_up(cells, count, checkable) for cells in grid.columns):
            grid.columns = [cells.head(-count) for cells in grid.columns]
            message = f"Skipped the summary below the data: {listing(labels)}."
            grid.notices.append(Notice("summary_row", message))
            break
    if len(grid.columns[0]) <= _MOST_ROWS_SEARCHED:
        _note_labelled_rows(grid)


def unlabelled_total(name: str, values: Floats) -> Notice | None:
    """A warning if the last of a column's `values` (n,) is the sum of the others."""
    above, last = values[:-1], values[-1]
    if len(above) < _FEWEST_SUMMED_ROWS or not last > 0 or (above >= last).any():
        return None
    with np.errstate(all="ignore"):
        if not np.isclose(last, np.nansum(above), _ROUNDING / 10, 0):
            return None
    message = (
        f"The last row of {quoted(name)} is the sum of the others. Remove it if it is a total."
    )
    return Notice("summary_row", message)


def _is_statistic(label: str) -> bool:
    return bool(re.match(_TOTAL_OR_MEAN, label) or re.match(_OTHER_STATISTIC, label))


def _sums_up(cells: pl.Series, count: int, checkable: list[int]) -> bool:
    """Whether a `checkable` one of the last `count` cells is the sum or mean of those above."""
    for numbers in (read_numbers(cells, "."), read_numbers(cells, ",")):
        above, claimed = numbers.values[:-count], numbers.values[-count:][checkable, None]
        above = above[np.isfinite(above)]
        with np.errstate(all="ignore"):
            if above.size and np.isclose(claimed, [above.sum(), above.mean()], _ROUNDING, 0).any():
                return True
    return False


def _note_labelled_rows(grid: Grid) -> None:
    for position, cells in enumerate(grid.columns):
        if cells.is_empty() or (position and kind_of(cells[0] or "") == "number"):
            continue
        rows = cells.str.contains(_TOTAL_OR_MEAN).arg_true()
        # A label that most rows have is a category.
        if 0 < 2 * len(rows) <= len(cells):
            message = (
                f"Kept {counted(len(rows), 'row')} with a label such as {quoted(cells[rows[0]])}, "
                f"first row {rows[0] + 1}. Remove the rows that are not data."
            )
            grid.notices.append(Notice("summary_row", message))
            return
