"""A likelihood matrix too large to hold, computed afresh in tiles for every product."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import BLOCK_ELEMENTS, MIN_BLOCK_ROWS, each, row_blocks, total
from mixsieve.kernels import Kernel
from mixsieve.solvers.masses.likelihoods import (
    LikelihoodMatrix,
    Likelihoods,
    blocked_gram,
    exponentiate,
)

MAX_HELD_ENTRIES = 1 << 25


def likelihoods_of(kernel: Kernel, atoms: Floats) -> LikelihoodMatrix:
    """The matrix of `atoms` (m, p), in working coordinates. It is held only if it is small."""
    if len(atoms) * len(kernel) <= BLOCK_ELEMENTS:
        return Likelihoods.from_logs(kernel.log_likelihood(atoms), kernel.log_peak)
    if len(atoms) * len(kernel) <= MAX_HELD_ENTRIES:
        logs = _assemble(kernel, atoms, lambda some, rows: kernel.take(rows).log_likelihood(some))
        return Likelihoods.from_logs(logs, kernel.log_peak)
    peaks = np.full(len(kernel), -np.inf)

    def raise_peaks(some: Floats, rows: slice) -> None:
        np.maximum(peaks[rows], kernel.take(rows).log_likelihood(some).max(axis=0), out=peaks[rows])

    for chunk, blocks in _tiles(len(atoms), len(kernel)):
        list(each(partial(raise_peaks, atoms[chunk]), blocks))
    return ComputedLikelihoods(kernel, atoms, peaks, peaks + kernel.log_peak)


@dataclass(frozen=True)
class ComputedLikelihoods:
    """A `LikelihoodMatrix`. `peaks` (d,) is each row's largest `kernel.log_likelihood`."""

    kernel: Kernel
    atoms: Floats
    peaks: Floats
    log_scales: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.atoms), len(self.kernel)

    def mix(self, masses: Floats) -> Floats:
        used = masses.nonzero()[0]
        mixed = np.zeros(len(self.kernel))

        def add(some: Indices, rows: slice) -> None:
            mixed[rows] += masses[some] @ self._tile(self.atoms[some], rows)

        for chunk, blocks in _tiles(len(used), len(self.kernel)):
            list(each(partial(add, used[chunk]), blocks))
        return mixed

    def sums(self, row_factors: Floats) -> Floats:
        def of_tile(some: Floats, rows: slice) -> Floats:
            return self._tile(some, rows) @ row_factors[rows]

        tiles = _tiles(*self.shape)
        return np.concatenate([total(partial(of_tile, self.atoms[c]), rows) for c, rows in tiles])

    def gram(self, row_factors: Floats) -> Floats:
        return blocked_gram(lambda rows: self._tile(self.atoms, rows), len(self.atoms), row_factors)

    def row_gram(self, atom_factors: Floats) -> Floats:
        def transposed(chunk: slice) -> Floats:
            return self._tile(self.atoms[chunk], slice(None)).T

        return blocked_gram(transposed, len(self.kernel), atom_factors)

    def take_atoms(self, atoms: Indices) -> LikelihoodMatrix:
        chosen = self.atoms[atoms]
        if len(chosen) * len(self.kernel) <= MAX_HELD_ENTRIES:
            return Likelihoods(_assemble(self.kernel, chosen, self._tile), self.log_scales)
        return ComputedLikelihoods(self.kernel, chosen, self.peaks, self.log_scales)

    def best_atoms(self, rows: Indices) -> Indices:
        def of_rows(some: Indices) -> Indices:
            best: Indices = self.kernel.take(some).log_likelihood(self.atoms).argmax(axis=0)
            return best

        parts = min(len(rows), len(rows) * len(self.atoms) // BLOCK_ELEMENTS + 1)
        return np.concatenate(list(each(of_rows, np.array_split(rows, parts))))

    def _tile(self, atoms: Floats, rows: slice) -> Floats:
        return exponentiate(self.kernel.take(rows).log_likelihood(atoms), self.peaks[rows])


def _tiles(atom_count: int, row_count: int) -> Iterator[tuple[slice, list[slice]]]:
    """Chunks of atoms, each with the blocks of rows that make cache-sized tiles of it."""
    size = BLOCK_ELEMENTS // min(row_count, 4 * MIN_BLOCK_ROWS)
    blocks = row_blocks(row_count, min(size, atom_count))
    for first in range(0, atom_count, size):
        yield slice(first, first + size), blocks


def _assemble(kernel: Kernel, atoms: Floats, tile: Callable[[Floats, slice], Floats]) -> Floats:
    matrix = np.empty((len(atoms), len(kernel)))

    def fill(chunk: slice, rows: slice) -> None:
        matrix[chunk, rows] = tile(atoms[chunk], rows)

    for chunk, blocks in _tiles(*matrix.shape):
        list(each(partial(fill, chunk), blocks))
    return matrix
