"""Merges neighbouring atoms wherever one does as well as two."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.solvers.continuous.geometry import neighbours, reach, separations
from mixsieve.solvers.continuous.state import Block, MixtureState

# Pairs further apart than this, in kernel widths, are not tried.
TWIN_DISTANCE = 0.2


def merge_twins(current: MixtureState) -> MixtureState:
    """Replace close pairs by their centre of mass, if that does not lower the likelihood."""
    while len(current) > 1 and (merged := _merge_pairs(current)) is not None:
        current = merged
    return current


def _merge_pairs(current: MixtureState) -> MixtureState | None:
    atoms, masses = current.atoms, current.masses
    others = neighbours(atoms, 1, reach(current.expansion, TWIN_DISTANCE))
    first, column = np.nonzero(separations(atoms, others, current.expansion) < TWIN_DISTANCE**2)
    second = others[first, column]
    if not len(first):
        return None
    # Two atoms that are each other's neighbours are one pair.
    first, second = np.unique(np.sort([first, second], axis=0), axis=1)
    sides, joint = np.append(first, second), masses[first] + masses[second]
    centres = atoms[first] + (atoms[second] - atoms[first]) * (masses[second] / joint)[:, None]

    def of_block(block: Block) -> tuple[Floats]:
        change = block.kernel.likelihood(centres) * joint[:, None]
        change -= (block.likelihood * masses[sides, None]).reshape(2, len(first), -1).sum(axis=0)
        return (np.log1p(np.maximum(change / block.density, -1)) @ block.kernel.weights,)

    (gains,) = current.sum_blocks_at(of_block, sides)
    atoms, masses, taken = atoms.copy(), masses.copy(), np.zeros(len(atoms), bool)
    for pair in np.argsort(-gains):
        both = [first[pair], second[pair]]
        if gains[pair] >= -current.noise and not taken[both].any():
            taken[both] = True
            atoms[both], masses[both] = centres[pair], [joint[pair], 0]
    return (
        MixtureState(current.kernel, atoms[masses > 0], masses[masses > 0]) if taken.any() else None
    )
