"""Bounds the gradient function in several dimensions, by splitting boxes until each is low.

Every box is covered by a lattice. Within a cell, the function exceeds its largest corner by no
more than a bound on its concavity allows; cells that this does not settle are the next boxes.
"""

import math

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import total, totals
from mixsieve.core.budget import Budget
from mixsieve.kernels.space import SpaceKernel
from mixsieve.solvers.proof.peaks import ROUNDING, Peaks

MIN_BUDGET = 2e8
# A Gaussian's lattice points come from one matrix product, at about this fraction of the cost.
PRODUCT_COST = 1 / 50
# For sums over many rows and products of exponentials, as a share of n.
SUM_ROUNDING = 200 * ROUNDING
MAX_BOXES = 2_000_000
MAX_DIMENSION = 10
_KEPT_POINTS = 2000
_SMALLEST_BOX = 1e-9
# The largest exponent in that product. It neither overflows nor costs many digits.
_MAX_TILT = 100.0
# Cells along each side of a box, by dimension; beyond these, 2.
_GAUSSIAN_CELLS = {2: 6, 3: 4, 4: 3}
_OTHER_CELLS = {2: 3}


def default_budget(rows: int, atoms: int) -> float:
    """Evaluations worth a second or two, or a few more steps of a costly fit."""
    return max(MIN_BUDGET, 5.0 * atoms * rows)


def is_hopeless(dual: SpaceKernel, atoms: int, slack: float, evaluations: float) -> bool:
    """Whether the boxes around the atoms would alone exceed the budget.

    `slack` is the tolerance as a share of n. A cell stays open while it has a corner at a peak and
    is wider than about the root of that, so each level of halving has 2^p boxes for each atom.
    """
    p, cells = dual.dimension, _most_cells(dual)
    if p > MAX_DIMENSION:
        return True
    levels = max(0, math.log(p / (8 * slack)) / (2 * math.log(cells)) - 1)
    cost = (cells + 1) ** p * (PRODUCT_COST if dual.unit_gaussian else 1)
    per_pair = max(6.0**p * PRODUCT_COST, 2**p * levels * cost / 2)
    return atoms * len(dual) * per_pair > evaluations


def _most_cells(dual: SpaceKernel) -> int:
    return (_GAUSSIAN_CELLS if dual.unit_gaussian else _OTHER_CELLS).get(dual.dimension, 2)


def prove_in_boxes(
    dual: SpaceKernel, n: float, tolerance: float, evaluations: float, budget: Budget
) -> Peaks | None:
    """The highest points seen, with a bound within `tolerance` unless they stand in its way.

    Returns None if that would cost too much. One of the `evaluations` is the kernel of one row at
    one point.
    """
    p, (first, last) = dual.dimension, dual.bounding_box(n)
    # Lattice points are rounded too, which matters far from the origin.
    remoteness = np.maximum(-first, last) @ np.sqrt(dual.axis_precisions().max(axis=1))
    margin = n * (SUM_ROUNDING + ROUNDING * float(remoteness))
    if margin > tolerance / 3:
        return None
    level, bound = n + tolerance - 1.001 * margin, n
    low, size = first[None, :], np.maximum(last - first, _SMALLEST_BOX)
    most_cells = _most_cells(dual)
    points, values = np.empty((0, p)), np.empty(0)
    while len(low):
        cells = np.ceil(most_cells * size / size.max() - 0.25).clip(1).astype(np.intp)
        lattice = _Lattice(dual, size, cells)
        evaluations -= len(low) * lattice.cost * len(dual)
        if evaluations < 0 or size.max() < _SMALLEST_BOX:
            return None
        open_cells, count = [], 0
        for boxes in np.array_split(low, -(-len(low) // lattice.batch)):
            if budget.out_of_time or count > MAX_BOXES:
                return None
            corners, tops = lattice.evaluate(boxes)
            is_open = ~(tops <= level)
            bound = max(bound, tops.max(where=~is_open, initial=n))
            box, *cell = np.nonzero(is_open)
            open_cells.append(boxes[box] + np.transpose(cell) * lattice.step)
            count += len(box)
            points = np.vstack([points, boxes + lattice.offsets[corners.argmax(axis=1)]])
            values = np.append(values, corners.max(axis=1) - n)
            if len(values) > 2 * _KEPT_POINTS:
                highest = np.argpartition(-values, _KEPT_POINTS)[:_KEPT_POINTS]
                points, values = points[highest], values[highest]
        if values.max() > 0.6 * tolerance:
            return Peaks(points[values > 0], values[values > 0])
        low, size = np.vstack(open_cells), lattice.step
    return Peaks(points, values, bound - n + margin)


class _Lattice:
    """Divides boxes of one `size` (p,) into `cells` (p,) along each side, at T `offsets`."""

    def __init__(self, dual: SpaceKernel, size: Floats, cells: Indices) -> None:
        self.dual, self.size, self.step = dual, size, size / cells
        self.shape = tuple(cells + 1)
        self.offsets = np.indices(self.shape).reshape(len(size), -1).T * self.step
        reach = np.abs(dual.estimates).max(axis=1) + size
        self.by_product = dual.unit_gaussian and reach @ size < 2 * _MAX_TILT
        self.cost = 1 + len(self.offsets) * (PRODUCT_COST if self.by_product else 1)
        self.batch = max(1, min(512, (1 << 20 if self.by_product else 512) // len(self.offsets)))

    def evaluate(self, low: Floats) -> tuple[Floats, Floats]:
        """The sum at the lattice points (B, T) of boxes `low` (B, p), and a bound in each cell."""
        corners = self._by_product(low) if self.by_product else self._directly(low)
        tops = corners.reshape(-1, *self.shape)
        for axis in range(1, tops.ndim):
            before = (slice(None),) * axis
            tops = np.maximum(tops[(*before, slice(1, None))], tops[(*before, slice(-1))])
        if self.dual.unit_gaussian:
            # log sum + |θ − centre|²/2 is convex, so it peaks at a corner. The constant stands
            # for terms lost to underflow.
            tops = (tops + 1e-200) * np.exp(self.step @ self.step / 8)
            if self.step.max() < 1:
                return corners, tops
        per_box = (-1,) + (1,) * len(self.step)
        parts = self.dual.blocks(len(low) * len(self.step))
        supremum, concavity = totals(lambda part: part.box_bounds(low, self.size), parts)
        if not self.dual.unit_gaussian:
            tops = tops + (concavity @ self.step**2 / 8).reshape(per_box)
        return corners, np.fmin(tops, supremum.reshape(per_box))

    def _directly(self, low: Floats) -> Floats:
        points = (low[:, None] + self.offsets).reshape(-1, low.shape[1])
        return self.dual.weighted_sum(points).reshape(len(low), -1)

    def _by_product(self, low: Floats) -> Floats:
        """Uses f(y | c + t) = f(y | c) × exp(y·t) × exp(−c·t − |t|²/2) about each centre c."""
        centres, offsets = low + self.size / 2, self.offsets - self.size / 2

        def of_block(part: SpaceKernel) -> Floats:
            return part.likelihood(centres) @ (np.exp(offsets @ part.estimates) * part.weights).T

        sums = total(of_block, self.dual.blocks(max(len(low), len(offsets))))
        sums *= np.exp(-centres @ offsets.T - np.vecdot(offsets, offsets) / 2)
        return sums
