"""Positive measurements with a known shape."""

from dataclasses import dataclass, field

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import LARGEST, SMALLEST, number
from mixsieve.data import Data
from mixsieve.families.base import Family
from mixsieve.kernels import ScalarKernel
from mixsieve.kernels.counting import count_rounding, log_factorial_excess

# A row this far above an atom, in log units, has likelihood zero; its powers must stay finite.
_MAX_EXCESS = 150.0


@dataclass(frozen=True, kw_only=True)
class Gamma(Family):
    """Positive values whose coefficient of variation is 1 / √shape."""

    shape: float = field(metadata={"description": "The shape; 1 is the exponential."})

    name = "gamma"
    atom_name = "mean"
    atom_range = (SMALLEST, LARGEST)

    def __post_init__(self) -> None:
        number("model.shape", self.shape, 1e-3, 1e12)

    def check(self, data: Data) -> None:
        bad = (data.value < SMALLEST) | (data.value > LARGEST)
        remedy = "A gamma value is positive and finite. Model zeros apart, or remove the row."
        data.refuse("value", bad, "invalid_value", "the value is {}", remedy)

    def kernel(self, data: Data) -> "GammaKernel":
        return GammaKernel(data, float(self.shape))

    def estimates(self, data: Data) -> Floats:
        return data.value

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return np.maximum(rng.gamma(self.shape, atoms / self.shape), SMALLEST)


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
        first = self.shape * np.expm1(np.minimum(self.estimates - theta, _MAX_EXCESS))
        return first, -first - self.shape, np.full((1, 1), self.shape)

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # At height t the modulus is the likelihood of y cos t, times (cos t)^(−shape).
        shift = np.log(np.cos(np.minimum(height, 1.5)))
        bound = self.log_supremum(low - shift, high - shift) - self.shape * shift
        return np.where(height <= 1.5, bound, np.inf)
