"""Poisson counts with exposures."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import gammaln

from mixsieve.core.arrays import Floats, Mask
from mixsieve.data import Data
from mixsieve.families.cells import check_exposed_counts, exposures, rates
from mixsieve.families.parametric import WRAPPING_ROLES, Parametric
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.counting import (
    count_rounding,
    log_count_ratio,
    log_factorial_excess,
    log_growth,
)
from mixsieve.kernels.law import LOG, Drift, Law, versine
from mixsieve.kernels.tails import MAX_EXPONENT, capped_exp, log_gamma_tail


@dataclass(frozen=True, kw_only=True)
class Poisson(Parametric):
    """Counts whose mean is exposure × rate."""

    name = "poisson"
    atom_name = "rate"
    atom_range = (0.0, 1e80)
    roles = ("exposure", *WRAPPING_ROLES)
    discrete = True
    link = LOG

    def law(self) -> "PoissonLaw":
        return PoissonLaw()

    def check_exact(self, data: Data) -> None:
        check_exposed_counts(data)

    def exact_kernel(self, data: Data) -> "PoissonKernel":
        return PoissonKernel(data)

    def estimates(self, data: Data) -> Floats:
        return rates(data, exposures(data))

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return rng.poisson(atoms * exposures(data)[:, None]).astype(float)


class PoissonKernel(ScalarKernel):
    row_arrays = ("estimates", "counts", "exposure")
    lower = 0.0

    def __init__(self, data: Data) -> None:
        self.counts, self.exposure = data.value[:, 0], exposures(data)
        self.estimates = rates(data, self.exposure).T
        self.weights = data.frequencies
        self.log_peak = -log_factorial_excess(self.counts)

    def log_ratio(self, theta: Floats) -> Floats:
        return log_count_ratio(self.counts, theta * self.exposure)

    def rounding(self, depth: float) -> float:
        return count_rounding(self.counts.max(), depth)

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        ratio = self.counts / theta
        return ratio - self.exposure, -ratio / theta, self.exposure / theta

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # |f(z)| is proportional to |z|^count × exp(−exposure × Re z).
        near_axis = self.log_supremum(low, high) + log_growth(self.counts, height, low)
        radius = np.hypot(high, height)
        by_factor = self.log_ratio(radius) + self.exposure * (radius - low)
        return np.fmin(near_axis, by_factor)


@dataclass(frozen=True)
class PoissonLaw(Law):
    """If counts from the cut `top` on are truncated, a mean beyond it stops lowering the logs.

    That common factor would otherwise swamp them.
    """

    top: float = np.inf

    discrete = natural = True

    def within(self, low: float, high: float) -> Self:
        return replace(self, top=high)

    def is_remote(self, eta: Floats) -> Mask | None:
        return None if self.top == np.inf else eta > np.log(30 * self.top)

    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        eta = np.minimum(eta, MAX_EXPONENT)
        mean = np.exp(eta)
        return y * eta - (mean if self.top == np.inf else np.minimum(mean, self.top))

    def log_constant(self, y: Floats, size: Floats) -> Floats:
        logs: Floats = -gammaln(y + 1)
        return logs

    def derivatives(self, y: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        mean = capped_exp(eta)
        return y - mean, -mean

    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        return log_gamma_tail(cut, eta, not upper, self.top)

    def guess(self, y: Floats, size: Floats) -> tuple[Floats, Floats]:
        return np.log(y + 0.5), y + 0.5

    def mean(self, eta: Floats, size: Floats) -> Floats:
        return np.exp(eta)

    def drift(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Drift:
        return 0.0, np.exp(high) * versine(height)

    def phase_variance(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Floats:
        # Truncating a log-concave distribution never raises its variance.
        # Where the mean is beyond the top, the shortfall from that is less than a geometric one.
        ratio = self.top * np.exp(-low)
        beyond = np.where(ratio < 1, ratio * (1 + ratio) / (1 - ratio) ** 2, np.inf)
        return height**2 * np.minimum(np.exp(high), beyond)
