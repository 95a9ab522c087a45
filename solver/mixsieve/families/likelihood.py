"""A likelihood matrix that the user computed."""

from dataclasses import dataclass, field

import numpy as np

from mixsieve.arrays import Floats
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.base import Family
from mixsieve.kernels import Kernel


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
        bad = (data.value < zero) | (data.value == np.inf)
        remedy = "Likelihoods are finite and at least 0. For log-likelihoods, set log to true."
        data.refuse("value", bad, "invalid_value", "the likelihood is {}", remedy)
        remedy = "No component explains the row. If it underflowed, send logs with log: true."
        bad = data.value.max(axis=1) == zero
        data.refuse("value", bad, "zero_likelihood", "every likelihood is {}", remedy)

    def kernel(self, data: Data) -> "MatrixKernel":
        return MatrixKernel(data, self.log)

    def estimates(self, data: Data) -> Floats:
        return data.value.argmax(axis=1)[:, None].astype(float)

    def finite_space(self, data: Data) -> Floats:
        return np.arange(float(data.dimension))[:, None]

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        raise bad_option("model.family", "A likelihood matrix has no values to draw.")


class MatrixKernel(Kernel):
    row_arrays = ("cells",)

    def __init__(self, data: Data, logs: bool) -> None:
        self.cells, self.logs, self.weights = data.value.T, logs, data.frequencies
        largest = self.cells.max(axis=0)
        self.log_peak = largest if logs else np.log(largest)

    def log_likelihood(self, atoms: Floats) -> Floats:
        cells = self.cells[atoms[:, 0].astype(np.intp)]
        ratios: Floats = (cells if self.logs else np.log(cells)) - self.log_peak
        return ratios
