"""Seeded subsamples and folds of observations. They depend on neither row order nor units."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.selection.sieve.ties import bundle_size

FOLDS = 5
_RATE_STEPS = 20


class Fold(NamedTuple):
    training: Data
    held_out: Data


def subsample(rows: Data, limit: int, rng: np.random.Generator) -> Data:
    """The rows in sorted order; of more than `limit` rows, a random sample with about that many."""
    order = _sorted_order(rows)
    if len(rows) <= limit:
        return rows.take(order)
    repeats, last = _observations(rows.frequencies[order])
    rate = limit / (len(rows) + repeats.sum())
    weights = np.zeros(len(rows))
    if repeats.any():
        # Observations of one heavy row add no distinct rows, so more of them can be afforded.
        counts, times = np.unique(repeats + 1, return_counts=True)
        for _ in range(_RATE_STEPS):
            rate *= limit / (times @ -np.expm1(counts * np.log1p(-rate)))
        weights += rng.binomial(repeats, rate)
    weights += last * (rng.random(len(rows)) < rate)
    kept = weights > 0
    return rows.take(order[kept]).replace(weight=weights[kept])


def split(rows: Data, rng: np.random.Generator) -> list[Fold]:
    """Deal the observations of at least two sorted rows into folds, copies together."""
    count = min(FOLDS, len(rows))
    repeats, _ = _observations(rows.frequencies)
    bundles = np.maximum((repeats + 1) / bundle_size(rows), 1).astype(np.intp)
    dealt = rng.multinomial(bundles - 1, np.full(count, 1 / count))
    # Dealing one bundle of each row in turn leaves no fold empty.
    dealt[np.arange(len(rows)), rng.permutation(len(rows)) % count] += 1
    each = rows.frequencies / bundles
    return [Fold(_part(rows, (bundles - own) * each), _part(rows, own * each)) for own in dealt.T]


def _observations(weights: Floats) -> tuple[Indices, Floats]:
    """Each row as a number of repeats of weight 1, and the weight of its last observation.

    Weights that are not all whole numbers count nothing, and such rows are kept in one piece:
    split, they would predict themselves.
    """
    if (weights != np.round(weights)).any():
        return np.zeros(len(weights), np.intp), weights
    return weights.astype(np.intp) - 1, np.ones(len(weights))


def _part(rows: Data, weights: Floats) -> Data:
    return rows.take(weights > 0).replace(weight=weights[weights > 0])


def _sorted_order(rows: Data) -> Indices:
    order = np.argsort(rows.value[:, 0])
    if np.diff(rows.value[order, 0]).all():
        return order
    keys = [column for _, cells in rows.roles() for column in cells.T]
    return np.lexsort(keys[::-1])
