"""Warnings about data that are valid but may mislead."""

from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.data.units import bounds_of
from mixsieve.errors import Notice
from mixsieve.families import Family
from mixsieve.problem import misuse

_SAMPLE_ROWS = 20_000
_MIN_ROWS_FOR_TIES = 20


def data_warnings(rows: Data, model: Family) -> Iterator[Notice]:
    """About the rows with weight, before equal ones are merged."""
    n = float(rows.frequencies.sum())
    if rows.weight is not None and len(rows) > 1:
        fractional = (rows.weight != np.round(rows.weight)).any()
        if fractional and (n < 1.001 or abs(n - 100) < 0.1):
            yield Notice(
                "normalised_weights",
                f"The weights sum to {n:.4g}, as if normalised. They are read as frequencies and "
                "the tolerance is absolute: multiply them by the number of observations.",
            )
    if model.space(rows.names()).is_finite:
        return
    if model.wraps(rows):
        # Piles at a limit are what bounds are for, and predictors change what shapes to expect.
        exact = np.equal(*bounds_of(rows))
        if exact.any():
            values, weights = rows.value[exact, 0], rows.frequencies[exact]
            yield from misuse.missing_value_codes(values, weights, rows.names()[0])
        return
    sample = rows.take(slice(None, None, len(rows) // _SAMPLE_ROWS + 1))
    coded = False
    for position, name in enumerate(rows.names()):
        if codes := list(
            misuse.missing_value_codes(rows.value[:, position], rows.frequencies, name)
        ):
            coded = True
            yield from codes
        elif not model.discrete:
            yield from _tie_warnings(sample.value[:, position], sample, name)
    if rows.se is not None:
        for errors, name in zip(rows.se.T, rows.names("se"), strict=True):
            yield from misuse.missing_value_codes(errors, rows.frequencies, name)
    yield from misuse.survey_weights(sample)
    # Codes distort the shapes that the other rules look at.
    if not coded:
        yield from misuse.misread_effects(sample, model)
        yield from misuse.raw_intensities(sample, model)


def _tie_warnings(column: Floats, rows: Data, name: str) -> Iterator[Notice]:
    values, index = np.unique(column, return_inverse=True)
    counts = np.bincount(index, rows.frequencies)
    n = counts.sum()
    if n < _MIN_ROWS_FOR_TIES:
        return
    for end, side in ((counts, "smallest"), (counts[::-1], "largest")):
        if len(counts) > 5 and end[0] >= max(5, 0.03 * n, 4 * end[1:6].max()):
            value = values[0] if side == "smallest" else values[-1]
            yield Notice(
                "pile_at_limit",
                f"{end[0] / n:.0%} of {name!r} equal its {side} value, {value:g}, like readings "
                "at a detector's limit. They are fitted as exact, and may form a component. If "
                "they are bounds, say so with `censored`, `event`, or `lower` and `upper`.",
            )
            return
    # The chance that two observations are equal.
    if counts @ (counts - 1) / (n * (n - 1)) > 0.1:
        yield Notice(
            "heavy_ties",
            f"{name!r} is heavily tied: its commonest value makes up {counts.max() / n:.0%}. "
            "A kernel narrower than the rounding step would fit the rounding, not the data.",
        )
