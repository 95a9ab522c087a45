"""What normal and t kernels in more than one dimension have in common."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from mixsieve.core.arrays import EPSILON, LOG_FLOOR, Floats, Indices
from mixsieve.kernels.base import SmoothKernel
from mixsieve.kernels.profiles import Profile

# Within this squared radius, expanding a squared distance into a matrix product loses under 1e-12.
COMPACT = 2500.0


class SpaceKernel(SmoothKernel):
    """A location kernel in coordinates that are centred, and whitened by `root`.

    For proofs it bounds `weighted_sum` on boxes: B of them, with corners `low` (B, p) and a
    shared `size` (p,).
    """

    row_arrays: ClassVar[tuple[str, ...]] = ("estimates",)
    unit_gaussian = False
    """Whether every row's likelihood is exp(−|y − θ|²/2)."""

    def __init__(self, profile: Profile, values: Floats, root: Floats, weights: Floats) -> None:
        """`values` is (d, p); `root` (p, p) is the lower Cholesky factor of a covariance."""
        self.profile = profile
        self.weights = weights
        self.origin = np.median(values[:: len(values) // 1000 + 1], axis=0)
        self.root = root
        # Equilibrated first, since the columns' units may differ by many orders of magnitude.
        units = np.diag(root)
        self.whitener = np.linalg.inv(root / units[:, None]) / units
        self.estimates = np.ascontiguousarray(self.to_working(values).T)
        log_peak = profile.log_constant - np.log(units).sum()
        self.log_peak = np.broadcast_to(log_peak, len(weights))

    def to_working(self, atoms: Floats) -> Floats:
        return (atoms - self.origin) @ self.whitener.T

    def to_original(self, atoms: Floats) -> Floats:
        original: Floats = atoms @ self.root.T + self.origin
        return original

    def log_likelihood(self, atoms: Floats) -> Floats:
        return self.profile.log_shape(self.squared_distance(atoms))

    def within_reach(self, atoms: Floats, depth: float) -> Indices:
        low, high = self.estimates.min(axis=1), self.estimates.max(axis=1)
        squared = self.least_squared_distance(atoms - atoms.clip(low, high))
        return np.flatnonzero(self.profile.log_shape(squared) > -depth)

    @abstractmethod
    def least_squared_distance(self, offsets: Floats) -> Floats:
        """(m,) a bound for all rows, at points that are `offsets` (m, p) outside their box."""

    def rounding(self, depth: float) -> float:
        p, (reach, condition) = self.dimension, self.sensitivity()
        # Whitening misplaces the row and the atom, by this many widths between them.
        shift = (p + 2) * EPSILON * reach * math.sqrt(self.profile.pull(np.zeros(1))[0])
        # Cholesky's factor is exact for correlations that are each off by (p + 4) ε / 2.
        stretch = p * (p + 4) * EPSILON * condition
        return super().rounding(depth) + shift * (math.sqrt(2 * depth) + shift) + stretch * depth

    @abstractmethod
    def sensitivity(self) -> tuple[float, float]:
        """How rounding is magnified, at the worst row.

        These are the length that its whitened position would have if nothing in that product
        cancelled, and the trace of the inverse of its kernel's correlation matrix.
        """

    @abstractmethod
    def squared_distance(self, atoms: Floats) -> Floats:
        """(m, d) squared Mahalanobis distances, as a fresh array."""

    @abstractmethod
    def nearest_squared_distance(self, low: Floats, size: Floats) -> Floats:
        """(B, d) a lower bound on `squared_distance` within each box."""

    @abstractmethod
    def axis_precisions(self) -> Floats:
        """(p, d) the diagonal of each row's precision matrix."""

    @abstractmethod
    def bounding_box(self, level: float) -> tuple[Floats, Floats]:
        """Corners (p,) of a box outside which `weighted_sum` is under `level` or its maximum."""

    def box_bounds(self, low: Floats, size: Floats) -> tuple[Floats, Floats]:
        """Bounds in each box on the sum, (B,), and on minus its second derivatives, (B, p)."""
        nearest = self.nearest_squared_distance(low, size)
        pull = self.profile.pull(nearest)
        terms = np.exp(np.maximum(self.profile.log_shape(nearest), LOG_FLOOR)) * self.weights
        return terms.sum(axis=1), (terms * pull) @ self.axis_precisions().T
