"""Overdispersed counts with exposures."""

from dataclasses import dataclass, field

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import number
from mixsieve.data import Data
from mixsieve.families.base import Family
from mixsieve.families.cells import check_exposed_counts, exposures, rates
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.counting import count_rounding, log_count_ratio, log_factorial_excess


@dataclass(frozen=True, kw_only=True)
class NegativeBinomial(Family):
    """Counts with mean μ = exposure × rate and variance μ + μ² / size."""

    size: float = field(metadata={"description": "The variance is mean + mean² / size."})

    name = "negative_binomial"
    atom_name = "mean rate"
    atom_range = (0.0, 1e80)
    roles = ("exposure",)
    discrete = True

    def __post_init__(self) -> None:
        number("model.size", self.size, 1e-6, 1e12)

    def check(self, data: Data) -> None:
        check_exposed_counts(data)

    def kernel(self, data: Data) -> "NegativeBinomialKernel":
        return NegativeBinomialKernel(data, float(self.size))

    def estimates(self, data: Data) -> Floats:
        return rates(data, exposures(data))

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        means = rng.gamma(self.size, atoms * exposures(data)[:, None] / self.size)
        return rng.poisson(means).astype(float)


class NegativeBinomialKernel(ScalarKernel):
    """With odds u = rate × `odds_unit`, the likelihood goes as uʸ / (1 + u)^(y + size)."""

    row_arrays = ("estimates", "counts", "odds_unit")
    lower = 0.0

    def __init__(self, data: Data, size: float) -> None:
        self.size = size
        self.counts, self.odds_unit = data.value[:, 0], exposures(data) / size
        self.estimates = rates(data, exposures(data)).T
        self.weights = data.frequencies
        self.log_peak = (
            log_factorial_excess(self.counts + size)
            - log_factorial_excess(self.counts)
            - log_factorial_excess(size)
            - np.log1p(self.counts / size)
        )

    def log_ratio(self, theta: Floats) -> Floats:
        odds = theta * self.odds_unit
        share = (self.counts + self.size) / (1 + odds)
        return log_count_ratio(self.counts, odds * share) + log_count_ratio(self.size, share)

    def rounding(self, depth: float) -> float:
        # Both counts miss their means by the same amount, which the smaller one bounds.
        return 4 * count_rounding(min(self.counts.max(), self.size), depth)

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        odds = theta * self.odds_unit
        spread = theta * (1 + odds)
        first = (self.counts - self.size * odds) / spread
        information = self.size * self.odds_unit / spread
        return first, -information - first * (1 + 2 * odds) / spread, information

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # Leaving the axis raises |u / (1 + u)|² by a factor of at most 1 + t²(1/u² − 1/(1 + u)²),
        # which falls with u, and it only lowers |1 + u|^(−size).
        odds = low * self.odds_unit
        rise = (height / low) ** 2 * (1 + 2 * odds) / (1 + odds) ** 2
        growth = np.where(low > 0, self.counts / 2 * np.log1p(rise), np.inf)
        radius = np.hypot(high, height)
        slack = np.log1p(radius * self.odds_unit) - np.log1p(np.maximum(odds, -1))
        by_factor = self.log_ratio(radius) + (self.counts + self.size) * slack
        bound: Floats = np.fmin(self.log_supremum(low, high) + growth, by_factor)
        return bound
