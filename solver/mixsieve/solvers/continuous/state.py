"""A mixing distribution on its way to the optimum, with its likelihoods at hand."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import Result, added, each, row_blocks, totals
from mixsieve.kernels import Expansion, SmoothKernel
from mixsieve.solvers.proof.rounding import rounding_allowance

# More likelihoods than this are computed again when needed, so that memory stays O(rows).
MAX_KEPT = 1 << 24
# Keeps nᵢ/gᵢ and its square finite where a poor trial leaves a row unexplained.
DENSITY_FLOOR = 1e-140
# A likelihood under this share of a row's density changes no Newton step.
_LEAST_RATIO = 1e-8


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


class MixtureState:
    """`atoms` (k, p) in working coordinates, with `masses` (k,) that are scaled to sum to 1."""

    def __init__(
        self, kernel: SmoothKernel, atoms: Floats, masses: Floats, keep: bool = True
    ) -> None:
        self.kernel, self.atoms, self.masses = kernel, atoms, masses / masses.sum()
        self.n = float(kernel.weights.sum())
        self._keep = keep and not kernel.is_tuned and len(atoms) * len(kernel) <= MAX_KEPT
        self._width = len(atoms)

    def __len__(self) -> int:
        return len(self.atoms)

    @cached_property
    def density(self) -> Floats:
        """(d,) gᵢ, relative to each row's peak likelihood."""
        if self._kept is None:
            density = self.kernel.mixture(self.atoms, self.masses)
        else:
            density = np.concatenate([self.masses @ likelihood for likelihood in self._kept])
        return np.maximum(density, DENSITY_FLOOR, out=density)

    @cached_property
    def objective(self) -> float:
        return float(self.kernel.weights @ (np.log(self.density) + self.kernel.log_peak))

    @cached_property
    def dual(self) -> SmoothKernel:
        """The kernel with weights nᵢ/gᵢ, whose `weighted_sum` is the gradient function plus n."""
        return self.kernel.reweighted(self.kernel.weights / self.density)

    @cached_property
    def heights(self) -> Floats:
        """(k,) the gradient function plus n at each atom."""
        return self.dual.weighted_sum(self.atoms)

    @cached_property
    def expansion(self) -> Expansion:
        """The gradient function plus n around each atom, times the atom's mass."""
        if self.kernel.is_tuned:
            return self.dual.expansion(self.atoms).times(self.masses)

        def of_block(block: Block) -> Expansion:
            terms = block.likelihood * (block.kernel.weights / block.density)
            terms *= self.masses[:, None]
            return block.kernel.expand(self.atoms, terms)

        return self.kernel.confined(self.atoms, Expansion(*self.sum_blocks(of_block)))

    @property
    def stand_in(self) -> "MixtureState":
        """The same mixture on fewer rows, if those are good enough for a Hessian or a search."""
        return self._on_surrogate or self

    @cached_property
    def _on_surrogate(self) -> "MixtureState | None":
        kernel = self.kernel
        surrogate = kernel.surrogate() if kernel.is_tuned or kernel.keeps_surrogate else None
        return None if surrogate is None else MixtureState(surrogate, self.atoms, self.masses)

    @cached_property
    def _parts(self) -> list[SmoothKernel]:
        return self.kernel.blocks(self._width)

    @cached_property
    def _kept(self) -> list[Floats] | None:
        if not self._keep:
            return None
        return list(each(lambda part: part.likelihood(self.atoms), self._parts))

    @property
    def noise(self) -> float:
        """Differences in the objective below this are rounding."""
        return 2e-15 * self.n

    def rounding(self, gap: float, gain: float) -> float:
        """What must be added to a `gap` that was computed from the rounded likelihoods."""
        level = self.n + gap
        depths = -math.log(self.density.min()), math.log(self.dual.weights.sum() / level)
        return rounding_allowance(self.kernel, level, *depths, gain)

    def gain_over(self, other: "MixtureState") -> float:
        """The difference of the objectives, free of their large common part."""
        return float(self.kernel.weights @ np.log(self.density / other.density))

    def starves_a_row_of(self, other: "MixtureState") -> bool:
        """Whether a row's density fell tenfold, and to under nᵢ/n, the least at the optimum.

        The objective hardly notices a light row, but the gradient function explodes there.
        """
        least = np.minimum(other.density, self.kernel.weights / self.n)
        return bool((self.density < 0.1 * least).any())

    def each_block(self, function: Callable[[Block], Result]) -> Iterator[Result]:
        density, kept, parts = self.density, self._kept, self._parts
        rows = row_blocks(len(density), self._width)

        def of_index(index: int) -> Result:
            likelihood = parts[index].likelihood(self.atoms) if kept is None else kept[index]
            return function(Block(parts[index], likelihood, density[rows[index]]))

        return each(of_index, range(len(parts)))

    def each_local_block(self, function: Callable[[Block, Indices], Result]) -> Iterator[Result]:
        """Of blocks of neighbouring rows, each with only those atoms that have a share in them."""
        density = self.density

        def of_rows(rows: slice | Indices) -> Result:
            part, least = self.kernel.take(rows), density[rows] * _LEAST_RATIO
            near = part.within_reach(self.atoms, -math.log(least.min()))
            likelihood = part.likelihood(self.atoms[near])
            is_felt = (likelihood > least).any(axis=1)
            return function(Block(part, likelihood[is_felt], density[rows]), near[is_felt])

        return each(of_rows, self.kernel.local_blocks(len(self)))

    def sum_blocks_at(
        self, function: Callable[[Block], Sequence[Floats]], chosen: Indices
    ) -> Sequence[Floats]:
        """Like `sum_blocks`, with the likelihoods of the `chosen` atoms alone."""
        if self._kept is not None:
            return self.sum_blocks(lambda b: function(b._replace(likelihood=b.likelihood[chosen])))
        atoms, density = self.atoms[chosen], self.density

        def of_rows(rows: slice) -> Sequence[Floats]:
            part = self.kernel.take(rows)
            return function(Block(part, part.likelihood(atoms), density[rows]))

        return totals(of_rows, row_blocks(len(density), len(atoms)))

    def sum_blocks(self, function: Callable[[Block], Sequence[Floats]]) -> Sequence[Floats]:
        return added(self.each_block(function))

    def with_masses(self, masses: Floats) -> "MixtureState":
        """The same atoms with other masses; atoms left without mass are dropped."""
        alive = masses > 0
        changed = MixtureState(self.kernel, self.atoms[alive], masses[alive])
        if self._kept is None:
            return changed
        changed._width, changed._parts, changed._kept = self._width, self._parts, self._kept
        if not alive.all():
            changed._kept = [likelihood[alive] for likelihood in self._kept]
        return changed
