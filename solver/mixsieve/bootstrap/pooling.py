"""Averages the smoothed replicates into one distribution of bounded size."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.mixing import Mixing

MAX_NUMBERS = 1 << 16
_MIN_ON_A_LINE = 256
_MIN_IN_SPACE = 4096
# Pooled atoms for each fitted one: as many as are wanted, and the fewest that still make intervals.
_WANTED = 48
_FEWEST = 16
# With this share for the fit's own atoms, every row that is possible under the fit stays so.
_FIT_SHARE = 1e-6


def pool(smoothed: Sequence[Mixing], fitted: Mixing, rng: np.random.Generator) -> Mixing:
    atoms = np.vstack([replicate.atoms for replicate in smoothed])
    masses = np.concatenate([replicate.masses for replicate in smoothed])
    pooled, copies = _merged(atoms, masses / masses.sum())
    if len(copies) > (size := _size(*fitted.atoms.shape)):
        pooled = _thinned(pooled, copies, size, rng)
    masses = np.append(pooled.masses * (1 - _FIT_SHARE), fitted.masses * _FIT_SHARE)
    return _merged(np.vstack([pooled.atoms, fitted.atoms]), masses)[0]


def is_coarse(fitted: Mixing) -> bool:
    """Whether the bound on the pool's size leaves it too few atoms around each fitted one."""
    return _size(*fitted.atoms.shape) < _FEWEST * len(fitted.masses)


def _size(atoms: int, dimension: int) -> int:
    wanted = max(_WANTED * atoms, _MIN_ON_A_LINE if dimension == 1 else _MIN_IN_SPACE)
    return min(wanted, MAX_NUMBERS // (dimension + 1) + 1)


def _merged(atoms: Floats, masses: Floats) -> tuple[Mixing, Indices]:
    """The distinct atoms, sorted, and how many copies there were of each."""
    distinct, index, copies = np.unique(atoms, axis=0, return_inverse=True, return_counts=True)
    return Mixing(distinct, np.bincount(index.ravel(), masses).astype(float)), copies


def _thinned(mixing: Mixing, copies: Indices, size: int, rng: np.random.Generator) -> Mixing:
    """Neighbours form `size` groups, and each gives its mass to one member, drawn by mass."""
    spans = np.ptp(mixing.atoms, axis=0)
    scaled = (mixing.atoms - mixing.atoms[0]) / np.where(spans > 0, spans, 1)
    order = KDTree(scaled, leafsize=1).indices
    masses, copies = mixing.masses[order], copies[order]
    # An atom with many copies, such as the null, spans groups and so is alone in its own.
    group = ((copies.cumsum() - copies / 2) * (size / copies.sum())).astype(np.intp)
    firsts = np.flatnonzero(np.diff(group, prepend=-1))
    # The least of exponential clocks whose rates are the masses.
    winners = np.lexsort((rng.exponential(size=len(masses)) / masses, group))[firsts]
    return Mixing(mixing.atoms[order[winners]], np.add.reduceat(masses, firsts))
