"""What the solvers hand to one another."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.errors import Notice

Scope: TypeAlias = Literal["support", "global", "search"]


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


@dataclass(frozen=True)
class Solution:
    """A solver's answer. `objective` is the log-likelihood plus the family's penalty, if any."""

    mixing: Mixing
    objective: float
    gap: float
    scope: Scope
    algorithm: str
    warnings: tuple[Notice, ...] = ()
    cut_short: bool = False
    """The budget ran out before the search that the gap rests on was complete."""
