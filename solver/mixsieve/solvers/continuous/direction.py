"""The damped Newton direction in atoms and masses together.

The objective is Σ nᵢ log gᵢ − n Σ πⱼ. In the variables πⱼ and πⱼθⱼ, minus its Hessian is a Gram
matrix of the rows' scores plus one block for each atom: the concavity of the gradient function
there. Each atom's variables are scaled by its information, so that those blocks are diagonal and
a large damping turns the step into a short EM step.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.sparse import bsr_array
from scipy.sparse.linalg import LinearOperator, cg

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import heed_cancellation
from mixsieve.kernels import Expansion
from mixsieve.solvers.continuous.geometry import principal_axes
from mixsieve.solvers.continuous.state import Block, MixtureState

MAX_CG_STEPS = 100
CG_ACCURACY = 0.03
LEAST_SHARE = 1e-4
MAX_SCORES = 1 << 24


class Direction(NamedTuple):
    """Relative changes of the masses (k,), moves of the atoms (k, p), and the gain foreseen."""

    growth: Floats
    moves: Floats
    gain: float


class NewtonSystem:
    """The quadratic model at one iterate. Its unknowns are (k, 1 + p): mass first, then place."""

    def __init__(self, current: MixtureState, may_split: bool = True) -> None:
        self.current = current
        expansion = current.expansion
        self.axes, concavity = principal_axes(expansion)
        self.mass_unit = np.maximum(expansion.value, 1e-290) ** -0.5
        excess = expansion.value - current.n * current.masses
        self.slope = self._scaled(excess, expansion.gradient)
        # Where the gradient function is convex the atom should split, which the search does.
        self.concavity = np.column_stack([np.zeros(len(current)), np.maximum(concavity, 0)])
        # If it may not, a model without that convexity takes far too short steps.
        self._convexity: Floats | None = None
        if not may_split and concavity.min() < 0:
            self._convexity = np.column_stack([np.zeros(len(current)), np.maximum(-concavity, 0)])
        self._gram: Floats | None = None
        self._diagonal_blocks: Floats | None = None

    @property
    def residual(self) -> float:
        """About how far from 0 the gradient function is at the peaks next to the atoms."""
        rise = (self.slope[:, 1:] ** 2 / np.maximum(self.concavity[:, 1:], 1e-3)).sum(axis=1) / 2
        return float(
            ((np.abs(self.slope[:, 0]) / self.mass_unit + rise) / self.current.masses).max()
        )

    def direction(self, damping: float) -> Direction | None:
        """None if rounding makes the system indefinite at this damping."""
        k, width = self.slope.shape
        # Atoms overlap less in more dimensions, so conjugate gradients need fewer steps there.
        dense = k * width <= (2400 if width <= 4 else 500)
        diagonal = self.concavity + damping
        step = None
        if dense and self._convexity is not None:
            step = self._factorised(diagonal - self._convexity)
        if step is None:
            step = self._factorised(diagonal) if dense else self._conjugate_gradients(diagonal)
        if step is None:
            return None
        gain = float(np.vdot(step, self.slope + damping * step)) / 2
        return Direction(*self._unscaled(step), gain)

    def _scaled(self, by_mass: Floats, by_place: Floats) -> Floats:
        return np.column_stack([by_mass * self.mass_unit, (by_place[:, None] @ self.axes)[:, 0]])

    def _unscaled(self, step: Floats) -> tuple[Floats, Floats]:
        return step[:, 0] * self.mass_unit, (self.axes @ step[:, 1:, None])[:, :, 0]

    def _factorised(self, diagonal: Floats) -> Floats | None:
        if self._gram is None:
            (self._gram,) = self.current.sum_blocks(self._gram_of_block)
        matrix = self._gram.copy()
        matrix.flat[:: len(matrix) + 1] += diagonal.ravel()
        _, step, failed = dposv(matrix.T, self.slope.ravel(), lower=1, overwrite_a=1)
        return None if failed else np.reshape(step, diagonal.shape)

    def _gram_of_block(self, block: Block) -> tuple[Floats]:
        k, width = self.slope.shape
        shares = block.likelihood * (np.sqrt(block.kernel.weights) / block.density)
        scores = np.empty((k, width, shares.shape[1]))
        masses = self.current.masses
        np.multiply(shares, (masses * self.mass_unit)[:, None], out=scores[:, 0])
        axes, raw = self.axes.mT * masses[:, None, None], block.kernel.score(self.current.atoms)
        np.multiply(axes * raw if width == 2 else axes @ raw, shares[:, None], out=scores[:, 1:])
        flat = scores.reshape(k * width, -1)
        return (flat @ flat.T,)

    def _conjugate_gradients(self, diagonal: Floats) -> Floats:
        shape, size = diagonal.shape, diagonal.size
        inverse = np.linalg.inv(self._own_blocks() + diagonal[:, :, None] * np.eye(shape[1]))

        def multiply(flat: Floats) -> Floats:
            step = flat.reshape(shape)
            return (self._gram_times(step) + diagonal * step).ravel()

        def precondition(flat: Floats) -> Floats:
            return np.asarray(inverse @ flat.reshape(*shape, 1), np.float64).ravel()

        step, _ = cg(
            LinearOperator((size, size), multiply, dtype=float),
            self.slope.ravel(),
            rtol=CG_ACCURACY,
            maxiter=MAX_CG_STEPS,
            M=LinearOperator((size, size), precondition, dtype=float),
        )
        return np.reshape(step, shape)

    @cached_property
    def _sparse_scores(self) -> tuple[bsr_array, bsr_array]:
        """The matrix (d, k(1 + p)) whose Gram matrix the model has, and its transpose.

        Most atoms have next to no share in most rows. Leaving those pairs out changes only the
        direction, whose step is judged on all pairs.
        """
        current, (k, width) = self.current, self.slope.shape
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
        matrix = bsr_array((scores, atoms, starts), shape=(len(counts), k * width))
        return matrix, matrix.T

    def _gram_times(self, step: Floats) -> Floats:
        heed_cancellation()
        scores, transposed = self._sparse_scores
        product = transposed @ (scores @ np.column_stack(self._unscaled(step)).ravel())
        sums = product.reshape(step.shape)
        return self._scaled(sums[:, 0], sums[:, 1:])

    def _own_blocks(self) -> Floats:
        """(k, 1 + p, 1 + p) the Gram matrix's diagonal blocks; for a t kernel, slightly more."""

        def of_block(block: Block) -> Expansion:
            terms = block.posterior(self.current.masses) ** 2 * block.kernel.weights
            return block.kernel.expand(self.current.atoms, terms)

        if self._diagonal_blocks is None:
            value, gradient, hessian, information = self.current.sum_blocks(of_block)
            k, width = self.slope.shape
            blocks = self._diagonal_blocks = np.empty((k, width, width))
            blocks[:, 0] = blocks[:, :, 0] = self._scaled(value, gradient) * self.mass_unit[:, None]
            blocks[:, 1:, 1:] = self.axes.mT @ (hessian + information) @ self.axes
        return self._diagonal_blocks
