"""The likelihood matrix, behind the few products that the algorithms need."""

from dataclasses import dataclass

import numpy as np

from mixsieve.arrays import Floats, Indices

# Smaller likelihoods are raised to this, 1e-150 of their row's largest. No sum can tell, and
# densities stay positive and products clear of subnormal numbers, which are slow.
LOG_FLOOR = -345.0


@dataclass(frozen=True)
class Likelihoods:
    """`matrix[j, i]` × exp(`log_scales[i]`) is the likelihood of row i under atom j."""

    matrix: Floats
    log_scales: Floats

    @classmethod
    def from_logs(cls, log_matrix: Floats, offsets: Floats | float = 0.0) -> "Likelihoods":
        """Scale each row's largest likelihood to 1, overwriting `log_matrix` (m, d).

        `offsets` (d,) is whatever each row's log-likelihoods leave out.
        """
        peaks = log_matrix.max(axis=0)
        log_matrix -= np.maximum(peaks, np.finfo(float).min)
        np.maximum(log_matrix, LOG_FLOOR, out=log_matrix)
        return cls(np.exp(log_matrix, out=log_matrix), peaks + offsets)

    @property
    def shape(self) -> tuple[int, int]:
        """Atoms, rows."""
        return len(self.matrix), len(self.log_scales)

    def mix(self, masses: Floats) -> Floats:
        """Σⱼ masses[j] × matrix[j], of shape (d,)."""
        return masses @ self.matrix

    def sums(self, row_factors: Floats) -> Floats:
        """Σᵢ row_factors[i] × matrix[:, i], of shape (m,)."""
        return self.matrix @ row_factors

    def gram(self, row_factors: Floats) -> Floats:
        """matrix × diag(row_factors²) × matrixᵀ, of shape (m, m)."""
        scaled = self.matrix * row_factors
        return scaled @ scaled.T

    def take_atoms(self, atoms: Indices) -> "Likelihoods":
        return Likelihoods(self.matrix.take(atoms, axis=0), self.log_scales)

    def best_atoms(self, rows: Indices) -> Indices:
        """The likeliest atom of each of these rows."""
        return self.matrix.take(rows, axis=1).argmax(axis=0)
