"""Counts of every row, in bins of equal width along a ruler."""

from typing import NamedTuple

import numpy as np

from mixsieve import Data, Fit
from mixsieve.core.arrays import Floats
from mixsieve.posterior.projections import Projection
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.scales import value_ruler

_PLANE_BINS = 110


class Histogram(NamedTuple):
    """`edges` (b + 1,) and the weight (b,) between them."""

    edges: Floats
    counts: Floats


class PlaneHistogram(NamedTuple):
    """Edges `across` (a + 1,) and `up` (b + 1,), and the weight (a, b) in each cell."""

    across: Floats
    up: Floats
    counts: Floats


def column_histogram(fit: Fit, sample: Data, rows: Data, column: int) -> Histogram:
    """The bins are laid out for the `sample`, which holds the extremes, and count all `rows`."""
    marginal, seen = Projection.onto(sample.names(), column).marginal(fit, sample)
    ruler = value_ruler(marginal, seen)
    bins = float(np.clip(2 * np.sqrt(fit.n) + 8, 12, 90))
    values = seen.value[:, 0]
    if ruler.knee is not None:
        edges = _edges(ruler, ruler.low, 1 / bins)
    else:
        span = ruler.high - ruler.low
        step = 1.0 if fit.model.discrete else _rounding_step(values)
        # Bins that hold unequal numbers of rounding steps would show a comb that is not there.
        width = step * max(1, round(span / bins / step)) if step else _round_number(span / bins)
        first = values[values >= ruler.low].min()
        anchor = first - step / 2 if step else width * np.floor(first / width)
        edges = _edges(ruler, anchor, width / span)
    if fit.model.discrete:
        edges = np.unique(np.floor(edges).clip(-1) + 0.5)
    edges[0], edges[-1] = min(edges[0], values.min()), max(edges[-1], values.max())
    counts, _ = np.histogram(rows.value[:, column], edges, weights=rows.weight)
    return Histogram(edges, counts.astype(float))


def plane_histogram(fit: Fit, sample: Data, rows: Data) -> PlaneHistogram:
    plane = Projection.plane(sample)
    marginal, seen = plane.marginal(fit, sample)
    rulers = [value_ruler(marginal, seen, axis) for axis in (0, 1)]
    across, up = (_edges(ruler, ruler.low, 1 / _PLANE_BINS) for ruler in rulers)
    x, y = plane(rows.value).T
    x, y = x.clip(across[0], across[-1]), y.clip(up[0], up[-1])
    counts, _, _ = np.histogram2d(x, y, [across, up], weights=rows.weight)
    return PlaneHistogram(across, up, counts)


def _edges(ruler: Ruler, anchor: float, width: float) -> Floats:
    """Edges `width` apart in position, one of them at the value `anchor`, across the axis."""
    start = float(ruler.position(anchor))
    first, last = ((limit - start) / width for limit in ruler.limits)
    steps = np.arange(np.floor(first), np.ceil(last) + 1)
    return np.unique(ruler.value(start + width * steps))


def _round_number(near: float) -> float:
    choices = np.array([1, 1.5, 2, 2.5, 4, 5, 8, 10]) * 10.0 ** np.floor(np.log10(near))
    return float(choices[np.abs(np.log(choices / near)).argmin()])


def _rounding_step(values: Floats) -> float:
    """The step to which the values were rounded, or 0."""
    gaps = np.diff(np.unique(values))
    if len(gaps) < 3:
        return 0.0
    multiples = gaps / gaps.min()
    is_rounded = np.median(multiples) < 10 and np.abs(multiples - multiples.round()).max() < 0.01
    return float(gaps.min()) if is_rounded else 0.0
