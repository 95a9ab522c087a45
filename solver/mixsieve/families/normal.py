"""Normal components in any dimension."""

from dataclasses import dataclass

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.families.location import LocationFamily
from mixsieve.families.location_laws import NormalLaw
from mixsieve.kernels.profiles import Gaussian


@dataclass(frozen=True, kw_only=True)
class Normal(LocationFamily):
    """Measurements with normal noise. What is not given is chosen by cross-validation."""

    name = "normal"
    atom_name = "mean"

    def profile(self, dimension: int) -> Gaussian:
        return Gaussian(dimension)

    def law(self) -> NormalLaw:
        return NormalLaw(self.variance)

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        return atoms + self._normal_noise(data, rng)
