"""A few rows that stand for many."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data.rows import Data


def conditions(rows: Data) -> list[Floats]:
    """The columns (n,) that a row's distribution depends on, such as its exposure or error."""
    return [
        column
        for role, cells in rows.roles()
        if role not in ("value", "weight")
        for column in cells.T
    ]


def representatives(rows: Data, size: int) -> Data:
    """At most `size` rows, drawn in proportion to weight and reweighted to the same total.

    One is drawn from each stratum of the first condition, so that an average over the conditions
    of the sample is very nearly that of all rows.
    """
    if len(rows) <= size:
        return rows
    shares = (np.arange(size) + np.random.default_rng(0).random(size)) / size
    given = conditions(rows)
    order = np.argsort(given[0]) if given else None
    if rows.weight is None:
        picks, total = (shares * len(rows)).astype(np.intp), float(len(rows))
    else:
        cumulative = np.cumsum(rows.weight if order is None else rows.weight[order])
        total = cumulative[-1]
        picks = np.searchsorted(cumulative, shares * total)
    picks, repeats = np.unique(picks, return_counts=True)
    sample = rows.take(picks if order is None else order[picks])
    return sample.replace(weight=repeats.astype(float) * (total / size))
