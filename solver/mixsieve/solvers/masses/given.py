"""A user's own likelihood matrix, read where it lies: never copied, scaled or logged."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixsieve.core.arrays import LOG_FLOOR, Floats, Indices
from mixsieve.core.blocks import each, row_blocks, total
from mixsieve.solvers.masses.likelihoods import blocked_gram

FLOOR = math.exp(LOG_FLOOR)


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

    def take_atoms(self, atoms: Indices) -> "GivenLikelihoods":
        return replace(self, columns=self.columns[atoms])

    def best_atoms(self, rows: Indices) -> Indices:
        best: Indices = self.cells[np.ix_(rows, self.columns)].argmax(axis=1)
        return best

    def _blocks(self) -> list[slice]:
        # Each cell is read once, so blocks need not fit the cache, and larger ones cost less.
        return row_blocks(len(self.cells), self.cells.shape[1] // 4)
