"""The kernel of a likelihood matrix, whose atoms are column indices."""

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats
from mixsieve.core.blocks import each, row_blocks
from mixsieve.kernels.base import Kernel


class MatrixKernel(Kernel):
    """Holds a view of the user's cells.

    Attributes:
        cells: (m, d) likelihoods, or their logarithms if `logs`.
        largest: (d,) each row's largest cell.
    """

    row_arrays = ("cells", "largest")

    def __init__(self, matrix: Floats, weights: Floats, logs: bool) -> None:
        """`matrix` is (d, m)."""
        self.cells, self.weights, self.logs = matrix.T, weights, logs
        self.largest = row_maxima(matrix)
        self.log_peak = self.largest if logs else np.log(self.largest)

    def log_likelihood(self, atoms: Floats) -> Floats:
        cells = self.cells[atoms[:, 0].astype(np.intp)]
        if not self.logs:
            np.log(cells, out=cells)
        cells -= self.log_peak
        return cells

    def rounding(self, depth: float) -> float:
        return EPSILON * (1 + 2 * depth + (0 if self.logs else float(np.abs(self.log_peak).max())))


def row_maxima(matrix: Floats) -> Floats:
    blocks = row_blocks(*matrix.shape)
    return np.concatenate(list(each(lambda rows: matrix[rows].max(axis=1), blocks)))
