"""A mixing distribution."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats


class Mixing(NamedTuple):
    """A mixing distribution in the user's units: `atoms` (k, p) and `masses` (k,)."""

    atoms: Floats
    masses: Floats

    def sorted(self) -> "Mixing":
        """With the atoms in order, and equal ones as one."""
        order = np.lexsort(self.atoms.T[::-1])
        atoms, masses = self.atoms[order], self.masses[order]
        if (differs := (atoms[1:] != atoms[:-1]).any(axis=1)).all():
            return Mixing(atoms, masses)
        firsts = np.flatnonzero(np.append(True, differs))
        return Mixing(atoms[firsts], np.add.reduceat(masses, firsts))
