"""A bounded number of rows that still show the tails."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats, Indices


class Thinned(NamedTuple):
    """Some `rows` (s,), and the number of the original ones that each `stands_for` (s,)."""

    rows: Indices
    stands_for: Floats


def thin(weights: Floats, log_density: Floats, order: Indices, size: int) -> Thinned:
    """About `size` rows, at even steps along `order`. Rows of low density are all but sure."""
    claims = (weights * np.exp((log_density.min() - log_density).clip(-600) / 2))[order]
    chances = np.zeros(len(claims))
    for _ in range(5):
        is_open = chances < 1
        left = size - np.count_nonzero(~is_open)
        chances[is_open] = np.minimum(claims[is_open] * (left / claims[is_open].sum()), 1)
    is_taken = np.diff(np.floor(chances.cumsum() + 0.5), prepend=0) > 0
    return Thinned(order[is_taken], 1 / chances[is_taken])
