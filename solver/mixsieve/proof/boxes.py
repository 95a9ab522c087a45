"""Bounds the gradient function in several dimensions, by splitting boxes until each is low.

Every box is covered by a lattice. Within a cell, the function exceeds its largest corner by no
more than a bound on its concavity allows; cells that this does not settle are the next boxes.
"""

import numpy as np

from mixsieve.arrays import Floats, Indices
from mixsieve.blocks import BLOCK_ELEMENTS, total, totals
from mixsieve.budget import Budget
from mixsieve.kernels.space import SpaceKernel
from mixsieve.kernels.spherical import SphericalKernel
from mixsieve.proof.peaks import ROUNDING, Peaks

# Default budgets. A product of one-dimensional factors costs far less than an exponential.
DEFAULT_BUDGET = 3e8
DEFAULT_PRODUCT_BUDGET = 4e9
MAX_BOXES = 2_000_000
MAX_DIMENSION = 10
_MAX_VIOLATIONS = 200
# Cells along each side of a box, by dimension; beyond these, 2.
_CELLS = {2: 12, 3: 5, 4: 3}


def prove_in_boxes(
    dual: SpaceKernel, n: float, tolerance: float, evaluations: float | None, budget: Budget
) -> Peaks | None:
    """A bound within `tolerance`, or points that stand in its way, or None if it costs too much.

    One evaluation is the kernel of one row at one point.
    """
    p = dual.dimension
    separable = isinstance(dual, SphericalKernel) and dual.gaussian
    if evaluations is None:
        evaluations = DEFAULT_PRODUCT_BUDGET if separable else DEFAULT_BUDGET
    if p > MAX_DIMENSION:
        return None
    margin = 100 * ROUNDING * n
    level, bound = n + tolerance - margin, n
    first, last = dual.bounding_box(n)
    low, size = first[None, :], np.maximum(last - first, 1e-9)
    while len(low):
        cells = np.ceil(_CELLS.get(p, 2) * size / size.max() - 0.25).clip(1).astype(np.intp)
        evaluations -= len(low) * len(dual) * float(np.prod(cells + 1.0))
        if evaluations < 0 or len(low) > MAX_BOXES or size.max() < 1e-9 or budget.out_of_time:
            return None
        lattice = _Lattice(dual, size, cells, separable, level)
        chunk = max(1, 4 * BLOCK_ELEMENTS // (lattice.width * min(len(dual), 2048)))
        open_cells, points, values = [], [], []
        for start in range(0, len(low), chunk):
            boxes = low[start : start + chunk]
            corners, tops = lattice.evaluate(boxes)
            is_open = ~(tops <= level)
            bound = max(bound, tops.max(where=~is_open, initial=n))
            box, *cell = np.nonzero(is_open)
            open_cells.append(boxes[box] + np.transpose(cell) * lattice.step)
            flat = corners.reshape(len(boxes), -1)
            high = np.flatnonzero(flat.max(axis=1) > n + 0.6 * tolerance)
            points.append(boxes[high] + lattice.offsets[flat[high].argmax(axis=1)])
            values.append(flat[high].max(axis=1) - n)
        if len(heights := np.concatenate(values)):
            worst = np.argsort(-heights)[:_MAX_VIOLATIONS]
            return Peaks(np.vstack(points)[worst], heights[worst])
        low, size = np.vstack(open_cells), lattice.step
    return Peaks(low, np.empty(0), min(bound - n + margin, tolerance))


class _Lattice:
    """Divides boxes of one `size` (p,) into `cells` (p,) along each side."""

    def __init__(
        self, dual: SpaceKernel, size: Floats, cells: Indices, separable: bool, level: float
    ) -> None:
        self.dual, self.size, self.step, self.level = dual, size, size / cells, level
        self.shape = tuple(cells + 1)
        self.ticks = [
            np.arange(count + 1) * step for count, step in zip(cells, self.step, strict=True)
        ]
        self.offsets = np.indices(self.shape).reshape(len(size), -1).T * self.step
        self.separable = separable
        self.width = 2 * int(len(self.offsets) ** 0.5) if separable else len(self.offsets)

    def evaluate(self, low: Floats) -> tuple[Floats, Floats]:
        """The sum at the lattice points of boxes `low` (B, p), and a bound in each cell."""
        parts = self.dual.blocks(self.width * len(low))
        corners = total(lambda part: self._values(part, low), parts).reshape(-1, *self.shape)
        tops = corners
        for axis in range(1, corners.ndim):
            before = (slice(None),) * axis
            tops = np.maximum(tops[(*before, slice(1, None))], tops[(*before, slice(-1))])
        per_box = (-1,) + (1,) * len(self.step)
        if self.separable:
            # log sum + |θ|²/2 is convex, so it peaks at a corner.
            tops = tops * np.exp(self.step @ self.step / 8)
            if self.step.max() < 1:
                return corners, tops
        supremum, concavity = totals(lambda part: part.box_bounds(low, self.size), parts)
        if not self.separable:
            tops = tops + (concavity @ self.step**2 / 8).reshape(per_box)
        return corners, np.fmin(tops, supremum.reshape(per_box))

    def _values(self, part: SpaceKernel, low: Floats) -> Floats:
        if not self.separable:
            return (
                part.likelihood((low[:, None] + self.offsets).reshape(-1, low.shape[1]))
                @ part.weights
            )
        # Raising tiny factors keeps the bound valid where their product would underflow.
        floor, factors = -600 / low.shape[1], []
        for y, starts, ticks in zip(part.estimates, low.T, self.ticks, strict=True):
            distinct, index = np.unique(starts, return_inverse=True)
            logs = y - (distinct[:, None] + ticks)[:, :, None]
            logs *= logs
            logs *= -0.5
            factors.append(np.exp(np.maximum(logs, floor, out=logs), out=logs)[index])
        factors[0] *= part.weights
        half = len(factors) // 2
        return _products(factors[:half]) @ _products(factors[half:]).mT


def _products(factors: list[Floats]) -> Floats:
    """(B, t₁ × t₂ × …, d) every product of one row from each of the factors (B, tⱼ, d)."""
    product = factors[0]
    for factor in factors[1:]:
        product = (product[:, :, None] * factor[:, None]).reshape(len(factor), -1, factor.shape[2])
    return product
