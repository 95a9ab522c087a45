"""A user's own likelihood matrix, read where it lies: never copied whole, scaled or logged."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixsieve.core.arrays import LOG_FLOOR, Floats, Indices
from mixsieve.core.blocks import each, row_blocks, total
from mixsieve.solvers.masses.likelihoods import LikelihoodMatrix, Likelihoods, blocked_gram

FLOOR = math.exp(LOG_FLOOR)
# A product with a few columns would read all cells, so up to this many are copied side by side.
MAX_COPIED_ENTRIES = 1 << 22


@dataclass(frozen=True)
class GivenLikelihoods:
    """A `LikelihoodMatrix` of some `columns` of `cells` (d, M).

    `peaks` (d,) is each row's largest cell. Products are divided by it instead of the cells, so it
    must be far from the ends of double precision.
    """

    cells: Floats
    columns: Indices
    peaks: Floats
    log_scales: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns), len(self.cells)

    def mix(self, masses: Floats) -> Floats:
        spread = np.bincount(self.columns, masses, self.cells.shape[1])
        mixed = np.concatenate(list(each(lambda rows: self.cells[rows] @ spread, self._blocks())))
        mixed /= self.peaks
        mixed += FLOOR * masses.sum()
        return mixed

    def sums(self, row_factors: Floats) -> Floats:
        factors = row_factors / self.peaks
        sums = total(lambda rows: factors[rows] @ self.cells[rows], self._blocks())[self.columns]
        sums += FLOOR * row_factors.sum()
        return sums

    def gram(self, row_factors: Floats) -> Floats:
        def block(rows: slice) -> Floats:
            return self.cells[rows, self.columns].T

        return blocked_gram(block, len(self.columns), row_factors / self.peaks)

    def row_gram(self, atom_factors: Floats) -> Floats:
        def block(chunk: slice) -> Floats:
            return self.cells[:, self.columns[chunk]] / self.peaks[:, None]

        return blocked_gram(block, len(self.cells), atom_factors)

    def take_atoms(self, atoms: Indices) -> LikelihoodMatrix:
        columns = self.columns[atoms]
        if len(columns) * len(self.cells) > MAX_COPIED_ENTRIES:
            return replace(self, columns=columns)
        matrix = np.empty((len(columns), len(self.cells)))

        def fill(rows: slice) -> None:
            np.divide(self.cells[rows].T[columns], self.peaks[rows], out=matrix[:, rows])
            matrix[:, rows] += FLOOR

        list(each(fill, row_blocks(*self.cells.shape)))
        return Likelihoods(matrix, self.log_scales)

    def best_atoms(self, rows: Indices) -> Indices:
        best: Indices = self.cells[np.ix_(rows, self.columns)].argmax(axis=1)
        return best

    def _blocks(self) -> list[slice]:
        # Each cell is read once, so blocks need not fit the cache, and larger ones cost less.
        return row_blocks(len(self.cells), self.cells.shape[1] // 4)
