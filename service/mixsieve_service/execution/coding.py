"""Columns of text as numbers: labels by their level, and cells like `<5` as bounds."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from mixsieve.core.arrays import Floats, Mask
from mixsieve.data.text import split_bounds, without_ends
from mixsieve_service.tables.cells import MISSING_MARKERS, read_numbers
from mixsieve_service.tables.table import Column, Table

# Among labels, "none" and a dash are answers: no treatment, a negative test.
_MISSING_LABELS = MISSING_MARKERS - {"none", "-", "–", "—"}


def coded_labels(column: Column, na: Sequence[str]) -> tuple[Floats, tuple[str, ...]]:
    """(n,) the index of each cell among the column's sorted labels, or NaN; and those labels."""
    text = column.text().str.strip_chars()
    markers = [*_MISSING_LABELS, *(marker.strip().lower() for marker in na)]
    distinct = text.drop_nulls().unique()
    levels = distinct.filter(~distinct.str.to_lowercase().is_in(markers)).sort()
    codes = text.cast(pl.Enum(levels), strict=False).to_physical().cast(pl.Float64)
    return codes.to_numpy(), tuple(levels)


def read_bounds(
    table: Table, column: Column, words: Mapping[str, str]
) -> tuple[Floats, Floats, Mask]:
    """(n,) each: the lower and upper ends, and the cells that are neither numbers nor bounds."""
    numbers = table.numbers(column)
    lower, upper, bad = numbers.values.copy(), numbers.values.copy(), numbers.bad.copy()
    # A word such as "n/a" may have been given a meaning, so missing cells are looked at too.
    rows = np.flatnonzero(np.isnan(lower))
    if not len(rows):
        return lower, upper, bad
    text = column.text().gather(rows).fill_null("")
    distinct = text.unique()
    which = text.cast(pl.Enum(distinct)).to_physical().to_numpy()
    lows, highs, strict = zip(*(split_bounds(cell, words) for cell in distinct), strict=True)
    # Without a plain number in the column, its decimal mark shows only in the bounds.
    decimal = column.description.decimal or ("," if table.reading.separator == ";" else ".")
    low, high = (read_numbers(pl.Series(ends), decimal, table.na) for ends in (lows, highs))
    ends = without_ends(low.values, high.values, np.array(strict))
    lower[rows], upper[rows] = ends[0][which], ends[1][which]
    bad[rows] = (low.bad | high.bad | (low.present != high.present))[which]
    return lower, upper, bad
