"""Gram matrices of the rows' scores, over the pairs of a row and an atom that matter.

Most atoms have next to no share in most rows. Leaving those pairs out changes only a direction,
whose step is judged on all pairs.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Protocol

import numpy as np
from scipy.sparse import bsr_array

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import total
from mixsieve.kernels import Expansion, compiled
from mixsieve.kernels.quadratic import QuadraticKernel
from mixsieve.kernels.tuned import Pairs
from mixsieve.solvers.continuous.state import Block, MixtureState

# Of a row, or of all that an atom has if that is less.
LEAST_SHARE = 1e-4
MAX_SCORES = 1 << 24
# With more rows the least share grows, so that memory does not.
_MANY_ROWS = 100_000
# A smaller product is over before another thread has woken.
_PAIRS_A_PART = 500_000

# Takes and gives (1 + p, k). With the atoms last, NumPy's inner loops are long.
Product = Callable[[Floats], Floats]


class Overlaps(Protocol):
    """Σᵢ nᵢ sᵢ sᵢᵀ, where sᵢ (k, 1 + p) is each atom's share of row i times (1, score)."""

    def product_in(self, units: Floats) -> Product:
        """Multiplies by UᵀGU, for this matrix G and the blocks `units` (k, 1 + p, 1 + p) of U."""

    def own_blocks(self) -> Floats:
        """(k, 1 + p, 1 + p) the diagonal blocks, over all pairs; for a t kernel, slightly more."""


def overlaps_of(current: MixtureState) -> Overlaps:
    return TunedOverlaps(current) if current.kernel.is_tuned else _ListedOverlaps(current)


class _ListedOverlaps:
    """Keeps the score of every pair."""

    def __init__(self, current: MixtureState) -> None:
        self.current = current
        k, width = len(current), 1 + current.kernel.dimension
        least = LEAST_SHARE * np.minimum(current.expansion.value, 1)[:, None]
        most_per_row = MAX_SCORES // (len(current.kernel) * width) + 1

        def of_block(block: Block) -> tuple[Floats, Indices, Indices]:
            shares = block.posterior(current.masses)
            claims, most = (shares / least).T, most_per_row * shares.shape[1]
            level = 1.0
            if np.count_nonzero(claims > level) > most:
                level = np.partition(claims, -most, axis=None)[-most]
            rows, atoms = np.nonzero(claims > level)
            scores = np.empty((len(rows), 1, width))
            scores[:, 0, 0] = 1
            scores[:, 0, 1:] = block.kernel.pair_scores(current.atoms, atoms, rows)
            scores *= (shares[atoms, rows] * np.sqrt(block.kernel.weights[rows]))[:, None, None]
            return scores, atoms, np.bincount(rows, minlength=len(claims))

        scores, atoms, counts = map(np.concatenate, zip(*current.each_block(of_block), strict=True))
        starts = np.append(0, counts.cumsum())
        self._scores = bsr_array((scores, atoms, starts), shape=(len(counts), k * width))
        self._transposed = self._scores.T

    def product_in(self, units: Floats) -> Product:
        def times(step: Floats) -> Floats:
            raw = np.einsum("kab,bk->ka", units, step)
            sums = self._transposed @ (self._scores @ raw.ravel())
            product: Floats = np.einsum("kab,ka->bk", units, sums.reshape(raw.shape))
            return product

        return times

    def own_blocks(self) -> Floats:
        def of_block(block: Block) -> Expansion:
            terms = block.posterior(self.current.masses) ** 2 * block.kernel.weights
            return block.kernel.expand(self.current.atoms, terms)

        value, gradient, hessian, information = self.current.sum_blocks(of_block)
        column = gradient[:, :, None]
        return np.block([[value[:, None, None], column.mT], [column, hessian + information]])


class TunedOverlaps:
    """Keeps one ratio for each pair, since its score is a map of the row's features."""

    def __init__(self, current: MixtureState) -> None:
        assert isinstance(current.kernel, QuadraticKernel), "no other kernel is tuned"
        self.current, self.kernel = current, current.kernel
        share = LEAST_SHARE * max(1, len(self.kernel) / _MANY_ROWS)
        self._least = share / np.maximum(current.masses, 1 / current.n)
        quick = self.kernel.rough() or self.kernel
        self._groups = quick.ratios_above(current.atoms, self._least, current.density)
        self.pairs = sum(len(pairs.entries) for _, pairs in self._groups)

    def of_masses(self, units: Floats | float = 1.0) -> Floats:
        """(k, k) Σᵢ nᵢ rᵢ rᵢᵀ, where rᵢ is `units` (k,) × the likelihoods over the density."""
        gram = np.zeros((len(self.current),) * 2)
        for rows, pairs in self._groups:
            weights = compiled.plain(self.kernel.weights[rows])
            compiled.sparse.add_gram(*pairs, weights, gram)
        compiled.sparse.mirror(gram, self._least * units)
        return gram

    def product_in(self, units: Floats) -> Product:
        factors = self._least * self.current.masses * np.sqrt(self.current.n)
        # The units of an atom that no row feels would overflow single precision.
        maps = ((units.mT @ self._maps).transpose(1, 2, 0) * factors).clip(-1e15, 1e15)
        maps = maps.astype(np.float32, order="C")

        def of_part(padded: Floats, part: list[tuple[Pairs, Floats]]) -> Floats:
            out = np.zeros_like(padded)
            for pairs, features in part:
                compiled.sparse.gram_times(*pairs, features, padded, out)
            return out

        def times(step: Floats) -> Floats:
            scale = np.abs(step).max() or 1.0
            mapped = np.einsum("pfk,pk->fk", maps, (step / scale).astype(np.float32))
            sums = total(partial(of_part, self._padded(mapped.T)), self._parts)
            back = np.einsum("pfk,fk->pk", maps, sums.T[: len(mapped)].copy())
            product: Floats = back.astype(float) * scale
            return product

        return times

    def own_blocks(self) -> Floats:
        current = self.current
        squared = self.kernel.reweighted(self.kernel.weights / current.density**2)
        moments = (squared.rough() or squared).second_moments(current.atoms, power=2)
        blocks: Floats = self._maps @ moments @ self._maps.mT * current.masses[:, None, None] ** 2
        return blocks

    @cached_property
    def _maps(self) -> Floats:
        """(k, 1 + p, 1 + f), from (1, features) to (1, score)."""
        maps = np.pad(self.kernel.score_maps(self.current.atoms), [(0, 0), (1, 0), (0, 0)])
        maps[:, 0, 0] = 1
        return maps

    @cached_property
    def _parts(self) -> list[list[tuple[Pairs, Floats]]]:
        """The groups of rows with their weighted features, dealt out to a few tasks."""
        features = np.vstack([np.ones(len(self.kernel)), self.kernel.features])
        features *= np.sqrt(self.kernel.weights / self.current.n)
        groups = [(pairs, self._padded(features[:, rows].T)) for rows, pairs in self._groups]
        count = min(len(groups), 2 ** int(np.log2(self.pairs / _PAIRS_A_PART + 1)), 8)
        return [groups[first::count] for first in range(count)]

    @staticmethod
    def _padded(vectors: Floats) -> Floats:
        lanes, (count, used) = compiled.NARROW_BYTES // 4, vectors.shape
        padded: Floats = np.zeros((count, -(-used // lanes) * lanes), np.float32)
        padded[:, :used] = vectors
        return padded
