"""Links each atom of a path's level to an atom of the level before."""

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each
from mixsieve.data import Data
from mixsieve.posterior import Mixture
from mixsieve.posterior.evaluation import shares_of

# EM can leave mass on every point of a fine grid, and all pairs of those would not fit in memory.
_MAX_PAIRS = 1 << 23


def likeliest_parents(rows: Data, wide: Mixture, narrow: Mixture) -> tuple[int, ...]:
    """For each atom of `narrow`, the atom of `wide` with which it shares most posterior mass."""
    kernels = [level.model.kernel(level.conditioned(rows)) for level in (wide, narrow)]

    def shares(block: slice | Indices) -> tuple[Indices, Floats, Indices, Floats]:
        above, below = (kernel.take(block) for kernel in kernels)
        parents, of_parents = shares_of(above, wide.mixing)
        children, of_children = shares_of(below, narrow.mixing)
        return parents, of_parents.of_atoms, children, of_children.of_atoms * below.weights

    blocks = kernels[0].local_blocks(wide.n_components + narrow.n_components)
    found: list[int] = []
    step = _MAX_PAIRS // wide.n_components + 1
    for first in range(0, narrow.n_components, step):
        shared = np.zeros((min(step, narrow.n_components - first), wide.n_components))
        for parents, of_parents, children, of_children in each(shares, blocks):
            own = (children >= first) & (children < first + step)
            shared[np.ix_(children[own] - first, parents)] += of_children[own] @ of_parents.T
        found += shared.argmax(axis=1).tolist()
    return tuple(found)


def nearest_parents(rows: Data, wide: Mixture, narrow: Mixture) -> tuple[int, ...]:
    """By distance in kernel widths, at a cost that the rows do not enter."""
    to_working = wide.model.kernel(wide.conditioned(rows.take(slice(1)))).to_working
    _, nearest = KDTree(to_working(wide.atoms)).query(to_working(narrow.atoms))
    return tuple(np.asarray(nearest).tolist())
