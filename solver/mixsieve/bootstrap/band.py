"""A pointwise band for the distribution function of each coordinate of the atoms."""

from collections.abc import Sequence

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.results.bootstrap import Band

LEVEL = 0.95
_MAX_POINTS = 200
_MIN_POINTS = 20
_POINTS_IN_ALL = 4000


def bands(
    replicates: Sequence[Mixing], smoothed: Sequence[Mixing], pooled: Mixing
) -> tuple[Band, ...]:
    """The truth may be discrete or smooth, so each band spans the percentiles of both kinds."""
    dimension = pooled.atoms.shape[1]
    count = min(_MAX_POINTS, max(_MIN_POINTS, _POINTS_IN_ALL // dimension))
    result = []
    for column in range(dimension):
        points = _points(pooled.atoms[:, column], count)
        ends = np.vstack([_percentiles(kind, column, points) for kind in (replicates, smoothed)])
        result.append(Band(points, ends.min(axis=0), ends.max(axis=0)))
    return tuple(result)


def _points(atoms: Floats, count: int) -> Floats:
    """Where the atoms are dense, and evenly between their ends so that gaps are drawn as gaps."""
    distinct = np.unique(atoms)
    if len(distinct) <= count:
        return distinct
    dense = distinct[np.linspace(0, len(distinct) - 1, count // 2).astype(np.intp)]
    return np.union1d(dense, np.linspace(distinct[0], distinct[-1], count // 2))


def _percentiles(mixings: Sequence[Mixing], column: int, points: Floats) -> Floats:
    """(2, m) bounds between which a further replicate's CDF falls with the chance `LEVEL`."""
    steps = [
        np.bincount(points.searchsorted(atoms[:, column]), masses, len(points) + 1)[:-1]
        for atoms, masses in mixings
    ]
    curves = np.cumsum(steps, axis=1).round(12)
    return np.quantile(curves, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0, method="weibull")
