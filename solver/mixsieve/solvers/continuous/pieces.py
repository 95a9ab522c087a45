"""Splits a problem with many atoms into pieces that hardly see each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each
from mixsieve.kernels import SmoothKernel
from mixsieve.solvers.continuous.state import MixtureState

MAX_PIECE_ATOMS = 80
MAX_SPARSE_ATOMS = 1000
# Atoms are linked by a row that they explain within this many log units of each other. Pieces
# at the first distance are independent to the last digit; the others only give a good start.
LINK_DISTANCES = (40.0, 15.0, 5.0)


def separate(current: MixtureState) -> list[MixtureState]:
    """Problems whose solutions, put together, nearly solve this one. Often just this one."""
    # Sparse steps cost no more for the whole than for its pieces, and need fewer rounds.
    is_sparse = current.kernel.is_tuned and current.kernel.dimension > 3
    if len(current) <= (MAX_SPARSE_ATOMS if is_sparse else 1.5 * MAX_PIECE_ATOMS):
        return [current]
    kernel, owners = current.kernel, np.empty(len(current.kernel), np.intp)

    def links_of(rows: slice | Indices) -> list[NDArray[Any]]:
        owners[rows], *links = _links(kernel.take(rows), current.atoms)
        return links

    links = list(each(links_of, kernel.local_blocks(len(current))))
    first, second, distance = (np.concatenate(part) for part in zip(*links, strict=True))
    for reach in LINK_DISTANCES:
        near = distance < reach
        graph = coo_array((near[near], (first[near], second[near])), shape=(len(current),) * 2)
        components = connected_components(graph, directed=False)[1]
        sizes = np.bincount(components)
        if sizes.max() <= 0.6 * len(current):
            break
    else:
        return [current]
    # Small components share a piece, since each piece has a fixed cost.
    labels = (np.cumsum(sizes) // MAX_PIECE_ATOMS)[components]
    return [
        MixtureState(
            current.kernel.take(np.flatnonzero(labels[owners] == label)),
            current.atoms[labels == label],
            current.masses[labels == label],
        )
        for label in np.unique(labels[owners])
    ]


def _links(kernel: SmoothKernel, atoms: Floats) -> tuple[Indices, Indices, Indices, Floats]:
    """Each row's best atom (d,), and the links from those atoms: both ends and the distance."""
    near = kernel.within_reach(atoms, 3 * LINK_DISTANCES[0])
    near = near if len(near) else np.arange(len(atoms))
    logs = kernel.log_likelihood(atoms[near])
    owners = logs.argmax(axis=0)
    order = np.argsort(owners, kind="stable")
    distinct, firsts = np.unique(owners[order], return_index=True)
    distances = np.minimum.reduceat((logs.max(axis=0) - logs)[:, order], firsts, axis=1)
    other, own = np.nonzero(distances < LINK_DISTANCES[0])
    return near[owners], near[distinct[own]], near[other], distances[other, own]
