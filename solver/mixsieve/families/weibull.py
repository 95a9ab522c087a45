"""Lifetimes whose hazard is a power of time."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import LARGEST, SMALLEST
from mixsieve.data import Data
from mixsieve.families.cells import check_positive
from mixsieve.families.parametric import WRAPPING_ROLES, Parametric
from mixsieve.kernels import SmoothKernel
from mixsieve.kernels.law import POSITIVE, Drift, PositiveLaw, log_secant, squared_tangent
from mixsieve.kernels.tails import MAX_EXPONENT, capped_exp
from mixsieve.kernels.wrapped import kernel_of


@dataclass(frozen=True, kw_only=True)
class Weibull(Parametric):
    """Positive values whose survival function is exp(−(t / scale)^shape)."""

    shape: float | Literal["estimate"] = field(
        metadata={"description": "The shape: 1 is a constant hazard, and above 1 it rises."}
    )

    name = "weibull"
    atom_name = "scale"
    atom_range = (SMALLEST, LARGEST)
    roles = WRAPPING_ROLES
    link = POSITIVE
    nuisance = "shape"
    nuisance_range = (1e-2, 1e6)

    def check_exact(self, data: Data) -> None:
        remedy = (
            "A Weibull value is positive and finite. Give a time of 0 as one below the "
            "first step of the clock, with `censored` or with `lower` and `upper`."
        )
        check_positive(data, remedy)

    def nuisance_for(self, variance: float) -> float:
        return math.pi / math.sqrt(6 * variance)

    def law(self) -> "WeibullLaw":
        return WeibullLaw(float(self.shape))

    def exact_kernel(self, data: Data) -> SmoothKernel:
        return kernel_of(self.units(data), data.frequencies)

    def estimates(self, data: Data) -> Floats:
        return data.value

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return np.clip(atoms * rng.weibull(float(self.shape), atoms.shape), SMALLEST, LARGEST)


@dataclass(frozen=True)
class WeibullLaw(PositiveLaw):
    """Below, w = shape × (y − η) is the log of the cumulative hazard."""

    shape: float

    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        w = self.shape * (y - eta)
        return np.minimum(w, MAX_EXPONENT) - capped_exp(w)

    def log_constant(self, y: Floats, size: Floats) -> Floats:
        return math.log(self.shape) - y

    def derivatives(self, y: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        hazard = capped_exp(self.shape * (y - eta))
        return self.shape * (hazard - 1), -(self.shape**2) * hazard

    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        w = self.shape * (cut - eta)
        return -capped_exp(w) if upper else np.where(w < -40, w, np.log(-np.expm1(-capped_exp(w))))

    def guess(self, y: Floats, size: Floats) -> tuple[Floats, Floats]:
        return y, np.full(len(y), self.shape**2)

    def mean(self, eta: Floats, size: Floats) -> Floats:
        return np.exp(eta + math.lgamma(1 + 1 / self.shape))

    def drift(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Drift:
        # At height t the hazard is multiplied by cos(shape × t), as it is by a shift of η.
        growth = log_secant(self.shape * height)
        return growth / self.shape, growth

    def phase_variance(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Floats:
        # The phase is tan(shape × t) times a truncated unit exponential.
        return squared_tangent(self.shape * height)
