"""A mixing distribution on its way to the optimum, with its likelihoods at hand."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixsieve.arrays import Floats, Indices, Mask
from mixsieve.blocks import each, row_blocks, totals
from mixsieve.kernels import Expansion, SmoothKernel

# More likelihoods than this are computed again when needed, so that memory stays O(rows).
MAX_KEPT = 1 << 24
# Keeps nᵢ/gᵢ and its square finite where a poor trial leaves a row unexplained.
DENSITY_FLOOR = 1e-140


class Block(NamedTuple):
    """Some b rows: their `kernel`, `likelihood` (k, b) and mixture `density` (b,)."""

    kernel: SmoothKernel
    likelihood: Floats
    density: Floats

    def posterior(self, masses: Floats) -> Floats:
        """(k, b) each atom's share of each row."""
        shares = self.likelihood / self.density
        shares *= masses[:, None]
        return shares


class Iterate:
    """`atoms` (k, p) in working coordinates, with `masses` (k,) that are scaled to sum to 1."""

    def __init__(
        self, kernel: SmoothKernel, atoms: Floats, masses: Floats, keep: bool = True
    ) -> None:
        self.kernel, self.atoms, self.masses = kernel, atoms, masses / masses.sum()
        self.n = float(kernel.weights.sum())
        self._rows = row_blocks(len(kernel), len(atoms))
        self._parts = kernel.blocks(len(atoms))
        self._kept: list[Floats] | None = None
        if keep and len(atoms) * len(kernel) <= MAX_KEPT:
            self._kept = list(each(lambda part: part.likelihood(atoms), self._parts))

    def __len__(self) -> int:
        return len(self.atoms)

    @cached_property
    def density(self) -> Floats:
        """(d,) gᵢ, relative to each row's peak likelihood."""
        parts = each(lambda index: self.masses @ self._likelihood(index), range(len(self._parts)))
        density = np.concatenate(list(parts))
        return np.maximum(density, DENSITY_FLOOR, out=density)

    @cached_property
    def objective(self) -> float:
        return float(self.kernel.weights @ (np.log(self.density) + self.kernel.log_peak))

    @cached_property
    def dual(self) -> SmoothKernel:
        """The kernel with weights nᵢ/gᵢ, whose `weighted_sum` is the gradient function plus n."""
        return self.kernel.reweighted(self.kernel.weights / self.density)

    @cached_property
    def expansion(self) -> Expansion:
        """The gradient function plus n around each atom, times the atom's mass."""

        def of_block(block: Block) -> Expansion:
            terms = block.likelihood * (block.kernel.weights / block.density)
            terms *= self.masses[:, None]
            return block.kernel.expand(self.atoms, terms)

        return Expansion(*self.sum_blocks(of_block))

    @property
    def noise(self) -> float:
        """Differences in the objective below this are rounding."""
        return 2e-15 * self.n

    def gain_over(self, other: "Iterate") -> float:
        """The difference of the objectives, free of their large common part."""
        return float(self.kernel.weights @ np.log(self.density / other.density))

    def sum_blocks(self, function: Callable[[Block], Sequence[Floats]]) -> Sequence[Floats]:
        density = self.density

        def of_index(index: int) -> Sequence[Floats]:
            rows = self._rows[index]
            return function(Block(self._parts[index], self._likelihood(index), density[rows]))

        return totals(of_index, range(len(self._parts)))

    def with_masses(self, masses: Floats) -> "Iterate":
        """The same atoms with other masses; atoms left without mass are dropped."""
        alive: Mask | Indices = masses > 0
        changed = Iterate(self.kernel, self.atoms[alive], masses[alive], keep=False)
        changed._rows, changed._parts, changed._kept = self._rows, self._parts, self._kept
        if self._kept is not None and len(changed) < len(self):
            changed._kept = [likelihood[alive] for likelihood in self._kept]
        return changed

    def _likelihood(self, index: int) -> Floats:
        if self._kept is None:
            return self._parts[index].likelihood(self.atoms)
        return self._kept[index]
