"""Student t components in any dimension."""

from dataclasses import dataclass, field

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import number
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.location import LocationFamily
from mixsieve.families.location_laws import StudentLaw
from mixsieve.kernels.profiles import HeavyTailed


@dataclass(frozen=True, kw_only=True)
class StudentT(LocationFamily):
    """Measurements with heavy-tailed noise. The parameters give its scale matrix."""

    df: float | None = field(
        default=None,
        metadata={"description": "The degrees of freedom. Only clustering can estimate them."},
    )

    name = "student_t"
    atom_name = "location"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.df is not None:
            number("model.df", self.df, 0.1, 1e9)

    def given_df(self) -> float:
        if self.df is None:
            raise bad_option("model.df", "The family student_t needs the parameter df.")
        return float(self.df)

    def check(self, data: Data) -> None:
        self.given_df()
        super().check(data)

    def profile(self, dimension: int) -> HeavyTailed:
        return HeavyTailed(dimension, self.given_df())

    def law(self) -> StudentLaw:
        return StudentLaw(self.variance, self.given_df())

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        df = self.given_df()
        stretch = np.sqrt(df / rng.chisquare(df, (len(atoms), 1)))
        return atoms + self._normal_noise(data, rng) * stretch
