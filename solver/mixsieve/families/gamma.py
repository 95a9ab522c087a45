"""Positive measurements with a known shape."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import LARGEST, SMALLEST
from mixsieve.data import Data
from mixsieve.families.cells import check_positive
from mixsieve.families.parametric import WRAPPING_ROLES, Parametric
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.counting import count_rounding, log_factorial_excess
from mixsieve.kernels.law import POSITIVE, Drift, PositiveLaw, log_secant, squared_tangent
from mixsieve.kernels.tails import MAX_EXPONENT, log_gamma_tail


@dataclass(frozen=True, kw_only=True)
class Gamma(Parametric):
    """Positive values whose coefficient of variation is 1 / √shape."""

    shape: float | Literal["estimate"] = field(
        metadata={"description": "The shape; 1 is the exponential."}
    )

    name = "gamma"
    atom_name = "mean"
    atom_range = (SMALLEST, LARGEST)
    roles = WRAPPING_ROLES
    link = POSITIVE
    nuisance = "shape"
    nuisance_range = (1e-3, 1e12)

    def law(self) -> "GammaLaw":
        return GammaLaw(float(self.shape))

    def check_exact(self, data: Data) -> None:
        remedy = "A gamma value is positive and finite. Model zeros apart, or remove the row."
        check_positive(data, remedy)

    def exact_kernel(self, data: Data) -> "GammaKernel":
        return GammaKernel(data, float(self.shape))

    def estimates(self, data: Data) -> Floats:
        return data.value

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        shape = float(self.shape)
        return np.maximum(rng.gamma(shape, atoms / shape), SMALLEST)


class GammaKernel(ScalarKernel):
    """Works in the log of the mean, where the family is one of locations."""

    row_arrays = ("estimates",)

    def __init__(self, data: Data, shape: float) -> None:
        self.shape = shape
        self.estimates = np.log(data.value.T)
        self.weights = data.frequencies
        self.log_peak = np.log(shape) - log_factorial_excess(shape) - self.estimates[0]

    def to_working(self, atoms: Floats) -> Floats:
        return np.log(atoms)

    def to_original(self, atoms: Floats) -> Floats:
        return np.exp(atoms)

    def log_ratio(self, theta: Floats) -> Floats:
        excess = self.estimates - theta
        return self.shape * (excess - np.expm1(excess))

    def rounding(self, depth: float) -> float:
        # The formula is a Poisson one for the count `shape`, and its logarithms are rounded too.
        return float(1 + np.abs(self.estimates).max() / 2) * count_rounding(self.shape, depth)

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        return *_derivatives(self.shape, self.estimates - theta), np.full((1, 1), self.shape)

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # At height t the modulus is the likelihood of y cos t, times (cos t)^(−shape).
        shift = np.log(np.cos(np.minimum(height, 1.5)))
        bound = self.log_supremum(low - shift, high - shift) - self.shape * shift
        return np.where(height <= 1.5, bound, np.inf)


@dataclass(frozen=True)
class GammaLaw(PositiveLaw):
    shape: float

    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        excess = np.minimum(y - eta, MAX_EXPONENT)
        return np.asarray(self.shape * (excess - np.expm1(excess)))

    def log_constant(self, y: Floats, size: Floats) -> Floats:
        logs: Floats = np.log(self.shape) - log_factorial_excess(self.shape) - y
        return logs

    def derivatives(self, y: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        return _derivatives(self.shape, y - eta)

    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        return log_gamma_tail(self.shape, cut - eta + np.log(self.shape), upper)

    def guess(self, y: Floats, size: Floats) -> tuple[Floats, Floats]:
        return y, np.full(len(y), self.shape)

    def mean(self, eta: Floats, size: Floats) -> Floats:
        return np.exp(eta)

    def drift(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Drift:
        return log_secant(height), self.shape * log_secant(height)

    def phase_variance(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Floats:
        # The phase is tan t times a truncated gamma of unit scale. Below the shape 1, its excess
        # over the lower limit is stochastically smaller than a unit exponential.
        return squared_tangent(height) * max(self.shape, 2)


def _derivatives(shape: float, excess: Floats) -> tuple[Floats, Floats]:
    """The first two in the log of the mean, which the value's log exceeds by `excess`."""
    first = shape * np.expm1(np.minimum(excess, MAX_EXPONENT))
    return first, -first - shape
