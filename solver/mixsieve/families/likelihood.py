"""A likelihood matrix that the user computed."""

from dataclasses import dataclass, field

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.space import Space
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.base import Family
from mixsieve.kernels.matrix import MatrixKernel, row_maxima


@dataclass(frozen=True, kw_only=True)
class Likelihood(Family):
    """The value columns are each row's likelihood under each component."""

    log: bool = field(default=False, metadata={"description": "The cells are log-likelihoods."})

    name = "likelihood"
    atom_name = "column index"
    multivariate = True

    def __post_init__(self) -> None:
        if not isinstance(self.log, bool):
            raise bad_option("model.log", "model.log must be true or false.")

    def check(self, data: Data) -> None:
        zero = -np.inf if self.log else 0.0
        largest = row_maxima(data.value)
        if largest.max() == np.inf or (not self.log and data.value.min() < 0):
            bad = (data.value < zero) | (data.value == np.inf)
            remedy = "Likelihoods are finite and at least 0. For log-likelihoods, set log to true."
            data.refuse("value", bad, "invalid_value", "the likelihood is {}", remedy)
        remedy = "No component explains the row. If it underflowed, send logs with log: true."
        data.refuse("value", largest == zero, "zero_likelihood", "every likelihood is {}", remedy)

    def kernel(self, data: Data) -> MatrixKernel:
        return MatrixKernel(data.value, data.frequencies, self.log)

    def estimates(self, data: Data) -> Floats:
        return np.asarray(data.value.argmax(axis=1)[:, None], dtype=float)

    def space(self, columns: tuple[str, ...]) -> Space:
        indices = np.arange(float(len(columns)))
        return Space((self.atom_name,), 0.0, len(columns) - 1.0, indices[:, None])

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        raise bad_option("model.family", "A likelihood matrix has no values to draw.")
