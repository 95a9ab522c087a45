"""The primal problem: maximise Σᵢ nᵢ log gᵢ, with g = Σⱼ πⱼ fⱼ, over the simplex of masses π."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats
from mixsieve.solvers.masses.likelihoods import LikelihoodMatrix


class MassState(NamedTuple):
    """Masses, and all that follows from exactly these masses."""

    masses: Floats  # (m,), summing to 1
    densities: Floats  # (d,), g on the scale of the likelihood matrix
    ratios: Floats  # (m,), Σᵢ (nᵢ/n) fⱼ/g: the gradient function is n × (ratios − 1)
    loglik: float
    gap: float
    gamma: float | None = None
    provisional: bool = False  # the method wants to go on, however small the gap


class Problem:
    """Likelihoods (m, d), the rows' positive weights (d,), and the gap that is small enough.

    A `stand_in` has the same atoms and nearly the same optimum, with far fewer rows.
    """

    def __init__(
        self,
        likelihoods: LikelihoodMatrix,
        weights: Floats,
        tolerance: float,
        stand_in: "Problem | None" = None,
    ) -> None:
        self.stand_in = stand_in
        self.likelihoods = likelihoods
        self.weights = weights
        self.tolerance = tolerance
        self.total = float(weights.sum())
        self.shares = weights / self.total
        self.root_shares = np.sqrt(self.shares)
        self.smallest_share = float(self.shares[self.shares.argmin()])
        self.offset = float(weights @ likelihoods.log_scales)

    def evaluate(
        self, masses: Floats, densities: Floats | None = None, gamma: float | None = None
    ) -> MassState:
        if densities is None:
            densities = self.likelihoods.mix(masses)
        ratios = self.likelihoods.sums(self.shares / densities)
        loglik = float(self.weights.dot(np.log(densities))) + self.offset
        # A ratio is known to one rounding error at best, so no smaller gap may be claimed.
        gap = self.total * max(float(ratios[ratios.argmax()]) - 1.0, EPSILON)
        return MassState(masses, densities, ratios, loglik, gap, gamma)
