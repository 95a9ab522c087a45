"""Distances and directions in the metric of the information, where a kernel is one unit wide."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import BLOCK_ELEMENTS, each, row_blocks
from mixsieve.kernels import Expansion, compiled

_MANY_MATRICES = 16
_MATRICES_A_PART = 256


def principal_axes(expansion: Expansion, is_tuned: bool = False) -> tuple[Floats, Floats]:
    """Axes T (m, p, p) and concavities κ (m, p): Tᵀ information T = I, Tᵀ hessian T = −diag κ.

    A coordinate without information, on a boundary or far from every row, gets a zero axis.
    """
    hessian, whitener = expansion.hessian, _whitener(expansion.information)
    if hessian.shape[1] == 1:
        return whitener, np.nan_to_num(-hessian * whitener**2)[:, 0]
    eigh = _eigh_by_rotations if is_tuned and len(hessian) >= _MANY_MATRICES else np.linalg.eigh
    concavity, rotation = eigh(-(whitener.mT @ hessian @ whitener))
    return whitener @ rotation, concavity


def _whitener(information: Floats) -> Floats:
    diagonal = np.diagonal(information, axis1=1, axis2=2)
    informed, identity = diagonal > 1e-290, np.eye(diagonal.shape[1])
    if np.count_nonzero(information) == np.count_nonzero(diagonal):
        return identity * np.where(informed, diagonal**-0.5, 0)[:, None]
    usable = informed[:, :, None] & informed[:, None, :]
    definite = np.where(usable, information * (1 + 1e-13 * identity), identity)
    whitener: Floats = np.linalg.inv(np.linalg.cholesky(definite)).mT * usable
    return whitener


def _eigh_by_rotations(matrices: Floats) -> tuple[Floats, Floats]:
    """Like `numpy.linalg.eigh`, for entries of about 1, and far faster on small matrices."""
    matrices, values = np.ascontiguousarray(matrices), np.empty(matrices.shape[:2])
    vectors, diagonalize = np.empty_like(matrices), compiled.eigen.diagonalize
    parts = row_blocks(len(values), BLOCK_ELEMENTS // _MATRICES_A_PART)
    list(each(lambda part: diagonalize(matrices[part], values[part], vectors[part]), parts))
    return values, vectors


def scoring_moves(expansion: Expansion) -> Floats:
    """(m, p) each atom's step of Fisher scoring, which for a normal or t kernel is EM's."""
    axes = _whitener(expansion.information)
    return (axes @ axes.mT @ expansion.gradient[:, :, None])[:, :, 0]


def reach(expansion: Expansion, widths: float) -> float:
    """A distance that holds about so many kernel `widths` around any of the points."""
    precisions = np.diagonal(expansion.information, axis1=1, axis2=2) / expansion.value[:, None]
    return float(2 * widths / np.sqrt(precisions.min(where=precisions > 0, initial=1e300)))


def neighbours(points: Floats, count: int, within: float = np.inf) -> Indices:
    """(m, at most count) each point's nearest others; on a line, the one to either side.

    The search is much quicker `within` a short distance. Beyond that it may name any other.
    """
    if len(points) == 1:
        return np.empty((1, 0), np.intp)
    own = np.arange(len(points))
    if points.shape[1] == 1:
        # Order says more than distance here, since widths vary along the line.
        order, last = np.argsort(points[:, 0]), len(points) - 1
        nearest = np.empty((len(points), 2), np.intp)
        nearest[order, 0] = order[np.abs(own - 1)]
        nearest[order, 1] = order[last - np.abs(last - 1 - own)]
        return nearest
    found = nearest_points(points, count + 1, within)
    found = np.where(found < len(points), found, (own[:, None] + 1) % len(points))
    # Among equal points, a point need not come first in its own list.
    return np.where(found[:, 1:] == own[:, None], found[:, :1], found[:, 1:])


def nearest_points(points: Floats, count: int, within: float = np.inf) -> Indices:
    """(m, at most count) the points nearest to each, itself included, for m and count above 1.

    The index m stands for those that are not `within` that distance.
    """
    tree, count = KDTree(points), min(count, len(points))
    # In many dimensions a tree is no faster than comparing all pairs, so go in blocks.
    blocks = row_blocks(len(points), 16 * points.shape[1])
    query = partial(tree.query, k=count, distance_upper_bound=within)
    return np.vstack(list(each(lambda block: query(points[block])[1], blocks)))


def centres_of_mass(points: Floats, masses: Floats, labels: Indices) -> tuple[Floats, Floats]:
    """The centre (c, p) and the mass (c,) of each group; `labels` (m,) run from 0 to c − 1."""
    joint = np.bincount(labels, masses).astype(float)
    sums = np.column_stack([np.bincount(labels, masses * axis) for axis in points.T])
    return sums / joint[:, None], joint


def separations(points: Floats, others: Indices, expansion: Expansion) -> Floats:
    """(m, c) squared distances to the points `others` (m, c), in each point's own metric.

    A point on a boundary has no metric: it is near only to its equals.
    """
    steps = points[others] - points[:, None]
    squared = np.vecdot(steps @ expansion.information, steps) / expansion.value[:, None]
    return np.where(steps.any(axis=2), np.where(squared > 0, squared, np.inf), 0)
