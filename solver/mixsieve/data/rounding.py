"""How finely the values were recorded."""

import numpy as np

from mixsieve.core.arrays import Floats

# Below this share of the values' size, a difference is the residue of floating-point arithmetic.
_RESIDUE = 1e-14


def rounding_steps(values: Floats) -> Floats:
    """(p,) the step of each column of `values` (d, p), or 0 if it is constant.

    It is the first decile of the gaps between distinct values: the step of a lattice, whatever
    its units and despite a few finer values, and for unrounded values the scale at which nearly
    all stand alone.
    """
    steps = np.zeros(values.shape[1])
    for index, column in enumerate(np.sort(values.T)):
        gaps = np.diff(column)
        gaps = np.sort(gaps[gaps > _RESIDUE * np.abs(column[1:])])
        if len(gaps):
            steps[index] = gaps[len(gaps) // 10]
    return steps
