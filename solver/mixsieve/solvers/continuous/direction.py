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

from mixsieve.core.arrays import Floats, Indices
from mixsieve.kernels import MANY_ATOMS
from mixsieve.solvers.continuous.conjugate import ConjugateGradients
from mixsieve.solvers.continuous.geometry import principal_axes
from mixsieve.solvers.continuous.state import Block, MixtureState

# An atom's own damping, for each kernel width or share of its mass that an EM step would change.
OWN_DAMPING = 0.5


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
        added = np.full((k, 1), damping)
        if not dense:
            # Among hundreds of atoms some are always astray, and must not spoil the others' step.
            astray = np.linalg.norm(self.slope, axis=1) * self.mass_unit
            added += OWN_DAMPING * np.minimum(astray, 1)[:, None]
        diagonal = self.concavity + added
        step = None
        if dense and self._convexity is not None:
            step = self._factorised(diagonal - self._convexity)
        if not dense:
            step = self._iterative.solve(diagonal, self.slope)
        elif step is None:
            step = self._factorised(diagonal)
        if step is None:
            return None
        gain = float(np.vdot(step, self.slope + added * step)) / 2
        return Direction(*self._unscaled(step), gain)

    def _scaled(self, by_mass: Floats, by_place: Floats) -> Floats:
        return np.column_stack([by_mass * self.mass_unit, (by_place[:, None] @ self.axes)[:, 0]])

    def _unscaled(self, step: Floats) -> tuple[Floats, Floats]:
        return step[:, 0] * self.mass_unit, (self.axes @ step[:, 1:, None])[:, :, 0]

    def _factorised(self, diagonal: Floats) -> Floats | None:
        matrix = self._gram.copy()
        matrix.flat[:: len(matrix) + 1] += diagonal.ravel()
        _, step, failed = dposv(matrix.T, self.slope.ravel(), lower=1, overwrite_a=1)
        return None if failed else np.reshape(step, diagonal.shape)

    @cached_property
    def _gram(self) -> Floats:
        current, width = self.current.stand_in, self.slope.shape[1]
        if len(current) < MANY_ATOMS:
            return current.sum_blocks(lambda block: (self._gram_of_block(block, slice(None)),))[0]
        gram = np.zeros((self.slope.size,) * 2)
        parts = current.each_local_block(lambda block, own: (own, self._gram_of_block(block, own)))
        for atoms, part in parts:
            unknowns = (atoms[:, None] * width + np.arange(width)).ravel()
            gram[np.ix_(unknowns, unknowns)] += part
        return gram

    def _gram_of_block(self, block: Block, atoms: slice | Indices) -> Floats:
        """For the unknowns of these `atoms`, whose likelihoods the `block` has."""
        masses, width = self.current.masses[atoms], self.slope.shape[1]
        shares = block.likelihood * (np.sqrt(block.kernel.weights) / block.density)
        scores = np.empty((len(masses), width, shares.shape[1]))
        np.multiply(shares, (masses * self.mass_unit[atoms])[:, None], out=scores[:, 0])
        axes = self.axes[atoms].mT * masses[:, None, None]
        raw = block.kernel.score(self.current.atoms[atoms])
        np.multiply(axes * raw if width == 2 else axes @ raw, shares[:, None], out=scores[:, 1:])
        flat = scores.reshape(-1, shares.shape[1])
        return flat @ flat.T

    @cached_property
    def _iterative(self) -> ConjugateGradients:
        units = np.pad(self.axes, [(0, 0), (1, 0), (1, 0)])
        units[:, 0, 0] = self.mass_unit
        return ConjugateGradients(self.current.stand_in, units)
