"""A few rows that stand for all, chosen from the likelihoods alone."""

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.solvers.masses.likelihoods import LikelihoodMatrix

STRATA = 2000
MAX_LANDMARKS = 128


def stratify(likelihoods: LikelihoodMatrix, weights: Floats) -> tuple[Indices, Floats]:
    """The middle row of each stratum, and the stratum's weight.

    Rows are sorted by the mean index of the atoms that explain them. If the likelihoods depend on
    one number a row, neighbours are then nearly equal; otherwise this is still a fair sample.
    """
    atom_count, row_count = likelihoods.shape
    landmarks = np.zeros(atom_count)
    landmarks[:: -(-atom_count // MAX_LANDMARKS)] = 1.0
    positions = np.linspace(0.0, STRATA, atom_count)
    keys = likelihoods.mix(landmarks * positions) / likelihoods.mix(landmarks)
    order = np.argsort(keys)
    # Strata are narrow in the key, which keeps the tails, and short, which resolves the bulk.
    opens = np.diff(np.floor(keys[order]), prepend=-1.0) > 0
    opens[:: row_count // STRATA + 1] = True
    firsts = opens.nonzero()[0]
    middles = (firsts + np.append(firsts[1:], row_count)) // 2
    return order[middles], np.add.reduceat(weights[order], firsts)
