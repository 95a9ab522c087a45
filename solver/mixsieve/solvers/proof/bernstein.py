"""Bounds the gradient function of a common normal kernel in two or three dimensions.

The rows enter once, when they are spread onto a lattice. On each box the lattice's sum is then all
but a polynomial, which `halving` bounds.
"""

import math

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats, Indices
from mixsieve.core.budget import Budget
from mixsieve.kernels.space import SpaceKernel
from mixsieve.solvers.proof.boxes import PRODUCT_COST, SUM_ROUNDING
from mixsieve.solvers.proof.halving import (
    BATCH_NUMBERS,
    FROM_VALUES,
    NODES,
    TERMS,
    Halving,
    interpolation_error,
)
from mixsieve.solvers.proof.peaks import Peaks
from mixsieve.solvers.proof.spreading import NODES_A_ROW, WIDTH, Lattice, lattice_shape, spread

# With fewer rows, evaluating them in every box costs no more.
MIN_ROWS = 500
MAX_NODES = 4e6
SIDE = 0.5
# The second term is for rounding in the change of basis.
FACTOR_ERROR = interpolation_error(TERMS) * (SIDE / 4 / WIDTH) ** TERMS + float(
    4 * EPSILON * np.abs(FROM_VALUES).sum(axis=1).max()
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
    search = Halving(p, tolerance - 1.001 * margin, evaluations - _spreading_cost(dual))
    for some in np.array_split(boxes, len(boxes) * TERMS**p // BATCH_NUMBERS + 1):
        corners = np.column_stack([own[index] for own, index in zip(edges, some.T, strict=True)])
        coefficients = _coefficients(lattice, lattice.weights, corners) - n
        if not search.settle(coefficients, corners, np.full(p, SIDE), budget):
            return None
    return search.peaks(margin)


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
    bases = FROM_VALUES @ lattice.factors(axis, starts[:, None] + SIDE * NODES)
    if axis == corners.shape[1] - 1:
        return np.moveaxis(np.tensordot(partial, bases, (0, 2)), -2, 0)
    parts = [
        _coefficients(lattice, np.tensordot(partial, basis, (0, 1)), own, axis + 1)
        for basis, own in zip(bases, np.split(corners, firsts[1:]), strict=True)
    ]
    return np.concatenate(parts)
