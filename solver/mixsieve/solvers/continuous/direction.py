"""The damped Newton direction in atoms and masses together.

The objective is Σ nᵢ log gᵢ − n Σ πⱼ. In the variables πⱼ and πⱼθⱼ, minus its Hessian is a Gram
matrix of the rows' scores plus one block for each atom: the concavity of the gradient function
there. Each atom's variables are scaled by its information, so that those blocks are diagonal and
a large damping turns the step into a short EM step.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dposv, dpotrf
from scipy.sparse.linalg import LinearOperator, cg

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each, heed_cancellation
from mixsieve.kernels.tuned import neighbourly_order
from mixsieve.solvers.continuous.geometry import principal_axes
from mixsieve.solvers.continuous.overlaps import Overlaps, Product, TunedOverlaps, overlaps_of
from mixsieve.solvers.continuous.state import Block, MixtureState

MAX_CG_STEPS = 100
CG_ACCURACY = 0.03
_MASS_RIDGE = 1e-6
_LEAST_GROUP = 200
_INVERSES_A_PART = 200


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
        self.axes, concavity = principal_axes(expansion, current.kernel.is_tuned)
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
            (self._gram,) = self.current.stand_in.sum_blocks(self._gram_of_block)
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
        (k, width), size = diagonal.shape, diagonal.size
        solve, diagonal = self._preconditioner(diagonal), diagonal.T.ravel()

        def multiply(flat: Floats) -> Floats:
            heed_cancellation()
            return self._gram_times(flat.reshape(width, k)).ravel() + diagonal * flat

        def precondition(flat: Floats) -> Floats:
            return solve(flat.reshape(width, k)).ravel()

        step, _ = cg(
            LinearOperator((size, size), multiply, dtype=float),
            self.slope.T.ravel(),
            rtol=CG_ACCURACY,
            maxiter=MAX_CG_STEPS,
            M=LinearOperator((size, size), precondition, dtype=float),
        )
        return np.reshape(step, (width, k)).T

    def _preconditioner(self, diagonal: Floats) -> Product:
        """Each atom's own block, but the masses of neighbours together if those are at hand.

        Overlapping atoms make the masses ill-conditioned, and no concavity makes up for that.
        """
        blocks = self._own_blocks + diagonal[:, :, None] * np.eye(diagonal.shape[1])

        def factorised(group: tuple[Indices, Floats]) -> tuple[Indices, Floats, int]:
            atoms, gram = group
            ridge = np.diag(diagonal[atoms, 0] + _MASS_RIDGE * gram.diagonal())
            return atoms, *dpotrf((gram + ridge).T, lower=1, overwrite_a=1, clean=0)

        factors = [
            (atoms, own) for atoms, own, failed in each(factorised, self._mass_blocks) if not failed
        ]
        for atoms, _ in factors:
            blocks[atoms, 0, 1:] = blocks[atoms, 1:, 0] = 0
        parts = np.array_split(blocks, len(blocks) // _INVERSES_A_PART + 1)
        inverse = np.concatenate([*each(_inverted, parts)], axis=2)

        def solve(residual: Floats) -> Floats:
            solution: Floats = np.einsum("abk,bk->ak", inverse, residual)
            for atoms, factor in factors:
                halfway = dtrsv(factor, residual[0, atoms], lower=1)
                solution[0, atoms] = dtrsv(factor, halfway, lower=1, trans=1)
            return solution

        return solve

    @cached_property
    def _mass_blocks(self) -> list[tuple[Indices, Floats]]:
        """Groups of atoms with their masses' Gram matrix, each solved as fast as a product."""
        overlaps, current = self._overlaps, self.current
        if not isinstance(overlaps, TunedOverlaps):
            return []
        gram = overlaps.of_masses(self.mass_unit * current.masses)
        size = max(_LEAST_GROUP, 3 * overlaps.pairs // len(current))
        groups = np.array_split(neighbourly_order(current.atoms), -(-len(current) // size))
        return [(atoms, gram[np.ix_(atoms, atoms)]) for atoms in groups]

    @cached_property
    def _gram_times(self) -> Product:
        return self._overlaps.product_in(self._units)

    @cached_property
    def _overlaps(self) -> Overlaps:
        return overlaps_of(self.current.stand_in)

    @cached_property
    def _units(self) -> Floats:
        """(k, 1 + p, 1 + p) `_unscaled` as matrices."""
        units = np.pad(self.axes, [(0, 0), (1, 0), (1, 0)])
        units[:, 0, 0] = self.mass_unit
        return units

    @cached_property
    def _own_blocks(self) -> Floats:
        return self._units.mT @ self._overlaps.own_blocks() @ self._units


def _inverted(blocks: Floats) -> Floats:
    """(w, w, k) the inverses of `blocks` (k, w, w)."""
    return np.ascontiguousarray(np.linalg.inv(blocks).transpose(1, 2, 0), float)
