"""Normal and t kernels whose rows share one covariance, which whitening makes the identity."""

import copy
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from mixsieve.core.arrays import EPSILON, Floats, Indices
from mixsieve.kernels.base import Expansion
from mixsieve.kernels.cubature import MIN_ROWS, condense
from mixsieve.kernels.natural import triangle
from mixsieve.kernels.profiles import Gaussian, Profile
from mixsieve.kernels.quadratic import QuadraticKernel
from mixsieve.kernels.space import COMPACT
from mixsieve.kernels.tuned import is_worth_tuning

_CELL_WIDTH = 0.4
# Within this squared radius, moments about the origin leave a Hessian eight digits.
_TUNED_RADIUS = 1e7


class SphericalKernel(QuadraticKernel):
    by_distance = True

    def __init__(self, profile: Profile, values: Floats, root: Floats, weights: Floats) -> None:
        super().__init__(profile, values, root, weights)
        self.unit_gaussian = isinstance(profile, Gaussian)
        radius = float(np.einsum("pd,pd->d", *[self.estimates] * 2).max())
        self.compact = radius < COMPACT
        is_large = is_worth_tuning(len(self), self.dimension)
        self.is_tuned = self.unit_gaussian and is_large and radius < _TUNED_RADIUS

    @property
    def row_terms(self) -> Floats:
        return self.estimates

    @property
    def features(self) -> Floats:
        return self.estimates

    def atom_terms(self, atoms: Floats) -> Floats:
        return atoms.T

    def score_maps(self, atoms: Floats) -> Floats:
        maps = np.tile(np.eye(self.dimension, self.dimension + 1, 1), (len(atoms), 1, 1))
        maps[:, :, 0] = -atoms
        return maps

    def information_of(self, sums: Floats) -> Floats:
        return sums[:, :1, None] * np.eye(self.dimension)

    def log_likelihood(self, atoms: Floats) -> Floats:
        if not (self.compact and self.unit_gaussian):
            return super().log_likelihood(atoms)
        p, y = self.dimension, self.estimates
        left, right = np.ones((len(atoms), p + 2), y.dtype), np.ones((p + 2, len(self)), y.dtype)
        left[:, :p], left[:, p] = atoms, -0.5 * np.vecdot(atoms, atoms)
        right[:p], right[p + 1] = y, -0.5 * np.einsum("pd,pd->d", y, y)
        return left @ right

    def rounding(self, depth: float) -> float:
        expanded = COMPACT if self.compact and self.unit_gaussian else 0.0
        return super().rounding(depth) + 2 * (self.dimension + 2) * EPSILON * (expanded + depth)

    def least_squared_distance(self, offsets: Floats) -> Floats:
        squared: Floats = np.vecdot(offsets, offsets)
        return squared

    def sensitivity(self) -> tuple[float, float]:
        extent = np.abs(self.root) @ np.abs(self.estimates).max(axis=1)
        condition = (self.root**2).sum(axis=1) @ (self.whitener**2).sum(axis=0)
        return float(np.linalg.norm(np.abs(self.whitener) @ extent)), float(condition)

    def squared_distance(self, atoms: Floats) -> Floats:
        return cdist(atoms, self.estimates.T, "sqeuclidean")

    def score(self, atoms: Floats) -> Floats:
        residuals = self.estimates - atoms[:, :, None]
        return residuals if self.unit_gaussian else residuals * self._pull(atoms)[:, None, :]

    def expand(self, atoms: Floats, terms: Floats) -> Expansion:
        value = terms.sum(axis=1).astype(float, copy=False)
        if self.unit_gaussian:
            strength = value
            gradient, scatter = self._moments(atoms, terms, value)
        else:
            pull = self._pull(atoms)
            pulled = terms * pull
            strength, gradient = pulled.sum(axis=1), self._first_moment(atoms, pulled)
            pulled *= self.profile.outer_gain * pull
            _, scatter = self._moments(atoms, pulled, pulled.sum(axis=1))
        information = strength[:, None, None] * np.eye(self.dimension)
        return Expansion(value, gradient, scatter - information, information)

    def pair_scores(self, atoms: Floats, which: Indices, rows: Indices) -> Floats:
        residuals = self.estimates.T[rows] - atoms[which]
        return residuals * self.profile.pull(np.vecdot(residuals, residuals))[:, None]

    def rough(self) -> Self | None:
        return self._rough if self.compact and self.unit_gaussian else None

    def surrogate(self) -> Self | None:
        return self._surrogate

    @cached_property
    def _surrogate(self) -> Self | None:
        if len(self) < MIN_ROWS or self.dimension > 3:
            return None
        # Finer for more rows; such a surrogate then has a coarser surrogate of its own.
        width = _CELL_WIDTH * (1e5 / len(self)) ** 0.3
        rule = condense(self.estimates / width, self.weights)
        if rule is None:
            return None
        kernel = copy.copy(self)
        kernel.estimates, kernel.weights = rule[0] * width, rule[1]
        kernel.log_peak = np.broadcast_to(self.log_peak[0], len(kernel))
        return kernel

    def nearest_squared_distance(self, low: Floats, size: Floats) -> Floats:
        nearest = np.zeros((len(low), len(self)))
        for y, start, width in zip(self.estimates, low.T[:, :, None], size, strict=True):
            nearest += (y - np.clip(y, start, start + width)) ** 2
        return nearest

    def axis_precisions(self) -> Floats:
        return np.ones_like(self.estimates)

    def bounding_box(self, level: float) -> tuple[Floats, Floats]:
        # Projecting a point onto this box brings it nearer to every row.
        return self.estimates.min(axis=1), self.estimates.max(axis=1)

    def _pull(self, atoms: Floats) -> Floats:
        return self.profile.pull(self.squared_distance(atoms))

    def _first_moment(self, atoms: Floats, terms: Floats) -> Floats:
        """(m, p) Σᵢ termsᵢ (yᵢ − θ)."""
        if self.compact:
            moment: Floats = terms @ self.estimates.T - terms.sum(axis=1)[:, None] * atoms
        else:
            moment = np.vecdot(self.estimates - atoms[:, :, None], terms[:, None, :])
        return moment

    def _moments(self, atoms: Floats, terms: Floats, total: Floats) -> tuple[Floats, Floats]:
        """Σᵢ termsᵢ (yᵢ − θ), (m, p), and Σᵢ termsᵢ (yᵢ − θ)(yᵢ − θ)ᵀ, (m, p, p)."""
        p, y = self.dimension, self.estimates
        if not self.compact or len(atoms) < p:
            residuals = y - atoms[:, :, None]
            weighted = residuals * terms[:, None, :]
            return weighted.sum(axis=2), weighted @ residuals.mT
        rows, columns, place = triangle(p)
        raw = (terms @ np.vstack([y, y[rows] * y[columns]]).T).astype(float, copy=False)
        first = raw[:, :p] - total[:, None] * atoms
        second = raw[:, p + place] - raw[:, :p, None] * atoms[:, None, :]
        return first, second - atoms[:, :, None] * first[:, None, :]
