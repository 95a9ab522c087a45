"""Bounds the gradient function of a common normal kernel in two or three dimensions.

The rows enter once, when they are spread onto a lattice. On each box the lattice's sum is then all
but a polynomial, which lies below its largest Bernstein coefficient. Halving a box brings that
bound down by the function's own curvature, which near the optimum is very slight.
"""

import math

import numpy as np
from scipy.special import comb

from mixsieve.core.arrays import EPSILON, Floats, Indices
from mixsieve.core.blocks import heed_cancellation
from mixsieve.core.budget import Budget
from mixsieve.kernels.space import SpaceKernel
from mixsieve.solvers.proof.boxes import PRODUCT_COST, SUM_ROUNDING
from mixsieve.solvers.proof.peaks import Peaks
from mixsieve.solvers.proof.spreading import NODES_A_ROW, WIDTH, Lattice, lattice_shape, spread

# With fewer rows, evaluating them in every box costs no more.
MIN_ROWS = 500
MAX_NODES = 4e6
SIDE = 0.5
TERMS = 11
_BATCH_NUMBERS = 1 << 20
_MAX_HALVINGS = 90
_KEPT_POINTS = 2000
# A point above this share of the level is a peak, and is placed to so many kernel widths.
_PEAK = 0.9
_PEAK_RESOLUTION = 0.05

_ORDERS = np.arange(TERMS)
_NODES = (1 - np.cos(np.pi * (_ORDERS + 0.5) / TERMS)) / 2
_FROM_VALUES = np.linalg.inv(
    comb(TERMS - 1, _ORDERS) * _NODES[:, None] ** _ORDERS * (1 - _NODES[:, None]) ** _ORDERS[::-1]
)
# De Casteljau's rule gives the coefficients on the lower half, and mirrored on the upper one.
_LOWER_HALF = comb(_ORDERS[:, None], _ORDERS) / 2.0 ** _ORDERS[:, None]
_HALVES = np.vstack([_LOWER_HALF, _LOWER_HALF[::-1, ::-1]])
# Interpolation at Chebyshev's nodes errs by 2 (side/4)ᴺ |f⁽ᴺ⁾| / N!, and by Cramér's inequality a
# unit normal has |f⁽ᴺ⁾| < 1.09 √N!. The second term is for rounding in the change of basis.
FACTOR_ERROR = 2.18 * (SIDE / 4 / WIDTH) ** TERMS / math.sqrt(math.factorial(TERMS)) + float(
    4 * EPSILON * np.abs(_FROM_VALUES).sum(axis=1).max()
)


def suits(dual: SpaceKernel, tolerance: float, evaluations: float) -> bool:
    """Whether the rows are many, compact, and within the budget, and the tolerance not too fine."""
    p = dual.dimension
    return (
        dual.unit_gaussian
        and p <= 3
        and len(dual) >= MIN_ROWS
        and _spreading_cost(dual) <= evaluations
        and lattice_shape(dual.estimates).prod() <= MAX_NODES
        and _polynomial_error(p, dual.weights.sum() / WIDTH**p) <= tolerance / 4
    )


def prove_by_polynomials(
    dual: SpaceKernel, n: float, tolerance: float, evaluations: float, budget: Budget
) -> Peaks | None:
    """Like `prove_in_boxes`, for a `dual` that `suits`."""
    p, lattice = dual.dimension, spread(dual.estimates, dual.weights, dual.is_tuned)
    margin = (lattice.relative_error + SUM_ROUNDING) * (n + tolerance) + lattice.absolute_error
    margin += _polynomial_error(p, float(lattice.weights.sum()))
    if margin > tolerance / 3:
        return None
    # The maximum lies in the box around the rows. Corners at multiples of SIDE are exact.
    first, last = dual.bounding_box(n)
    edges = [
        SIDE * np.arange(low, high + 2)
        for low, high in zip(first // SIDE, last // SIDE, strict=True)
    ]
    boxes = _open_boxes(lattice, edges, n)
    search = _Halving(p, tolerance - 1.001 * margin, evaluations - _spreading_cost(dual))
    for some in np.array_split(boxes, len(boxes) * TERMS**p // _BATCH_NUMBERS + 1):
        corners = np.column_stack([own[index] for own, index in zip(edges, some.T, strict=True)])
        coefficients = _coefficients(lattice, lattice.weights, corners) - n
        if not search.settle(coefficients, corners, np.full(p, SIDE), budget):
            return None
    if search.values.max() > _PEAK * search.level:
        return Peaks(search.points[search.values > 0], search.values[search.values > 0])
    return Peaks(search.points, search.values, search.bound + margin)


def _spreading_cost(dual: SpaceKernel) -> float:
    return len(dual) * (dual.dimension * NODES_A_ROW + PRODUCT_COST * NODES_A_ROW**dual.dimension)


def _polynomial_error(dimension: int, total_weight: float) -> float:
    """Each of a node's factors is at most 1, and is off by `FACTOR_ERROR`."""
    return 1.001 * dimension * FACTOR_ERROR * total_weight


def _open_boxes(lattice: Lattice, edges: list[Floats], n: float) -> Indices:
    """(B, p) the boxes between the `edges` in which the sum may exceed n, in sorted order."""
    tops = lattice.weights
    for axis, places in enumerate(edges):
        tops = np.tensordot(tops, lattice.factors(axis, places), (0, 1))
    for axis in range(len(edges)):
        tops = np.maximum(np.delete(tops, 0, axis), np.delete(tops, -1, axis))
    # log sum + |θ − centre|² / (2 WIDTH²) is convex, so it peaks at a corner.
    return np.argwhere(tops * math.exp(len(edges) * (SIDE / WIDTH) ** 2 / 8) > n)


def _coefficients(lattice: Lattice, partial: Floats, corners: Floats, axis: int = 0) -> Floats:
    """(B, N, ..., N) for boxes with sorted `corners` (B, p), summing out one axis at a time."""
    starts, firsts = np.unique(corners[:, axis], return_index=True)
    bases = _FROM_VALUES @ lattice.factors(axis, starts[:, None] + SIDE * _NODES)
    if axis == corners.shape[1] - 1:
        return np.moveaxis(np.tensordot(partial, bases, (0, 2)), -2, 0)
    parts = [
        _coefficients(lattice, np.tensordot(partial, basis, (0, 1)), own, axis + 1)
        for basis, own in zip(bases, np.split(corners, firsts[1:]), strict=True)
    ]
    return np.concatenate(parts)


class _Halving:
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
                count = halves.size // _BATCH_NUMBERS + 1
                for batch in np.array_split(np.arange(len(halves)), count):
                    pending.append((halves[batch], places[batch], size, halvings + 1))
        return True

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
