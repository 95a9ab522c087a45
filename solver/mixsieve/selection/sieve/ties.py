"""Tells the ties that rounding makes from those that say nothing of the density.

A held-out copy of a training row is predicted best by a needle. That is fair for ties from
rounding, which the floor on δ covers, but not for copied rows, weights, or a pile at a limit.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.data.spread import quantiles

_NEIGHBOURS = 8
# A pile has this many times the weight of all but one of its neighbours.
_PILE = 5
# Rounding ties as many pairs as it puts in adjacent cells. Under this share, it ties next to none.
_ROUNDED_SHARE = 0.3
# Smaller bundles are within the noise of their estimate.
_LEAST_BUNDLE = 1.5


def without_piles(rows: Data) -> Data:
    """The distinct `rows`, with each weight that towers over its neighbours' cut down."""
    weights = rows.frequencies
    if len(rows) <= 2 * _NEIGHBOURS or weights.max() <= _PILE * weights.min():
        return rows
    cells = _cells(rows.value)
    nearest = np.asarray(KDTree(cells).query(cells, _NEIGHBOURS + 1)[1])[:, 1:]
    return rows.replace(weight=np.minimum(weights, _PILE * np.sort(weights[nearest])[:, -2]))


def bundle_size(rows: Data) -> float:
    """How many equal observations count as one. It is infinite if rounding explains no ties."""
    weights = np.ascontiguousarray(rows.frequencies)
    tied_pairs = float(weights @ (weights - 1))
    if tied_pairs <= 0:
        return 1.0
    tree = KDTree(_cells(rows.value))
    within = tree.count_neighbors(tree, np.array([0.5, 1.5, 2.5]), p=1, weights=weights)
    # Pairs for each cell that is one step away, and two.
    one, two = np.diff(within) / [2 * rows.dimension, 2 * rows.dimension**2]
    if one < _ROUNDED_SHARE * tied_pairs:
        return np.inf
    # Where the density has edges or peaks, pairs grow more common on the way to no step at all.
    by_rounding = max(one, 2 * one - two)
    # Observations that come b at a time add b − 1 ties each.
    bundle = float(1 + (tied_pairs - by_rounding) / weights.sum())
    return bundle if bundle >= _LEAST_BUNDLE else 1.0


def tied_steps(rows: Data) -> Floats:
    """(p,) the rounding step that covers nine in ten observations that rounding has tied.

    It exceeds the finest step where steps differ, as for the logarithms of counts.
    """
    steps, is_tied = np.zeros(rows.dimension), rows.frequencies >= 2 * bundle_size(rows)
    for column, values in enumerate(rows.value.T if is_tied.any() else ()):
        distinct, index = np.unique(values, return_inverse=True)
        if len(gaps := np.diff(distinct)):
            nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))[index]
            (steps[column],) = quantiles(np.where(is_tied, nearest, 0), rows.frequencies, [0.9])
    return steps


def _cells(values: Floats) -> Floats:
    """(d, p) whole numbers, which differ by 1 only where the values are one rounding step apart.

    The step is the least gap nearby, so that logarithms of rounded values have one too.
    """
    cells = np.zeros_like(values)
    for own, column in zip(cells.T, values.T, strict=True):
        distinct, index = np.unique(column, return_inverse=True)
        if len(gaps := np.diff(distinct)):
            strides = np.where(gaps < 1.5 * minimum_filter1d(gaps, 11), 1, 2)
            own[:] = np.append(0, strides.cumsum())[index]
    return cells
