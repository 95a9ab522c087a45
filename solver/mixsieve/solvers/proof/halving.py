"""Bounds polynomials on boxes by their largest Bernstein coefficient.

Halving a box brings that bound down by the function's own curvature, which near the optimum is
very slight.
"""

import math

import numpy as np
from scipy.special import comb

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import heed_cancellation
from mixsieve.core.budget import Budget
from mixsieve.solvers.proof.boxes import PRODUCT_COST
from mixsieve.solvers.proof.peaks import Peaks

TERMS = 11
BATCH_NUMBERS = 1 << 20
_MAX_HALVINGS = 90
_KEPT_POINTS = 2000
# A point above this share of the level is a peak, and is placed to so many kernel widths.
_PEAK = 0.9
_PEAK_RESOLUTION = 0.05

_ORDERS = np.arange(TERMS)
NODES = (1 - np.cos(np.pi * (_ORDERS + 0.5) / TERMS)) / 2
FROM_VALUES = np.linalg.inv(
    comb(TERMS - 1, _ORDERS) * NODES[:, None] ** _ORDERS * (1 - NODES[:, None]) ** _ORDERS[::-1]
)
# De Casteljau's rule gives the coefficients on the lower half, and mirrored on the upper one.
_LOWER_HALF = comb(_ORDERS[:, None], _ORDERS) / 2.0 ** _ORDERS[:, None]
_HALVES = np.vstack([_LOWER_HALF, _LOWER_HALF[::-1, ::-1]])


def interpolation_error(nodes: int) -> float:
    """For a unit normal on an interval of length 4; a length h multiplies it by (h/4)^`nodes`.

    Chebyshev's N nodes leave 2 (h/4)ᴺ |f⁽ᴺ⁾| / N!, and |f⁽ᴺ⁾| < 1.09 √(N! f) by Cramér's bound.
    """
    return 2.18 / math.sqrt(math.factorial(nodes))


class Halving:
    """Halves boxes until each is under the `level`, and keeps the highest corners that it meets."""

    def __init__(self, dimension: int, level: float, evaluations: float) -> None:
        self.level, self.evaluations, self.bound = level, evaluations, 0.0
        self.points, self.values = np.empty((0, dimension)), np.empty(0)

    def settle(self, series: Floats, corners: Floats, size: Floats, budget: Budget) -> bool:
        """False if that costs too much. A box whose corner is too high already is left open."""
        pending = [(series, corners, size, 0)]
        while pending:
            heed_cancellation()
            series, corners, size, halvings = pending.pop()
            self.evaluations -= series.size * TERMS * PRODUCT_COST
            if self.evaluations < 0 or halvings > _MAX_HALVINGS or budget.out_of_time:
                return False
            # The first coefficient is the value at the corner.
            flat = series.reshape(len(series), -1)
            heights, tops = flat[:, 0], flat.max(axis=1)
            self._note(corners, heights)
            is_open = (tops > self.level) & (heights <= _PEAK * self.level)
            # Past a peak no proof is left to finish, and only other peaks are of interest.
            if self.values.max() > _PEAK * self.level:
                is_open &= size.max() > _PEAK_RESOLUTION
            self.bound = max(self.bound, tops.max(where=~is_open, initial=0.0))
            if is_open.any():
                halves, places, size = _halved(series[is_open], corners[is_open], size)
                count = halves.size // BATCH_NUMBERS + 1
                for batch in np.array_split(np.arange(len(halves)), count):
                    pending.append((halves[batch], places[batch], size, halvings + 1))
        return True

    def peaks(self, margin: float) -> Peaks:
        """With a bound unless a peak stands in its way. The polynomials are off by the `margin`."""
        if self.values.max() > _PEAK * self.level:
            return Peaks(self.points[self.values > 0], self.values[self.values > 0])
        return Peaks(self.points, self.values, self.bound + margin)

    def _note(self, corners: Floats, heights: Floats) -> None:
        self.points, self.values = (
            np.vstack([self.points, corners]),
            np.append(self.values, heights),
        )
        if len(self.values) > 2 * _KEPT_POINTS:
            highest = np.argpartition(-self.values, _KEPT_POINTS)[:_KEPT_POINTS]
            self.points, self.values = self.points[highest], self.values[highest]


def _halved(series: Floats, corners: Floats, size: Floats) -> tuple[Floats, Floats, Floats]:
    """Both halves of each box along its longest side: their series, corners and size."""
    axis = int(size.argmax())
    shift = np.eye(len(size))[axis] * size / 2
    both = np.moveaxis(np.tensordot(series, _HALVES, (axis + 1, 1)), -1, axis + 1)
    halves = np.concatenate(np.split(both, 2, axis=axis + 1))
    return halves, np.vstack([corners, corners + shift]), size - shift
