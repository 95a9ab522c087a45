"""The cheapest ways to lose an atom, and the most promising places for a new one."""

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import total
from mixsieve.core.mixing import Mixing
from mixsieve.kernels import SmoothKernel
from mixsieve.kernels.expectation import expectation_step
from mixsieve.solvers.continuous.geometry import centres_of_mass, neighbours

_NEIGHBOURS = 3
_PLACES = 150


def without_atoms(kernel: SmoothKernel, mixing: Mixing, count: int) -> Mixing:
    """Merge up to `count` disjoint pairs of neighbours: those whose merger loses least."""
    atoms, masses = kernel.to_working(mixing.atoms), mixing.masses.copy()
    others = neighbours(atoms, _NEIGHBOURS)
    first, second = np.repeat(np.arange(len(atoms)), others.shape[1]), others.ravel()
    first, second = first[first != second], second[first != second]
    joint = masses[first] + masses[second]
    centres = atoms[first] + (atoms[second] - atoms[first]) * (masses[second] / joint)[:, None]
    # The first atom may also stay where it is, as one on a boundary may have to.
    centres = np.vstack([centres, atoms[first]])
    first, second, joint = np.tile(first, 2), np.tile(second, 2), np.tile(joint, 2)

    def of_block(part: SmoothKernel) -> Floats:
        shares, density = expectation_step(part.log_likelihood(atoms), masses)
        rest = 1 - shares[first] - shares[second]
        joined = part.log_likelihood(centres) - density + np.log(joint)[:, None]
        # A rest that is only rounding would hide how far the row is from the merged atom.
        gains: Floats = np.logaddexp(np.log(np.where(rest > 1e-12, rest, 0)), joined)
        return gains @ part.weights

    gains = total(of_block, kernel.blocks(len(centres)))
    atoms, taken = atoms.copy(), np.zeros(len(atoms), bool)
    for pair in np.argsort(-gains, kind="stable")[: 4 * count]:
        both = [first[pair], second[pair]]
        if taken.sum() < 2 * count and not taken[both].any():
            taken[both] = True
            atoms[both], masses[both] = centres[pair], [joint[pair], 0]
    return Mixing(kernel.to_original(atoms[masses > 0]), masses[masses > 0])


def coarsened(kernel: SmoothKernel, mixing: Mixing, count: int) -> Mixing:
    """About `count` atoms, merged by distance alone, at a cost that the rows do not enter."""
    atoms, masses = kernel.to_working(mixing.atoms), mixing.masses
    seeds = atoms[np.argsort(atoms[:, 0])[:: len(atoms) // count + 1]]
    labels = np.asarray(KDTree(seeds).query(atoms)[1])
    # Some rows, or a penalty, may need an atom on the boundary.
    labels[(atoms == kernel.lower).all(axis=1)] = -1
    labels = np.unique(labels, return_inverse=True)[1]
    centres, joint = centres_of_mass(atoms, masses, labels)
    return Mixing(kernel.to_original(centres.clip(kernel.lower, kernel.upper)), joint)


def with_an_atom(kernel: SmoothKernel, mixing: Mixing, count: int) -> list[Mixing]:
    """Up to `count` mixtures with one more atom at a row's own estimate, the most promising first.

    At most one is taken from each present atom's rows, so that they differ.
    """
    atoms, masses = kernel.to_working(mixing.atoms), mixing.masses
    rows = kernel.take(slice(None, None, len(kernel) // _PLACES + 1))
    places, owners = rows.estimates.T, rows.log_likelihood(atoms).argmax(axis=0)
    shares = masses[owners] / 3

    def of_block(part: SmoothKernel) -> Floats:
        ratios = part.log_likelihood(places) - part.log_mixture(atoms, masses)
        gains: Floats = np.logaddexp(np.log1p(-shares)[:, None], np.log(shares)[:, None] + ratios)
        return gains @ part.weights

    order = np.argsort(-total(of_block, kernel.blocks(len(places))), kind="stable")
    chosen = order[np.sort(np.unique(owners[order], return_index=True)[1])][:count]
    return [
        Mixing(
            kernel.to_original(np.vstack([atoms, places[place]])),
            np.append(masses * (1 - shares[place]), shares[place]),
        )
        for place in chosen
    ]
