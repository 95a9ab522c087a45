"""Rows that sum up the others, such as a Total, or a Mean and SD, and are not data."""

import re
from itertools import takewhile
from typing import get_args

import numpy as np
import polars as pl

from mixsieve.core.arrays import Floats
from mixsieve.errors import Notice
from mixsieve_service.common.wording import counted, listing, quoted
from mixsieve_service.schemas.datasets import DecimalMark
from mixsieve_service.tables.cells import kind_of, read_numbers
from mixsieve_service.tables.grid import Grid
from mixsieve_service.tables.layout.lines import shape_of

_MOST_SUMMARY_ROWS = 12
_FEWEST_SUMMED_ROWS = 6
# Subtotals are made by hand, and a search for them would slow the reading of large tables.
_MOST_ROWS_SEARCHED = 100_000
# Spreadsheets round what they export.
_ROUNDING = 5e-3
_FEWEST_LABELS = 10
_WORDS = (
    r"(grand |sub-?)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert"
    r"|totale|totaal|suma|somme|moyenne|итого|всего|合计|合計"
)
_TOTAL_OR_MEAN = rf"(?i)^\s*({_WORDS}):?\s*$"
# Total protein is a label and All may be one, so these count only if the sum is right.
_MAYBE_TOTAL = rf"(?i)^\s*(\w+ )?({_WORDS}|all|overall|insgesamt)\b"
# SD is also a state and N an element, so these count only beside a total or mean that is right.
_OTHER_STATISTIC = (
    r"(?i)^\s*(s\.?[de]\.?|sem|std?\.? ?(dev|err)?\.?|standard (deviation|error)|var(iance)?"
    r"|%?cv ?%?|median|min(imum)?|max(imum)?|range|n|count):?\s*$"
)


def drop_summaries(grid: Grid) -> None:
    """Drop the statistics below a grid of text, and warn of any such row that stays."""
    labels: list[str] = []
    for count in range(1, min(_MOST_SUMMARY_ROWS, len(grid.columns[0]) - 2) + 1):
        label = next(filter(_may_be_statistic, grid.filled_cells(-count)), None)
        if label is None:
            break
        labels.insert(0, label)
        if any(_sums_up(cells, labels) for cells in grid.columns):
            grid.columns = [cells.head(-count) for cells in grid.columns]
            message = f"Skipped the summary below the data: {listing(labels)}."
            grid.notices.append(Notice("summary_row", message))
            break
    if len(grid.columns[0]) <= _MOST_ROWS_SEARCHED:
        _note_labelled_rows(grid)
        _note_counters(grid)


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


def is_statistic(label: str) -> bool:
    return bool(re.match(_TOTAL_OR_MEAN, label) or re.match(_OTHER_STATISTIC, label))


def _may_be_statistic(label: str) -> bool:
    return is_statistic(label) or re.match(_MAYBE_TOTAL, label) is not None


def _sums_up(cells: pl.Series, labels: list[str]) -> bool:
    """Whether one of the last cells, which have these `labels`, is the sum or mean of the rest."""
    certain = [at for at, label in enumerate(labels) if re.match(_TOTAL_OR_MEAN, label)]
    possible = [at for at, label in enumerate(labels) if re.match(_MAYBE_TOTAL, label)]
    for mark in get_args(DecimalMark) if possible else ():
        above, claimed = np.split(read_numbers(cells, mark).values, [-len(labels)])
        above = above[np.isfinite(above)]
        if not above.size:
            continue
        with np.errstate(all="ignore"):
            # An ordinary row may well lie near the mean, but not near a total that is not 0.
            is_mean = np.isclose(claimed[certain], above.mean(), _ROUNDING, 0).any()
            totals = claimed[possible if above.sum() > above.max() else certain]
            if is_mean or np.isclose(totals, above.sum(), _ROUNDING, 0).any():
                return True
    return False


def _note_counters(grid: Grid) -> None:
    """Warn of first or last rows that have labels of another pattern, and outlying numbers."""
    labels = grid.columns[0].fill_null("")
    reach = min(_MOST_SUMMARY_ROWS, (len(labels) - _FEWEST_LABELS) // 3)
    if reach < 1 or kind_of(labels[reach]) != "text":
        return
    middle, first_shape = slice(reach, -reach), shape_of(labels[reach])
    if shape_of(labels[0]) == first_shape == shape_of(labels[-1]):
        return
    shapes = set(map(shape_of, labels[middle].gather_every(len(labels) // 500 + 1)))
    # Free text, such as people's names, has no pattern to depart from.
    if _FEWEST_LABELS * (len(shapes) - 1) > len(labels):
        return
    for end in (range(reach), range(-1, -reach - 1, -1)):
        odd = sorted(takewhile(lambda row: shape_of(labels[row]) not in shapes, end))
        if odd and any(_lie_far_out(cells, odd, middle) for cells in grid.columns[1:]):
            message = (
                f"Kept the rows {listing([labels[row] for row in odd])}, whose labels and numbers "
                "are unlike the others'. Remove them if they are counters, totals or settings."
            )
            grid.notices.append(Notice("summary_row", message))


def _lie_far_out(cells: pl.Series, rows: list[int], others: slice) -> bool:
    values = cells.cast(pl.Float64, strict=False).to_numpy()
    usual = values[others][np.isfinite(values[others])]
    if not usual.size:
        return False
    with np.errstate(all="ignore"):
        return bool((abs(values[rows] - np.median(usual)) > 1.5 * np.ptp(usual)).any())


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
