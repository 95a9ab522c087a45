"""The likelihood matrix F, atoms × rows, behind the few products that the algorithms need."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from mixsieve.core.arrays import LOG_FLOOR, Floats, Indices
from mixsieve.core.blocks import BLOCK_ELEMENTS, MIN_BLOCK_ROWS, row_blocks, total

MAX_QUEUED_ENTRIES = 1 << 24


class LikelihoodMatrix(Protocol):
    """F (m, d), scaled so that each row's largest likelihood is 1. It need not be held whole."""

    @property
    def shape(self) -> tuple[int, int]:
        """Atoms, rows."""

    @property
    def log_scales(self) -> Floats:
        """(d,): F[j, i] × exp(log_scales[i]) is the likelihood of row i under atom j."""

    def mix(self, masses: Floats) -> Floats:
        """Fᵀ × masses, of shape (d,)."""

    def sums(self, row_factors: Floats) -> Floats:
        """F × row_factors, of shape (m,)."""

    def gram(self, row_factors: Floats) -> Floats:
        """F × diag(row_factors²) × Fᵀ, of shape (m, m)."""

    def row_gram(self, atom_factors: Floats) -> Floats:
        """Fᵀ × diag(atom_factors²) × F, of shape (d, d)."""

    def take_atoms(self, atoms: Indices) -> "LikelihoodMatrix":
        """The matrix of these atoms alone, on the same scales."""

    def best_atoms(self, rows: Indices) -> Indices:
        """The likeliest atom of each of these rows."""


class Likelihoods(NamedTuple):
    """A `LikelihoodMatrix` held in memory."""

    matrix: Floats
    log_scales: Floats

    @classmethod
    def from_logs(cls, log_matrix: Floats, offsets: Floats | float = 0.0) -> "Likelihoods":
        """Scale log-likelihoods (m, d), which may be −inf, overwriting them.

        `offsets` (d,) is whatever each row's log-likelihoods leave out.
        """
        peaks = log_matrix.max(axis=0)
        return cls(exponentiate(log_matrix, peaks), peaks + offsets)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.matrix), len(self.log_scales)

    def mix(self, masses: Floats) -> Floats:
        mixed: Floats = masses.dot(self.matrix)
        return mixed

    def sums(self, row_factors: Floats) -> Floats:
        sums: Floats = self.matrix.dot(row_factors)
        return sums

    def gram(self, row_factors: Floats) -> Floats:
        return _gram(self.matrix, row_factors)

    def row_gram(self, atom_factors: Floats) -> Floats:
        return _gram(self.matrix.T, atom_factors)

    def take_atoms(self, atoms: Indices) -> "Likelihoods":
        if self.matrix.flags.f_contiguous:
            # `take` would first copy the whole matrix into the other order.
            return Likelihoods(self.matrix.T.take(atoms, axis=1).T, self.log_scales)
        return Likelihoods(self.matrix.take(atoms, axis=0), self.log_scales)

    def best_atoms(self, rows: Indices) -> Indices:
        best: Indices = self.matrix.take(rows, axis=1).argmax(axis=0)
        return best


def exponentiate(log_matrix: Floats, peaks: Floats) -> Floats:
    """exp(log_matrix − peaks), in place."""
    log_matrix -= np.maximum(peaks, -1e308)
    np.maximum(log_matrix, LOG_FLOOR, out=log_matrix)
    return np.exp(log_matrix, out=log_matrix)


def _gram(matrix: Floats, factors: Floats) -> Floats:
    if matrix.size > BLOCK_ELEMENTS:
        return blocked_gram(lambda columns: matrix[:, columns], len(matrix), factors)
    scaled = matrix * factors
    return scaled @ scaled.T


def blocked_gram(read: Callable[[slice], Floats], size: int, factors: Floats) -> Floats:
    """A × diag(factors²) × Aᵀ, where `read` gives a slice of the columns of A, of `size` rows."""

    def of_block(columns: slice) -> Floats:
        scaled = read(columns) * factors[columns]
        return scaled @ scaled.T

    # Blocks are at least square, or writing each result would cost more than computing it.
    blocks = row_blocks(len(factors), size)
    if size > MIN_BLOCK_ROWS:
        blocks = [slice(first, first + size) for first in range(0, len(factors), size)]
    # Threads queue their results, so only so many blocks are handed out at once.
    batch = max(1, MAX_QUEUED_ENTRIES // size**2)
    gram = total(of_block, blocks[:batch])
    for first in range(batch, len(blocks), batch):
        gram += total(of_block, blocks[first : first + batch])
    return gram
