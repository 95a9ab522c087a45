"""Trees over the rows, whose cuts are starts: Ward's own, and Ward's over the sieve's atoms."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.kernels.profiles import Gaussian
from mixsieve.selection.sieve.sketch import Sketcher

_MAX_LEAVES = 700
_MAX_ATOMS = 96


class Tree(NamedTuple):
    """Each row's `leaf` (n,), and the pairs of nodes (leaves − 1, 2) that join, as in SciPy."""

    leaf: Indices
    joins: Indices

    @property
    def leaves(self) -> int:
        return len(self.joins) + 1

    def cut(self, k: int) -> Indices:
        """(n,) each row's branch, of k."""
        made = self.leaves - k
        parents = np.arange(self.leaves + made)
        parents[self.joins[:made]] = self.leaves + np.arange(made)[:, None]
        for _ in range(self.leaves.bit_length()):
            parents = parents[parents]
        return np.unique(parents[: self.leaves], return_inverse=True)[1][self.leaf]


def ward_tree(points: Floats, weights: Floats) -> Tree:
    """Of evenly spaced rows, heavy ones more than once; each other row goes with its nearest."""
    count = int(min(_MAX_LEAVES, max(len(points), weights.sum())))
    places = (np.arange(count) + 0.5) * (weights.sum() / count)
    return _tree(points, points[np.searchsorted(weights.cumsum(), places)])


def sieve_tree(points: Floats, weights: Floats) -> Tree:
    """Of the atoms of a nonparametric fit with a narrow kernel, in the metric within its groups.

    The atoms have left the noise behind, and the rows' scatter about them is a first estimate of
    a component's covariance.
    """
    d, rows = points.shape[1], Data(points, weight=weights)
    most = max(2, min(_MAX_ATOMS, len(points) // 4))
    atoms, masses = Sketcher(rows, Gaussian(d), np.eye(d)).sketch(min(0.5, d / 16), most)
    residuals = points - atoms[cdist(points, atoms, "sqeuclidean").argmin(axis=1)]
    within = (residuals.T * weights) @ residuals / weights.sum()
    within += (0.01 * within.trace() / d + 1e-12) * np.eye(d)
    metric = np.linalg.cholesky(np.linalg.inv(within))
    copies = np.maximum(1, np.round(3 * _MAX_ATOMS * masses)).astype(int)
    return _tree(points @ metric, np.repeat(atoms @ metric, copies, axis=0))


def _tree(points: Floats, leaves: Floats) -> Tree:
    nearest = cdist(points, leaves, "sqeuclidean").argmin(axis=1)
    joins = linkage(leaves, "ward")[:, :2] if len(leaves) > 1 else np.empty((0, 2))
    return Tree(nearest, joins.astype(np.intp))
