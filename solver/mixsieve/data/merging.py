"""The rows that a solver sees: those with weight, and equal ones merged."""

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data.rows import Data
from mixsieve.data.units import bounds_of
from mixsieve.errors import InputError

MAX_TOTAL_WEIGHT = 1e15
MIN_TOTAL_WEIGHT = 1e-15
# A lighter row's density would fall to where the solver floors it, and the gap would not cover it.
# Raising its weight to this share changes no digit of the likelihood, and only raises the gap.
_LEAST_SHARE = 1e-100
_MERGE_SAMPLE = 1 << 22


def weighted_rows(data: Data) -> Data:
    """The rows whose weight is not zero."""
    if data.weight is None:
        return data
    total = data.weight.sum()
    if not MIN_TOTAL_WEIGHT <= total <= MAX_TOTAL_WEIGHT:
        raise InputError(
            "invalid_weight",
            f"The weights in {data.names('weight')[0]!r} sum to {total:g}. They are frequencies: "
            f"give weights whose sum lies between {MIN_TOTAL_WEIGHT:g} and {MAX_TOTAL_WEIGHT:g}.",
            data.faults("weight", data.weight == data.weight.max(), "the weight is {}"),
        )
    least = _LEAST_SHARE * total
    if data.weight.min() >= least:
        return data
    return data.replace(weight=np.maximum(data.weight, least)).take(data.weight > 0)


def distinct_rows(data: Data) -> Data:
    """Equal rows merged by adding their weights, and sorted, so that row order cannot matter.

    A large table is left as it is if a sample of it shows hardly any ties.
    Rows in units, or with an offset, are sorted and never merged.
    """
    if data.unit is not None or data.offset is not None:
        return _by_unit(data)
    width = sum(cells.shape[1] for role, cells in data.roles() if role != "weight")
    sample_rows = min(20_000, _MERGE_SAMPLE // width**2 + 1000)
    if len(data) > sample_rows:
        sample = data.take(slice(None, None, len(data) // sample_rows + 1))
        if len(_merged(sample)) > 0.98 * len(sample):
            return _by_kind(data)
    return _by_kind(_merged(data))


def _by_kind(data: Data) -> Data:
    """Exact, left-censored, right-censored and binned rows, each together, as kernels take them."""
    if data.lower is None and data.event is None:
        return data
    lower, upper = bounds_of(data)
    kinds = np.select([lower == upper, lower == -np.inf, upper == np.inf], [0, 1, 2], 3)
    return data.take(np.argsort(kinds.astype(np.uint8), kind="stable"))


def _by_unit(data: Data) -> Data:
    keys = [data.value[:, 0]] + [key for key in (data.offset, data.unit) if key is not None]
    return data.take(np.lexsort(keys))


def _merged(data: Data) -> Data:
    keys = [column for role, cells in data.roles() if role != "weight" for column in cells.T]
    if (keys[0][1:] > keys[0][:-1]).all():
        return data.replace(weight=np.ascontiguousarray(data.frequencies))
    order = _order(keys[0]) if len(keys) == 1 else np.lexsort(keys[::-1])
    repeats = np.ones(len(data) - 1, bool)
    for key in keys:
        ordered = key[order]
        repeats &= ordered[1:] == ordered[:-1]
    firsts = np.flatnonzero(np.concatenate([[True], ~repeats]))
    weight = np.add.reduceat(data.frequencies[order], firsts)
    return data.take(order[firsts]).replace(weight=weight)


def without_repeats(data: Data) -> tuple[Data, Indices]:
    """One of each set of rows that differ in their weights at most, and (n,) each row's own."""
    keys = np.hstack([cells for role, cells in data.roles() if role != "weight"]).T
    order = np.lexsort(keys)
    ordered = keys[:, order]
    is_first = np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0))
    places = np.empty(len(data), np.intp)
    places[order] = is_first.cumsum() - 1
    return data.take(order[is_first]), places


def _order(key: Floats) -> Indices:
    """A stable sort. For small counts it is a radix sort, many times faster."""
    if len(key) > 10_000 and np.array_equal(small := key.clip(0, 65535).astype(np.uint16), key):
        return np.argsort(small, kind="stable")
    return np.argsort(key, kind="stable")
