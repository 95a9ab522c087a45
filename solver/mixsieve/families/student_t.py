"""Student t components in any dimension."""

from dataclasses import dataclass, field

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import number
from mixsieve.data import Data
from mixsieve.families.location import LocationFamily
from mixsieve.kernels.profiles import HeavyTailed


@dataclass(frozen=True, kw_only=True)
class StudentT(LocationFamily):
    """Measurements with heavy-tailed noise. The parameters give its scale matrix."""

    df: float = field(metadata={"description": "The degrees of freedom."})

    name = "student_t"
    atom_name = "location"

    def __post_init__(self) -> None:
        super().__post_init__()
        number("model.df", self.df, 0.1, 1e9)

    def profile(self, dimension: int) -> HeavyTailed:
        return HeavyTailed(dimension, float(self.df))

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        stretch = np.sqrt(self.df / rng.chisquare(self.df, (len(atoms), 1)))
        return atoms + self._normal_noise(data, rng) * stretch
