"""Error rates of whole lists of calls, from those of single rows."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.posterior.columns import Columns


def list_rates(columns: Columns, weights: Floats) -> Columns:
    """`qvalue` and `svalue`, if the columns have the local rates."""
    pairs = (("qvalue", "lfdr"), ("svalue", "lfsr"))
    return {name: _running_mean(columns[own], weights) for name, own in pairs if own in columns}


def _running_mean(rates: Floats, weights: Floats) -> Floats:
    """(n,) the mean of the `rates` that are no larger than each. NaN stays so."""
    means, scored = np.full(len(rates), np.nan), ~np.isnan(rates)
    distinct, index = np.unique(rates[scored], return_inverse=True)
    counts = np.bincount(index, weights[scored])
    # A list of rows without weight has only its own rate to go by.
    sums, totals = (distinct * counts).cumsum(), counts.cumsum()
    running = np.divide(sums, totals, out=distinct.copy(), where=totals > 0)
    means[scored] = np.minimum(running, distinct)[index]
    return means
