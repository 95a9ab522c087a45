"""What normal kernels in several dimensions ask of the compiled inner loop.

A row's log-likelihood is a form in its terms and the atom's, and its score and information are
linear in v = (1, the row's features). So every sum that a solver needs is a moment of v.
"""

import copy
import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from mixsieve.core.arrays import EPSILON, LOG_FLOOR, Floats, Indices
from mixsieve.core.blocks import each, row_blocks
from mixsieve.kernels.base import Expansion
from mixsieve.kernels.natural import triangle
from mixsieve.kernels.space import SpaceKernel
from mixsieve.kernels.tuned import (
    MOST_LOST,
    WORTH_ORDERING,
    Exponents,
    Pairs,
    neighbourly_order,
    pairs_above,
    shifted_sums,
)

# Masses and weights enter as logarithms, which lie within ±745. Each is rounded, added, shifted
# and taken back. The exponential and the sums add far less.
_LOOP_ROUNDING = 3000 * EPSILON + MOST_LOST
# Products of two such terms are still ordinary numbers in single precision.
_ROUGH_FLOOR = -40.0


class QuadraticKernel(SpaceKernel):
    """Where it `is_tuned`, the rows are normal and the loops stand in for blocks of NumPy."""

    by_distance: ClassVar[bool]
    """Whether log f is −|row terms − atom terms|²/2. Otherwise it is their dot product."""

    @property
    @abstractmethod
    def row_terms(self) -> Floats:
        """(q, d), which end with the `features`."""

    @property
    @abstractmethod
    def features(self) -> Floats:
        """(f, d)"""

    @abstractmethod
    def atom_terms(self, atoms: Floats) -> Floats:
        """(q, m)"""

    @abstractmethod
    def score_maps(self, atoms: Floats) -> Floats:
        """(m, p, 1 + f) the matrices that take v to the score."""

    @abstractmethod
    def information_of(self, sums: Floats) -> Floats:
        """(m, p, p) from the weighted `sums` (m, 1 + f) of v."""

    def rounding(self, depth: float) -> float:
        return super().rounding(depth) + (_LOOP_ROUNDING if self.is_tuned else 0.0)

    def log_mixture(self, atoms: Floats, masses: Floats) -> Floats:
        if not self.is_tuned:
            return super().log_mixture(atoms, masses)
        shifts, sums = shifted_sums(self._along_rows(atoms, np.log(masses)))
        logs: Floats = shifts + np.log(sums[0])
        return logs

    def mixture(self, atoms: Floats, masses: Floats) -> Floats:
        if not self.is_tuned:
            return super().mixture(atoms, masses)
        shifts, sums = shifted_sums(self._along_rows(atoms, np.log(masses)))
        densities: Floats = np.exp(np.maximum(shifts, LOG_FLOOR)) * sums[0]
        return densities

    def weighted_sum(self, atoms: Floats) -> Floats:
        return self.moments(atoms, 0)[0] if self.is_tuned else super().weighted_sum(atoms)

    def expansion(self, atoms: Floats) -> Expansion:
        if not self.is_tuned:
            return super().expansion(atoms)

        def of_part(some: Floats, sums: Floats) -> Expansion:
            maps, second = self.score_maps(some), self._as_matrices(sums)
            mapped, information = maps @ second, self.information_of(second[:, 0])
            value = np.maximum(second[:, 0, 0], math.exp(LOG_FLOOR))
            return Expansion(value, mapped[:, :, 0], mapped @ maps.mT - information, information)

        sums = self.moments(atoms, 2)
        parts = each(lambda own: of_part(atoms[own], sums[:, own]), row_blocks(*sums.T.shape))
        return Expansion(*map(np.concatenate, zip(*parts, strict=True)))

    def second_moments(self, atoms: Floats, power: int = 1) -> Floats:
        """(m, 1 + f, 1 + f) Σᵢ weightᵢ × likelihoodᵢ^power × vᵢ vᵢᵀ."""
        return self._as_matrices(self.moments(atoms, 2, power))

    def moments(self, atoms: Floats, degree: int, power: int = 1) -> Floats:
        """(s, m) as in `shifted_sums`. What is lost is negligible beside the lightest weight."""
        logs, items = np.log(self.weights), self.row_terms
        order = neighbourly_order(atoms) if len(atoms) >= WORTH_ORDERING else None
        places = self.atom_terms(atoms).astype(items.dtype, copy=False)
        exponents = Exponents(places, items, logs, power * self._gain, self.by_distance, order)
        shifts, sums = shifted_sums(exponents, len(self.features), degree, logs.min())
        sums *= np.exp(shifts)
        return sums

    def ratios_above(
        self, atoms: Floats, least: Floats, density: Floats
    ) -> list[tuple[slice | Indices, Pairs]]:
        """Groups of rows, with likelihood / (`density` (d,) × `least` (m,)) where it is > 1."""
        return pairs_above(self._along_rows(atoms, -np.log(least)), np.log(density))

    @cached_property
    def _rough(self) -> Self:
        kernel = copy.copy(self)
        # The compiled loops take weights as logarithms, and so keep their range.
        for name in self.row_arrays if self.is_tuned else ("weights", *self.row_arrays):
            setattr(kernel, name, getattr(self, name).astype(np.float32, copy=False))
        kernel.log_floor = _ROUGH_FLOOR
        return kernel

    @property
    def _gain(self) -> float:
        return -0.5 if self.by_distance else 1.0

    @cached_property
    def row_order(self) -> Indices:
        return neighbourly_order(self.estimates.T)

    def _as_matrices(self, sums: Floats) -> Floats:
        """(m, 1 + f, 1 + f) from their upper triangles (s, m)."""
        return sums.T[:, triangle(1 + len(self.features))[2]]

    def _along_rows(self, atoms: Floats, offsets: Floats) -> Exponents:
        order = self.row_order if len(atoms) >= WORTH_ORDERING else None
        items = self.atom_terms(atoms)
        return Exponents(self.row_terms, items, offsets, self._gain, self.by_distance, order)
