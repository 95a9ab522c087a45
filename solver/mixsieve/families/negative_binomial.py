"""Overdispersed counts with exposures."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import expit, gammaln

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.families.cells import check_exposed_counts, exposures, rates
from mixsieve.families.parametric import WRAPPING_ROLES, Parametric
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.counting import count_rounding, log_count_ratio, log_factorial_excess
from mixsieve.kernels.law import LOG, Drift, Law, log_secant, squared_tangent, versine
from mixsieve.kernels.tails import capped_exp, log_beta_tail, softplus


@dataclass(frozen=True, kw_only=True)
class NegativeBinomial(Parametric):
    """Counts with mean μ = exposure × rate and variance μ + μ² / size."""

    size: float | Literal["estimate"] = field(
        metadata={"description": "The variance is mean + mean² / size."}
    )

    name = "negative_binomial"
    atom_name = "mean rate"
    atom_range = (0.0, 1e80)
    roles = ("exposure", *WRAPPING_ROLES)
    discrete = True
    link = LOG
    nuisance = "size"
    nuisance_range = (1e-6, 1e12)

    def law(self) -> "NegativeBinomialLaw":
        return NegativeBinomialLaw(float(self.size))

    def check_exact(self, data: Data) -> None:
        check_exposed_counts(data)

    def exact_kernel(self, data: Data) -> "NegativeBinomialKernel":
        return NegativeBinomialKernel(data, float(self.size))

    def estimates(self, data: Data) -> Floats:
        return rates(data, exposures(data))

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        size = float(self.size)
        means = rng.gamma(size, atoms * exposures(data)[:, None] / size)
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


@dataclass(frozen=True)
class NegativeBinomialLaw(Law):
    """With the odds u = mean / r."""

    r: float

    discrete = True
    concave = False

    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        return y * eta - (y + self.r) * softplus(eta - np.log(self.r))

    def log_constant(self, y: Floats, size: Floats) -> Floats:
        # log Γ(y + r) − log Γ(r) − y log r, in a form that does not cancel at a large r.
        rising = log_factorial_excess(y + self.r) - log_factorial_excess(self.r)
        logs: Floats = rising + (y + self.r - 1) * np.log1p(y / self.r) - y - gammaln(y + 1)
        return logs

    def derivatives(self, y: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        mean = capped_exp(eta)
        rest = self.r / (self.r + mean)
        return (y - mean) * rest, -(y / self.r + 1) * mean * rest**2

    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        logit = eta - np.log(self.r)
        return log_beta_tail(cut, self.r, logit) if upper else log_beta_tail(self.r, cut, -logit)

    def guess(self, y: Floats, size: Floats) -> tuple[Floats, Floats]:
        return np.log(y + 0.5), 1 / (1 / (y + 0.5) + 1 / self.r)

    def mean(self, eta: Floats, size: Floats) -> Floats:
        return np.exp(eta)

    def drift(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Drift:
        # The modulus is the likelihood at the odds u / d, times d^(−r), where d = |1 + ue^(it)| − u
        # falls with u and t.
        share, turn = expit(high - np.log(self.r)), versine(height)
        lost = 2 * share * turn / (1 + np.sqrt(1 - 2 * share * (1 - share) * turn))
        shift = np.where(log_secant(height) < np.inf, -np.log1p(-lost), np.inf)
        return shift, self.r * shift

    def phase_variance(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Floats:
        # The phase of one count is at most tan t / (1 + u), and the truncated variance is at most
        # max(r, 2) u′(1 + u′), with u′ ≤ u / cos t.
        tangent = squared_tangent(height)
        variance: Floats = tangent * (1 + tangent) * max(self.r, 2) * expit(high - np.log(self.r))
        return variance
