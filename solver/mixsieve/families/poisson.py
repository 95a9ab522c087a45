"""Poisson counts with exposures."""

from dataclasses import dataclass

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.families.base import Family
from mixsieve.families.cells import check_exposed_counts, exposures, rates
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.counting import (
    count_rounding,
    log_count_ratio,
    log_factorial_excess,
    log_growth,
)


@dataclass(frozen=True, kw_only=True)
class Poisson(Family):
    """Counts whose mean is exposure × rate."""

    name = "poisson"
    atom_name = "rate"
    atom_range = (0.0, 1e80)
    roles = ("exposure",)
    discrete = True

    def check(self, data: Data) -> None:
        check_exposed_counts(data)

    def kernel(self, data: Data) -> "PoissonKernel":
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
