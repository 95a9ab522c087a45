"""Distances and directions in the metric of the information, where a kernel is one unit wide."""

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each, row_blocks
from mixsieve.kernels import Expansion


def principal_axes(expansion: Expansion) -> tuple[Floats, Floats]:
    """Axes T (m, p, p) and concavities κ (m, p): Tᵀ information T = I, Tᵀ hessian T = −diag κ.

    A coordinate without information, on a boundary or far from every row, gets a zero axis.
    """
    information, hessian = expansion.information, expansion.hessian
    diagonal = np.diagonal(information, axis1=1, axis2=2)
    if diagonal.shape[1] == 1:
        axes = np.where(information > 1e-290, information**-0.5, 0)
        return axes, np.nan_to_num(-hessian * axes**2)[:, 0]
    informed = diagonal > 1e-290
    usable = informed[:, :, None] & informed[:, None, :]
    identity = np.eye(diagonal.shape[1])
    if np.count_nonzero(information) == np.count_nonzero(diagonal):
        whitener = np.where(usable, identity * diagonal[:, None] ** -0.5, 0)
    else:
        definite = np.where(usable, information * (1 + 1e-13 * identity), identity)
        whitener = np.linalg.inv(np.linalg.cholesky(definite)).mT * usable
    concavity, rotation = np.linalg.eigh(-(whitener.mT @ hessian @ whitener))
    return whitener @ rotation, concavity


def scoring_moves(expansion: Expansion) -> Floats:
    """(m, p) each atom's step of Fisher scoring, which for a normal or t kernel is EM's."""
    axes, _ = principal_axes(expansion)
    return (axes @ axes.mT @ expansion.gradient[:, :, None])[:, :, 0]


def neighbours(points: Floats, count: int) -> Indices:
    """(m, at most count) each point's nearest others; on a line, the one to either side."""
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
    found = nearest_points(points, count + 1)
    # Among equal points, a point need not come first in its own list.
    return np.where(found[:, 1:] == own[:, None], found[:, :1], found[:, 1:])


def nearest_points(points: Floats, count: int) -> Indices:
    """(m, at most count) the points nearest to each, itself included, for m and count above 1."""
    tree, count = KDTree(points), min(count, len(points))
    # In many dimensions a tree is no faster than comparing all pairs, so go in blocks.
    blocks = row_blocks(len(points), points.shape[1])
    return np.vstack(list(each(lambda block: tree.query(points[block], count)[1], blocks)))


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
