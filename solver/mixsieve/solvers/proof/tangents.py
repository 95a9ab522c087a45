"""Bounds the gradient function of log-concave units whose atoms have several coordinates.

Each unit's log-likelihood lies under its tangent plane at a box's centre. The sum of the planes'
exponentials is convex, and so largest at a corner.
"""

from itertools import product

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import each, total
from mixsieve.core.budget import Budget
from mixsieve.kernels.wrapped import UnitKernel
from mixsieve.solvers.proof.peaks import ROUNDING, Peaks

MAX_DIMENSION = 4
# A row's value and derivatives, in kernel evaluations.
_COST = 2
_BATCH = 128
_FACE_CELLS = 8
_MAX_DOUBLINGS = 8
_SMALLEST_BOX = 1e-9
_KEPT_POINTS = 200


def prove_by_tangents(
    dual: UnitKernel, n: float, tolerance: float, evaluations: float, budget: Budget
) -> Peaks | None:
    """As `prove_in_boxes`, for a kernel that `is_concave`."""
    if dual.dimension > MAX_DIMENSION or (box := _bounding_box(dual, n, evaluations)) is None:
        return None
    centres, radii, evaluations = box[0][None], box[1], box[2]
    margin = 200 * ROUNDING * n
    level, bound = n + tolerance - 1.001 * margin, n
    points, values = np.empty((0, dual.dimension)), np.empty(0)
    while len(centres):
        evaluations -= _COST * len(centres) * dual.units.row_count
        if evaluations < 0 or radii.max() < _SMALLEST_BOX or budget.out_of_time:
            return None
        batches = np.array_split(centres, -(-len(centres) // _BATCH))
        sums = np.hstack([_at_corners(dual, batch, radii) for batch in batches])
        heights, tops = sums[0], sums[1:].max(axis=0)
        is_open = ~(tops <= level)
        bound = max(bound, tops.max(where=~is_open, initial=n))
        points, values = np.vstack([points, centres]), np.append(values, np.nan_to_num(heights) - n)
        highest = np.argsort(-values)[:_KEPT_POINTS]
        points, values = points[highest], values[highest]
        if values[0] > 0.6 * tolerance:
            return Peaks(points[values > 0], values[values > 0])
        is_cut = radii > radii.max() / 2
        radii = np.where(is_cut, radii / 2, radii)
        moves = np.array(
            [*product(*([-r, r] if cut else [0] for r, cut in zip(radii, is_cut, strict=True)))]
        )
        centres = (centres[is_open, None] + moves).reshape(-1, dual.dimension)
    return Peaks(points, values, bound - n + margin)


def _at_corners(dual: UnitKernel, centres: Floats, radii: Floats) -> Floats:
    """(1 + 2^p, B) the sum at the boxes' centres (B, p), and then its bound at each corner."""
    # A little wider, so that the rounding of the centres leaves no gap between boxes.
    reach = radii + 4 * np.spacing(np.abs(centres).max(axis=0) + radii)
    offsets = np.vstack([np.zeros(len(radii)), [*product(*zip(-reach, reach, strict=True))]])

    def of_block(part: UnitKernel) -> Floats:
        logs, scores = part.tangents(centres)
        sums: Floats = np.exp(logs[:, None] + offsets @ scores) @ part.weights
        return sums.T.copy()

    return total(of_block, dual.blocks(len(centres) * len(offsets)))


def _bounding_box(
    dual: UnitKernel, n: float, evaluations: float
) -> tuple[Floats, Floats, float] | None:
    """The centre and radii (p,) of a box beyond which the sum is at most n, and what is left.

    A concave function that is lower on all of a box's surface than at some point inside is no
    higher beyond it. A unit of which that cannot be said counts with its ceiling.
    """
    low, high = dual.estimates.min(axis=1), dual.estimates.max(axis=1)
    centre, radii, p = (low + high) / 2, (high - low) / 2 + 4, dual.dimension
    ceiling, ticks = dual.log_ceiling(), (2 * np.arange(_FACE_CELLS) + 1) / _FACE_CELLS - 1
    for _ in range(_MAX_DOUBLINGS):
        evaluations -= _COST * 2 * p * _FACE_CELLS ** (p - 1) * dual.units.row_count
        if evaluations < 0:
            return None
        highest = np.full(len(dual), -np.inf)
        for axis in range(p):
            sides = [[-1, 1] if other == axis else ticks for other in range(p)]
            cells = centre + radii * np.array([*product(*sides)])
            reach = np.where(np.arange(p) == axis, 0, radii * (1.001 / _FACE_CELLS))

            def of_block(part: UnitKernel, cells: Floats = cells, reach: Floats = reach) -> Floats:
                logs, scores = part.tangents(cells)
                tops: Floats = (logs + reach @ np.abs(scores)).max(axis=0)
                return tops

            tops = np.concatenate(list(each(of_block, dual.blocks(len(cells) * p))))
            highest = np.maximum(highest, tops)
        if dual.weights @ np.exp(np.where(highest < -1e-3, highest, ceiling)) <= 0.99 * n:
            return centre, radii, evaluations
        radii = 2 * radii
    return None
