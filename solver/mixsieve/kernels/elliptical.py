"""Normal and t kernels in which every row has a covariance of its own."""

from typing import Self

import numpy as np

from mixsieve.core.arrays import EPSILON, LOG_FLOOR, Floats
from mixsieve.kernels import natural
from mixsieve.kernels.base import Expansion
from mixsieve.kernels.profiles import Gaussian, Profile
from mixsieve.kernels.quadratic import QuadraticKernel
from mixsieve.kernels.space import COMPACT
from mixsieve.kernels.tuned import is_worth_tuning


class EllipticalKernel(QuadraticKernel):
    """`factors` (p, p, d) holds a matrix W for each row, with WᵀW its precision."""

    row_arrays = ("estimates", "factors", "precisions", "variances", "statistics")
    by_distance = False

    def __init__(
        self, profile: Profile, values: Floats, covariances: Floats, weights: Floats
    ) -> None:
        """`values` is (d, p) and `covariances` (d, p, p)."""
        variances = np.diagonal(covariances, axis1=1, axis2=2)
        units = np.sqrt(np.median(variances, axis=0))
        super().__init__(profile, values, np.diag(units), weights)
        spreads = np.sqrt(variances)
        roots = np.linalg.cholesky(covariances / spreads[:, :, None] / spreads[:, None, :])
        spreads = spreads / units
        factors = np.linalg.inv(roots) / spreads[:, None, :]
        self.factors = np.ascontiguousarray(factors.transpose(1, 2, 0))
        self.precisions = np.ascontiguousarray((factors.mT @ factors).transpose(1, 2, 0))
        self.variances = np.ascontiguousarray(spreads.T**2)
        self.log_peak = self.log_peak + np.log(np.diagonal(self.factors)).sum(axis=1)
        reach = np.einsum("pqd,qd->pd", np.abs(self.factors), np.abs(self.estimates))
        # Only then do the matrix products of `natural` keep their digits.
        self.is_natural = bool(
            isinstance(profile, Gaussian)
            and self.dimension <= natural.MAX_DIMENSION
            and (reach**2).sum(axis=0).max() < COMPACT
        )
        self.statistics = np.empty((0, len(weights)))
        if self.is_natural:
            self.statistics = natural.statistics_of(self.estimates, self.precisions)
        self.is_separable = np.count_nonzero(self.precisions) == self.estimates.size
        self.is_tuned = self.is_natural and is_worth_tuning(len(self), self.dimension)

    @property
    def row_terms(self) -> Floats:
        return self.statistics

    @property
    def features(self) -> Floats:
        return self.statistics[1:]

    def atom_terms(self, atoms: Floats) -> Floats:
        return natural.atom_terms(atoms).T

    def score_maps(self, atoms: Floats) -> Floats:
        return np.pad(natural.score_maps(atoms), [(0, 0), (0, 0), (1, 0)])

    def information_of(self, sums: Floats) -> Floats:
        return sums[:, 1 + self.dimension + natural.triangle(self.dimension)[2]]

    def log_likelihood(self, atoms: Floats) -> Floats:
        if self.is_natural:
            return natural.log_likelihood(atoms, self.statistics)
        return super().log_likelihood(atoms)

    def rough(self) -> Self | None:
        return self._rough if self.is_natural else None

    def rounding(self, depth: float) -> float:
        if not self.is_natural:
            return super().rounding(depth)
        # An atom at this depth has |W||θ| ≤ |W||y| + √(2 × depth × p × condition).
        reach, condition = self.sensitivity()
        size = 8 * (reach**2 + self.dimension * condition * depth)
        return super().rounding(depth) + (len(self.statistics) + 8) * EPSILON * size / 2

    def least_squared_distance(self, offsets: Floats) -> Floats:
        # No distance is less than that of one coordinate alone.
        squared: Floats = (offsets**2 / self.variances.max(axis=1)).max(axis=1)
        return squared

    def sensitivity(self) -> tuple[float, float]:
        reaches = np.einsum("pqd,qd->pd", np.abs(self.factors), np.abs(self.estimates))
        conditions = np.einsum("pd,pd->d", self.variances, self.axis_precisions())
        return float(np.linalg.norm(reaches, axis=0).max()), float(conditions.max())

    def squared_distance(self, atoms: Floats) -> Floats:
        whitened = self._whitened(atoms)
        squared: Floats = np.einsum("mpd,mpd->md", whitened, whitened)
        return squared

    def score(self, atoms: Floats) -> Floats:
        if self.is_natural:
            return natural.score(atoms, self.statistics)
        slope, squared = self._slope(atoms)
        return slope * self.profile.pull(squared)[:, None, :]

    def expand(self, atoms: Floats, terms: Floats) -> Expansion:
        if self.is_natural:
            return natural.expand(atoms, terms, self.statistics)
        slope, squared = self._slope(atoms)
        pull = self.profile.pull(squared)
        score = slope * pull[:, None, :]
        weighted = score * terms[:, None, :]
        information = np.tensordot(terms * pull, self.precisions, (1, 2))
        hessian = self.profile.outer_gain * (weighted @ score.mT) - information
        return Expansion(terms.sum(axis=1), weighted.sum(axis=2), hessian, information)

    def nearest_squared_distance(self, low: Floats, size: Floats) -> Floats:
        # Two bounds: the tangent plane of the convex distance, and the triangle inequality.
        half = size / 2
        slope, squared = self._slope(low + half)
        radius = np.sqrt(np.einsum("p,pqd,q->d", half, np.abs(self.precisions), half))
        by_tangent = squared - 2 * (half @ np.abs(slope))
        nearest: Floats = np.maximum(by_tangent, np.maximum(np.sqrt(squared) - radius, 0) ** 2)
        return nearest

    def axis_precisions(self) -> Floats:
        return np.diagonal(self.precisions).T

    def bounding_box(self, level: float) -> tuple[Floats, Floats]:
        # Maxima can lie outside the rows' hull. Beyond squared distance q from every row the
        # sum is at most (Σ weights) × f(q), so double q until that is under the level.
        q = np.ones(1)
        while self.profile.log_shape(q.copy())[0] > np.log(level / self.weights.sum()):
            q *= 2
        reach = np.sqrt(q * self.variances)
        return (self.estimates - reach).min(axis=1), (self.estimates + reach).max(axis=1)

    def on_grid(self, nodes: Floats) -> Floats:
        """(N, N) `weighted_sum` on the grid of `nodes` (2, N), for separable normal rows."""
        logs = (nodes[:, :, None] - self.estimates[:, None]) ** 2
        logs *= self.axis_precisions()[:, None] / -2
        across, along = np.exp(np.maximum(logs, LOG_FLOOR, out=logs), out=logs)
        sums: Floats = (across * self.weights) @ along.T
        return sums

    def _whitened(self, atoms: Floats) -> Floats:
        """(m, p, d) W(y − θ)."""
        residuals = self.estimates - atoms[:, :, None]
        whitened: Floats = np.einsum("pqd,mqd->mpd", self.factors, residuals)
        return whitened

    def _slope(self, atoms: Floats) -> tuple[Floats, Floats]:
        """WᵀW(y − θ), (m, p, d), and the squared distance, (m, d)."""
        whitened = self._whitened(atoms)
        slope = np.einsum("pqd,mpd->mqd", self.factors, whitened)
        return slope, np.einsum("mpd,mpd->md", whitened, whitened)
