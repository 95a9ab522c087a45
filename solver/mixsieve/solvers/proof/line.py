"""Finds every maximum of the gradient function on a line, and bounds it.

The line is cut into panels. On each, the function is either plainly low, or it is replaced by
a polynomial whose error is bounded through the kernel's size in the complex plane.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.core.blocks import total, totals
from mixsieve.kernels import ScalarKernel
from mixsieve.solvers.proof import chebyshev
from mixsieve.solvers.proof.peaks import ROUNDING, Peaks

_MAX_SPLITS = 8
# If a kernel with plateaus has more open panels than this, their plain bounds have to do.
_MAX_OPEN = 3000
# With more rows than this, each panel is evaluated on the rows that reach it.
_MANY_ROWS = 2000


class _Panels(NamedTuple):
    """Intervals from `low` to `high` (P,), and a bound (P,) that belongs to each."""

    low: Floats
    high: Floats
    bound: Floats

    @property
    def centres(self) -> Floats:
        return (self.high + self.low) / 2

    @property
    def radii(self) -> Floats:
        # The centre is rounded, so it need not halve the interval.
        return np.maximum(self.high - self.centres, self.centres - self.low)

    @property
    def nodes(self) -> Floats:
        return self.centres[:, None] + self.radii[:, None] * chebyshev.NODES

    @property
    def local_nodes(self) -> Floats:
        """Where in [−1, 1] the `nodes` (P, N) really lie, after their rounding."""
        return (self.nodes - self.centres[:, None]) / self.radii[:, None]


class LineScan:
    """The `peaks` of `dual.weighted_sum` − n, and a bound about `allowance` above the highest."""

    def __init__(
        self, dual: ScalarKernel, n: float, allowance: float, in_stretches: bool = False
    ) -> None:
        """`in_stretches` pays where the line is many kernel widths long."""
        # The gap is at least this excess, and panels cannot resolve much less than their sums.
        allowance = max(allowance, 1e-6 * (float(dual.weights.max()) - n))
        self._n, self._allowance = n, allowance
        # Every row's likelihood falls away from its estimate, so the sum does so beyond them all.
        ends = dual.span()
        dual, self._condensing_error = dual.condensed(allowance / 4)
        self._left_out = allowance / 100 if len(dual) > _MANY_ROWS else 0.0
        floor = self._left_out / len(dual)
        smooth, plain, values = [], [], []
        for part, span in _stretches(dual, ends, floor) if in_stretches else [(dual, ends)]:
            own_smooth, own_plain = _partition(part, span, n, allowance / 4)
            smooth.append(own_smooth)
            plain.append(own_plain)
            values.append(_node_values(part, own_smooth, floor))
        self._smooth, self._plain = _Panels(*np.hstack(smooth)), _Panels(*np.hstack(plain))
        self._series = chebyshev.interpolate(self._smooth.local_nodes, np.vstack(values) - n)
        which, places, heights = chebyshev.local_maxima(self._series)
        points = self._smooth.centres[which] + self._smooth.radii[which] * places
        # A panel's end is rarely a true maximum, but it must be reported if it is the highest.
        kept = (np.abs(places) < 1) | (heights == heights.max(initial=-np.inf))
        high = self._plain.bound > n + allowance / 4
        direct = np.concatenate([ends, dual.spikes, self._plain.low[high], self._plain.high[high]])
        self.peaks = Peaks(
            np.concatenate([direct, points[kept].clip(*ends)])[:, None],
            np.concatenate([dual.weighted_sum(direct[:, None]) - n, heights[kept]]),
        )

    def bound(self) -> float:
        raised = self._series.copy()
        raised[:, 0] += self._smooth.bound + chebyshev.LEBESGUE_CONSTANT * self._left_out
        bound = max(
            chebyshev.upper_bound(raised, self.peaks.height + self._allowance / 2),
            float(self._plain.bound.max(initial=self._n)) - self._n + self._left_out,
            self.peaks.height,
        )
        return bound + self._condensing_error + ROUNDING * self._n


def _stretches(
    dual: ScalarKernel, ends: Floats, floor: float
) -> Iterator[tuple[ScalarKernel, Floats]]:
    """Parts of the line from left to right, each with only the rows that reach it."""
    if len(dual) > _MANY_ROWS:
        middle = np.median(dual.estimates).clip(*ends)
        halves = np.array([[ends[0], middle], [middle, ends[1]]])
        parts = [_reaching(dual, low, high, floor) for low, high in halves]
        if max(map(len, parts)) < 0.7 * len(dual):
            for part, half in zip(parts, halves, strict=True):
                yield from _stretches(part, half, floor)
            return
    yield dual, ends


def _reaching(dual: ScalarKernel, low: float, high: float, floor: float) -> ScalarKernel:
    """The rows whose term exceeds `floor` somewhere in the interval."""
    logs = dual.log_supremum(np.full((1, 1), low), np.full((1, 1), high))[0]
    reaches = logs > np.log(floor / dual.weights)
    return dual if reaches.all() else dual.take(np.flatnonzero(reaches))


def _partition(
    dual: ScalarKernel, ends: Floats, n: float, allowance: float
) -> tuple[_Panels, _Panels]:
    """Smooth panels, each with its interpolation error, and plain ones, each with its supremum."""
    low, high = ends[:1], ends[1:]
    smooth, plain = [], []
    while len(low):
        supremum, envelope = _bounds(dual, low[:, None], high[:, None])
        error = chebyshev.ERROR_PER_BOUND * envelope
        indivisible = np.nextafter(low, np.inf) >= high
        is_plain = (supremum <= n + allowance) | indivisible
        shift = np.spacing(np.maximum(-low, high)) / (high - low)
        is_smooth = ~is_plain & (error <= allowance) & (shift <= chebyshev.MAX_NODE_SHIFT)
        if dual.has_plateaus:
            is_plain |= _are_settled(dual, low, high, supremum - allowance, ~(is_plain | is_smooth))
        plain.append(np.array([low, high, supremum])[:, is_plain])
        smooth.append(np.array([low, high, error])[:, is_smooth])
        rest = ~(is_plain | is_smooth)
        # The envelope grows about as exp(width²), which tells how far to split.
        excess = np.log(envelope[rest] / supremum[rest])
        room = np.log(allowance / chebyshev.ERROR_PER_BOUND / supremum[rest]).clip(1)
        splits = np.nan_to_num(np.ceil(np.sqrt(excess / room)), posinf=4).clip(2, _MAX_SPLITS)
        low, high = _split(low[rest], high[rest], splits.astype(np.intp))
    return _Panels(*np.hstack(smooth)), _Panels(*np.hstack(plain))


def _are_settled(
    dual: ScalarKernel, low: Floats, high: Floats, level: Floats, is_open: Mask
) -> Mask:
    """(P,) the open panels that reach their `level` at an end, or all if they are too many."""
    if is_open.sum() > _MAX_OPEN or not is_open.any():
        return is_open
    ends, which = np.unique([low[is_open], high[is_open]], return_inverse=True)
    is_settled = is_open.copy()
    is_settled[is_open] = dual.weighted_sum(ends[:, None])[which].max(axis=0) >= level[is_open]
    return is_settled


def _split(low: Floats, high: Floats, splits: Indices) -> tuple[Floats, Floats]:
    """Equal parts of each interval. Neighbours share their end exactly, so nothing is missed."""
    fractions = np.arange(_MAX_SPLITS + 1) / splits[:, None]
    cuts = np.minimum(low[:, None] + (high - low)[:, None] * fractions, high[:, None])
    cuts = np.where(fractions < 1, cuts, high[:, None])
    proper = cuts[:, 1:] > cuts[:, :-1]
    return cuts[:, :-1][proper], cuts[:, 1:][proper]


def _bounds(dual: ScalarKernel, low: Floats, high: Floats) -> Sequence[Floats]:
    """(P,) bounds on the sum in each interval (P, 1), and on the ellipse around it."""
    # A little wider, for the rounding of the centre.
    centres, radii = (high + low) / 2, (high - low) * (0.5 + 2 * chebyshev.MAX_NODE_SHIFT)
    reach, height = chebyshev.SEMI_MAJOR * radii, chebyshev.SEMI_MINOR * radii

    def of_block(part: ScalarKernel) -> list[Floats]:
        on_ellipse = part.log_envelope(centres - reach, centres + reach, height)
        return [np.exp(logs) @ part.weights for logs in (part.log_supremum(low, high), on_ellipse)]

    return totals(of_block, dual.blocks(len(low)))


def _node_values(dual: ScalarKernel, panels: _Panels, floor: float) -> Floats:
    """The sum at each panel's nodes (P, N). It may leave out the terms that stay under `floor`."""
    nodes = panels.nodes
    if len(dual) <= _MANY_ROWS or not len(nodes):
        return dual.weighted_sum(nodes.reshape(-1, 1)).reshape(nodes.shape)

    def of_block(part: ScalarKernel) -> Floats:
        values = np.zeros(nodes.shape)
        for panel, (low, high) in enumerate(zip(panels.low, panels.high, strict=True)):
            near = _reaching(part, low, high, floor)
            values[panel] = near.likelihood(nodes[panel, :, None]) @ near.weights
        return values

    return total(of_block, dual.blocks(chebyshev.NODE_COUNT // 2))
