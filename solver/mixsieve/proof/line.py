"""Finds every maximum of the gradient function on a line, and bounds it.

The line is cut into panels. On each, the function is either plainly low, or it is replaced by
a polynomial whose error is bounded through the kernel's size in the complex plane.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsieve.arrays import Floats
from mixsieve.blocks import total
from mixsieve.kernels import ScalarKernel
from mixsieve.proof import chebyshev
from mixsieve.proof.peaks import ROUNDING, Peaks

_EPSILON = np.finfo(float).eps
_MAX_SPLITS = 8
# With more rows than this, each panel is evaluated on the rows that reach it.
_MANY_ROWS = 2000


class _Panels(NamedTuple):
    """Intervals from `low` to `high` (P,), and a bound (P,) that belongs to each."""

    low: Floats
    high: Floats
    bound: Floats


def scan_line(dual: ScalarKernel, n: float, allowance: float, prove: bool = True) -> Peaks:
    """The maxima of `dual.weighted_sum` − n, with a bound at most about `allowance` above them."""
    allowance = max(allowance, 2 * ROUNDING * n)
    # Every row's likelihood falls away from its estimate, so the sum does so beyond them all.
    ends = np.array([dual.estimates.min(), dual.estimates.max()])
    dual, condensing_error = dual.condensed(allowance / 4)
    smooth, plain = _partition(dual, ends, n, allowance / 4)
    centres, radii = (smooth.high + smooth.low) / 2, (smooth.high - smooth.low) / 2
    values, left_out = _node_values(dual, smooth, allowance / 40)
    series = chebyshev.interpolate(values - n)
    which, places, heights = chebyshev.local_maxima(series)
    # A panel's end is a maximum only if it is the end of the line, which is evaluated below.
    inner = np.abs(places) < 1
    unresolved = plain.low[plain.bound > n + allowance / 4]
    direct = np.concatenate([ends, unresolved, np.nextafter(unresolved, np.inf).clip(*ends)])
    points = np.concatenate([direct, (centres[which] + radii[which] * places)[inner]])
    heights = np.concatenate([dual.weighted_sum(direct[:, None]) - n, heights[inner]])
    peaks = Peaks(points[:, None], heights)
    if not prove:
        return peaks
    # A node is rounded to a double, which moves its value by at most the slope times that.
    shifts = _EPSILON * (np.abs(centres) + radii) / radii * chebyshev.slope_bound(series)
    series[:, 0] += smooth.bound + left_out + chebyshev.LEBESGUE_CONSTANT * shifts
    bound = max(
        chebyshev.upper_bound(series, peaks.height + allowance / 2),
        plain.bound.max(initial=n) - n,
        peaks.height,
    )
    return peaks._replace(bound=bound + condensing_error + ROUNDING * n)


def _partition(
    dual: ScalarKernel, ends: Floats, n: float, allowance: float
) -> tuple[_Panels, _Panels]:
    """Smooth panels, each with its interpolation error, and plain ones, each with its supremum."""
    low, high = ends[:1], ends[1:]
    smooth, plain = [], []
    while len(low):
        centres, radii = ((high + low) / 2)[:, None], ((high - low) / 2)[:, None]
        reach, height = chebyshev.SEMI_MAJOR * radii, chebyshev.SEMI_MINOR * radii
        supremum = _sum(dual, "log_supremum", low[:, None], high[:, None])
        envelope = _sum(dual, "log_envelope", centres - reach, centres + reach, height)
        error = chebyshev.ERROR_PER_BOUND * envelope
        indivisible = np.nextafter(low, np.inf) >= high
        is_plain = (supremum <= n + allowance) | indivisible
        blur = _EPSILON * np.abs(centres[:, 0]) / radii[:, 0]
        is_smooth = ~is_plain & (error <= allowance) & (blur < 1e-3)
        plain.append(np.array([low, high, supremum])[:, is_plain])
        smooth.append(np.array([low, high, error])[:, is_smooth])
        rest = ~(is_plain | is_smooth)
        # The envelope grows about as exp(width²), which tells how far to split.
        excess = np.log(envelope[rest] / supremum[rest])
        room = np.log(allowance / chebyshev.ERROR_PER_BOUND / supremum[rest]).clip(1)
        splits = np.nan_to_num(np.ceil(np.sqrt(excess / room)), posinf=4).clip(2, _MAX_SPLITS)
        low, high = _split(low[rest], high[rest], splits.astype(np.intp))
    return _Panels(*np.hstack(smooth)), _Panels(*np.hstack(plain))


def _split(low: Floats, high: Floats, splits: np.ndarray) -> tuple[Floats, Floats]:
    """Equal parts of each interval. Neighbours share their end exactly, so nothing is missed."""
    fractions = np.arange(_MAX_SPLITS + 1) / splits[:, None]
    cuts = np.minimum(low[:, None] + (high - low)[:, None] * fractions, high[:, None])
    cuts = np.where(fractions < 1, cuts, high[:, None])
    proper = cuts[:, 1:] > cuts[:, :-1]
    return cuts[:, :-1][proper], cuts[:, 1:][proper]


def _sum(dual: ScalarKernel, name: str, *arguments: Floats) -> Floats:
    def of_block(part: ScalarKernel) -> Floats:
        bound: Callable[..., Floats] = getattr(part, name)
        sums: Floats = np.exp(bound(*arguments)) @ part.weights
        return sums

    return total(of_block, dual.blocks(len(arguments[0])))


def _node_values(dual: ScalarKernel, panels: _Panels, negligible: float) -> tuple[Floats, Floats]:
    """The sum at each panel's nodes (P, N), and a bound (P,) on the rows that it leaves out."""
    centres, radii = (panels.high + panels.low) / 2, (panels.high - panels.low) / 2
    nodes = centres[:, None] + radii[:, None] * chebyshev.NODES
    if len(dual) <= _MANY_ROWS or not len(nodes):
        values = dual.weighted_sum(nodes.reshape(-1, 1))
        return values.reshape(nodes.shape), np.zeros(len(nodes))
    floor = negligible / len(dual)

    def of_block(part: ScalarKernel) -> Floats:
        log_floor, values = np.log(floor / part.weights), np.zeros(nodes.shape)
        for panel, (low, high) in enumerate(zip(panels.low, panels.high, strict=True)):
            reaches = part.log_supremum(low.reshape(1, 1), high.reshape(1, 1))[0] > log_floor
            near = part if reaches.all() else part.take(np.flatnonzero(reaches))
            values[panel] = near.likelihood(nodes[panel, :, None]) @ near.weights
        return values

    return total(of_block, dual.blocks(chebyshev.NODE_COUNT // 2)), np.full(len(nodes), negligible)
