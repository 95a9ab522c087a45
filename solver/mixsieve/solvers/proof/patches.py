"""Bounds the gradient function of normal rows with errors of their own, in two dimensions.

The rows enter once for each patch, in which a polynomial of high degree stands for their sum. It
gives the values on the patch's small boxes, whose polynomials of low degree `halving` bounds.
"""

import math
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from mixsieve.core.arrays import EPSILON, LOG_FLOOR, Floats, Indices
from mixsieve.core.blocks import each, total
from mixsieve.core.budget import Budget
from mixsieve.kernels.elliptical import EllipticalKernel
from mixsieve.kernels.profiles import Gaussian
from mixsieve.kernels.space import SpaceKernel
from mixsieve.solvers.proof import chebyshev
from mixsieve.solvers.proof.bernstein import MIN_ROWS
from mixsieve.solvers.proof.boxes import PRODUCT_COST, SUM_ROUNDING
from mixsieve.solvers.proof.halving import FROM_VALUES, NODES, TERMS, Halving, interpolation_error
from mixsieve.solvers.proof.peaks import ROUNDING, Peaks

# The default budget, in evaluations for each row: enough for some dozens of patches.
BUDGET_A_ROW = 20_000
BOXES = 8
# A first patch is about so many errors wide, for all but the most precise rows.
_FIRST_SIDE = 7.0
_MAX_PATCHES = 20_000
_BOUND_COST = 10
_TUNED_COST = 1 / 5

_PATCH_NODES = (1 + chebyshev.NODES) / 2
_DEGREE = chebyshev.NODE_COUNT - 1
# (BOXES, TERMS, patch's nodes) from the values along a side of a patch to those on its boxes.
_TO_BOXES = chebvander(
    2 * (np.arange(BOXES)[:, None] + NODES) / BOXES - 1, _DEGREE
) @ np.linalg.inv(chebvander(chebyshev.NODES, _DEGREE))
# Interpolation at N of Chebyshev's nodes magnifies an error at most 1 + (2/π) log N times.
_PATCH_GAIN, _BOX_GAIN = (1 + 2 / math.pi * math.log(count) for count in (_DEGREE + 1, TERMS))
_BASIS_ROUNDING = 2 * TERMS * EPSILON * float(np.abs(FROM_VALUES).sum(axis=1).max()) ** 2


class _Patch(NamedTuple):
    """On its boxes, the sum of all rows is at most `error` above the polynomials of its `rows`."""

    corner: Floats
    size: Floats
    rows: Indices
    error: float


def suits(dual: SpaceKernel) -> bool:
    is_normal = isinstance(dual, EllipticalKernel) and isinstance(dual.profile, Gaussian)
    return is_normal and dual.dimension == 2 and len(dual) >= MIN_ROWS


def prove_in_patches(
    dual: EllipticalKernel, n: float, tolerance: float, evaluations: float, budget: Budget
) -> Peaks | None:
    """Like `prove_in_boxes`, for a `dual` that `suits`."""
    first, last = dual.bounding_box(n)
    # Nodes are rounded too, which matters far from the origin.
    remoteness = float(np.maximum(-first, last) @ np.sqrt(dual.axis_precisions().max(axis=1)))
    depth = math.log(max(dual.weights.sum() / n, 1)) + 1
    rounding = SUM_ROUNDING + ROUNDING * remoteness + dual.rounding(depth)
    margin = (n + tolerance) * rounding * (_PATCH_GAIN * _BOX_GAIN) ** 2
    if margin > tolerance / 6:
        return None
    planned = _plan(dual, first, last, n, tolerance / 6, evaluations)
    if planned is None:
        return None
    patches, evaluations = planned
    margin += max((patch.error for patch in patches), default=0.0)
    search = Halving(2, tolerance - 1.001 * margin, evaluations)
    for patch, series in zip(patches, each(partial(_series, dual, n), patches), strict=True):
        steps = patch.size / BOXES
        corners = patch.corner + steps * np.array([*product(range(BOXES), repeat=2)])
        if not search.settle(series, corners, steps, budget):
            return None
    return search.peaks(margin)


def _plan(
    dual: EllipticalKernel, first: Floats, last: Floats, n: float, error: float, evaluations: float
) -> tuple[list[_Patch], float] | None:
    """Patches within this `error`, outside which the sum is at most n, and the evaluations left."""
    wanted = _FIRST_SIDE / np.sqrt(np.quantile(dual.axis_precisions(), 0.99, axis=1))
    # With so few bits, the corners of all boxes are exact and leave no gap.
    fraction, exponent = np.frexp(wanted)
    size = np.ldexp(np.floor(16 * fraction) / 16, exponent)
    if (last // size - first // size + 1).prod() > _MAX_PATCHES:
        return None
    edges = map(np.arange, first // size, last // size + 1)
    corners, patches = size * np.array([*product(*edges)]), []
    cost = chebyshev.NODE_COUNT**2 * (_TUNED_COST if dual.is_tuned else 1)
    if dual.is_separable:
        cost = 2 * chebyshev.NODE_COUNT + chebyshev.NODE_COUNT**2 * PRODUCT_COST
    while len(corners):
        evaluations -= _BOUND_COST * len(corners) * len(dual)
        if evaluations < 0:
            return None
        found = [
            patch for patch in each(partial(_patch, dual, n, error, size), [*corners]) if patch
        ]
        patches += [patch for patch in found if patch.error <= error]
        evaluations -= cost * sum(len(patch.rows) for patch in found if patch.error <= error)
        size = size / 2
        coarse = np.reshape(
            [patch.corner for patch in found if not patch.error <= error], (-1, 1, 2)
        )
        corners = (coarse + size * np.array([*product(range(2), repeat=2)])).reshape(-1, 2)
    return (patches, evaluations) if patches and evaluations >= 0 else None


def _patch(
    dual: EllipticalKernel, n: float, error: float, size: Floats, corner: Floats
) -> _Patch | None:
    """None if the sum is plainly at most n there."""
    parts = [part.nearest_squared_distance(corner[None], size)[0] for part in dual.blocks(8)]
    roots = np.exp(np.maximum(-np.concatenate(parts) / 4, LOG_FLOOR / 2))
    tops = dual.weights * roots**2
    if tops.sum() * (1 + 1e-9) <= n:
        return None
    is_near = tops > error / (4 * len(dual))
    rows = np.flatnonzero(is_near)
    lengths = (size[:, None] / 4) ** 2 * dual.axis_precisions()[:, rows]

    def off_by(nodes: int, lengths: Floats, gain: float) -> float:
        # One axis adds its error, and the other its error as interpolated along the first.
        by_axis = lengths ** (nodes / 2) @ (dual.weights * roots)[rows]
        return float(interpolation_error(nodes) * (by_axis.max() + gain * by_axis.min()))

    own = _BOX_GAIN**2 * off_by(chebyshev.NODE_COUNT, lengths, _PATCH_GAIN)
    own += off_by(TERMS, lengths / BOXES**2, _BOX_GAIN)
    return _Patch(corner, size, rows, 1.001 * (own + float(tops[~is_near].sum())))


def _series(dual: EllipticalKernel, n: float, patch: _Patch) -> Floats:
    """(BOXES², TERMS, TERMS) Bernstein coefficients, no lower than those of the sum less n."""
    near = dual.take(patch.rows)
    nodes = patch.corner[:, None] + patch.size[:, None] * _PATCH_NODES
    if dual.is_separable:
        sums = total(lambda part: part.on_grid(nodes), near.blocks(nodes.size))
    else:
        sums = near.weighted_sum(np.array([*product(*nodes)])).reshape(nodes.shape[1], -1)
    values = _TO_BOXES[:, None] @ (sums - n) @ _TO_BOXES.mT
    slack = _BASIS_ROUNDING * np.abs(values).max(axis=(2, 3), keepdims=True)
    return np.reshape(FROM_VALUES @ values @ FROM_VALUES.T + slack, (-1, TERMS, TERMS))
