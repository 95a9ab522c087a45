"""Each row's posterior interval, for the forest plot. With the role `unit`, each unit's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixsieve import Data, Fit
from mixsieve.core.arrays import Floats
from mixsieve.data.units import grouping

# Up to this many are named, and up to that many drawn.
MAX_NAMED = 50
_MAX_DRAWN = 1000


class Intervals(NamedTuple):
    """(m,) each: which of the `rows` they are of, their means, and their 95% intervals."""

    rows: Floats
    means: Floats
    lower: Floats
    upper: Floats


def intervals_of(fit: Fit, rows: Data) -> Intervals:
    """Of many rows, those at even ranks of the posterior mean, with the least and the greatest."""
    places = np.arange(len(rows))
    if rows.unit is not None:
        first, of_row = grouping(rows)
        places = np.flatnonzero(of_row % (len(first) // _MAX_DRAWN + 1) == 0)
        rows = rows.take(places)
    scored = fit.predict(rows, quantiles=[0.025, 0.975], threads=1)
    stems = ("mean", "quantile_0.025", "quantile_0.975")
    table = np.array([places, *(scored[f"posterior_{stem}"] for stem in stems)])
    table = table if rows.unit is None else table[:, np.sort(grouping(rows).first)]
    if (count := table.shape[1]) > MAX_NAMED:
        ranks = np.linspace(0, count - 1, min(count, _MAX_DRAWN)).round().astype(np.intp)
        table = table[:, table[1].argsort(kind="stable")[ranks]]
    return Intervals(*table)


def row_names(rows: Data, ids: Sequence[str | None] | None) -> list[str]:
    """The names of few rows or units, in order. `ids` are those of the whole table."""
    if rows.unit is None:
        numbers = rows.row_numbers.tolist() if len(rows) <= MAX_NAMED else []
        return [((ids is not None and ids[at - 1]) or f"Row {at}")[:200] for at in numbers]
    codes, (labels,) = rows.unit[np.sort(grouping(rows).first)], rows.levels("unit")
    if len(codes) > MAX_NAMED:
        return []
    return [labels[int(code)][:200] if labels else f"{code:.15g}" for code in codes]
