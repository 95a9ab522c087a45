"""Units: the rows that share an atom, and that are resampled together."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data.rows import Data


class Grouping(NamedTuple):
    """The `first` row (d,) of each unit, and the unit (n,) `of_row`."""

    first: Indices
    of_row: Indices


def grouping(data: Data) -> Grouping:
    """Units are in the order of their labels. Without the role, each row is one."""
    if data.unit is None:
        return Grouping(np.arange(len(data)), np.arange(len(data)))
    _, first, of_row = np.unique(data.unit, return_index=True, return_inverse=True)
    return Grouping(first, of_row)


def unit_weights(data: Data) -> Floats:
    """(d,) the frequencies of the independent observations."""
    return data.frequencies if data.unit is None else data.frequencies[grouping(data).first]


def reweighted(data: Data, weights: Floats) -> Data:
    """With these `weights` (d,) for the units, and without those whose weight is 0."""
    of_rows = weights[grouping(data).of_row]
    changed = data.replace(weight=of_rows)
    return changed if weights.all() else changed.take(of_rows > 0)


def unit_blocks(data: Data, size: int) -> list[Indices]:
    """Blocks of whole units, of about `size` rows each."""
    of_row = grouping(data).of_row
    ends = np.bincount(of_row).cumsum()[:-1]
    cuts = ends[np.flatnonzero(np.diff(ends // size, prepend=0))]
    return np.split(np.argsort(of_row, kind="stable"), cuts)


def bounds_of(data: Data) -> tuple[Floats, Floats]:
    """(n,) the least and the greatest that each row's value can be."""
    if data.lower is not None and data.upper is not None:
        return data.lower, data.upper
    value = data.value[:, 0]
    return value, value if data.event is None else np.where(data.event == 0, np.inf, value)


def bare(data: Data) -> Data:
    """The same rows as if each value were exact, independent and without predictors."""
    roles = ("covariate", "slope", "unit", "lower", "upper", "event", "offset")
    return data.replace(**dict.fromkeys(roles))
