"""Climbs to a local maximum in the shared parameters, the atoms and the masses together."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.core.budget import Budget
from mixsieve.solvers.regression.position import Position, Quadratic
from mixsieve.solvers.regression.support import with_missing_atoms
from mixsieve.solvers.regression.surface import Slice, Surface

MAX_STEPS = 150
MAX_ROUNDS = 12
_LEAST_DAMPING = 1e-9
_MOST_DAMPING = 1e4
# The nuisance parameter stays within this many log units of its start.
NUISANCE_REACH = 12.0


class Summit(NamedTuple):
    """A position without its likelihoods. `quadratic` is the objective's expansion there."""

    shared: Floats
    atoms: Floats
    masses: Floats
    loglik: float
    quadratic: Quadratic
    converged: bool


class Climber:
    """Levenberg–Marquardt steps, with each variable scaled by its information at the `start`."""

    def __init__(self, start: Slice, budget: Budget) -> None:
        self.surface: Surface = start.surface
        self.budget = budget
        self._unit_information = np.einsum("ppd->pd", start.guess()[1])
        weights, self._information = self.surface.weights, np.zeros(self.surface.size)
        for block in start.blocks:
            for part, covariates in zip(block.units.parts, block.covariates, strict=True):
                counts = weights[block.span][part.owner]
                self._information[: len(covariates)] += covariates**2 @ (counts * part.guess()[1])
                self._information[len(covariates) :] += counts.sum()
        self.lower, self.upper = np.full((2, self.surface.size), [[-np.inf], [np.inf]])
        if self.surface.has_nuisance:
            least, most = np.log(self.surface.model.nuisance_range)
            self.lower[-1] = max(start.shared[-1] - NUISANCE_REACH, least + 0.01)
            self.upper[-1] = min(start.shared[-1] + NUISANCE_REACH, most - 0.01)

    def at(self, shared: Floats, atoms: Floats, masses: Floats) -> Position:
        return Position(Slice(self.surface, shared.clip(self.lower, self.upper)), atoms, masses)

    def climb(
        self, here: Position, accuracy: float, held: int | None = None, counted: bool = False
    ) -> Summit:
        """Until neither a step nor another atom gains the `accuracy`.

        The shared parameter with the index `held` stays. `counted` steps enter the fit's trace.
        """
        for _ in range(MAX_ROUNDS):
            here, summit = self._polish(here, accuracy, held, counted)
            # An atom gains about the square of the gradient function's height, if that is small.
            threshold = max(np.sqrt(accuracy), accuracy)
            if self.budget.exhausted or not summit.converged:
                break
            there = with_missing_atoms(here, threshold, self.budget)
            if there is None or there.loglik < here.loglik + accuracy / 10:
                break
            here = there
        return summit

    def polish(self, here: Position, accuracy: float, held: int | None = None) -> Summit:
        """Like `climb`, without looking for new atoms."""
        return self._polish(here, accuracy, held, False)[1]

    def moved_to(self, summit: Summit, index: int, value: float) -> Position:
        """With a shared parameter at this value, and the rest where the expansion expects them."""
        gradient, hessian, scale = summit.quadratic
        free, step = np.arange(len(gradient)) != index, np.zeros(len(gradient))
        step[index] = value - summit.shared[index]
        alone = self._moved(summit, step)
        system = _System(Quadratic(hessian[:, index] * step[index], hessian, scale), free)
        together = self._moved(summit, step + system.step(1e-4))
        return max(alone, together, key=lambda position: position.loglik)

    def _polish(
        self, here: Position, accuracy: float, held: int | None, counted: bool
    ) -> tuple[Position, Summit]:
        damping, converged = 1e-4, False
        for steps_left in range(MAX_STEPS, -1, -1):
            here = self._without_twins(here)
            quadratic = here.quadratic(self._information, self._unit_information)
            system = _System(quadratic, self._free(here, quadratic, held))
            converged = (gain := system.gain(1e-6)) <= accuracy
            if counted:
                self.budget.step(here.loglik, gain)
            if converged or not steps_left or self.budget.exhausted:
                break
            while damping < _MOST_DAMPING:
                there = self._moved(here, system.step(damping))
                if there.loglik > here.loglik:
                    break
                damping = max(10 * damping, 1e-4)
            else:
                # No step gains, so what was foreseen is lost in rounding.
                converged = gain <= max(1e-3, accuracy)
                break
            quality = (there.loglik - here.loglik) / system.gain(damping)
            damping *= 0.1 if quality > 0.7 else 0.5 if quality > 0.25 else 3
            here, damping = there, max(damping, _LEAST_DAMPING)
        return here, Summit(here.shared, here.atoms, here.masses, here.loglik, quadratic, converged)

    def _free(self, here: Position, quadratic: Quadratic, held: int | None) -> Mask:
        free, g = np.ones(len(quadratic.gradient), bool), self.surface.size
        rises = quadratic.gradient[:g] > 0
        free[:g] = np.where(rises, here.shared < self.upper, here.shared > self.lower)
        if held is not None:
            free[held] = False
        return free

    def _moved(self, start: Position | Summit, step: Floats) -> Position:
        g, limit = self.surface.size, self.surface.model.link.limit
        local = step[g:].reshape(len(start.atoms), -1)
        factors = 1 + local[:, -1]
        # The model is linear in mass × place, so an atom that gains mass moves less.
        atoms = start.atoms + local[:, :-1] / np.maximum(factors, 1)[:, None]
        atoms[:, 0] = atoms[:, 0].clip(-limit, limit)
        masses = start.masses * np.maximum(factors, 0.05)
        return self.at(start.shared + step[:g], atoms, masses).with_better_masses()

    def _without_twins(self, here: Position) -> Position:
        """Neighbours are merged where that costs about 1e-4, or less: n (distance / 2)⁴ / 4."""
        if len(here.atoms) == 1:
            return here
        counts = self.surface.n * here.masses
        sharpness = (here.shares * here.weights) @ self._unit_information.T / counts[:, None]
        squares = ((here.atoms[:, None] - here.atoms) ** 2 * sharpness[:, None]).sum(axis=2)
        np.fill_diagonal(squares, np.inf)
        first, second = np.nonzero(np.maximum(squares, squares.T) ** 2 * (counts + 1) < 6e-3)
        if not len(first):
            return here
        atoms, masses = here.atoms.copy(), here.masses.copy()
        for pair in map(list, zip(first, second, strict=True)):
            if masses[pair].all():
                atoms[pair[0]] = np.average(atoms[pair], axis=0, weights=masses[pair])
                masses[pair] = masses[pair].sum(), 0
        return Position(here.held, atoms[masses > 0], masses[masses > 0])


class _System:
    """Newton's equations in the `free` variables. A convex direction is taken as concave."""

    def __init__(self, quadratic: Quadratic, free: Mask) -> None:
        self._free, self._scale = free, quadratic.scale[free]
        scaled = quadratic.hessian[free][:, free] * self._scale * self._scale[:, None]
        curvatures, self._axes = np.linalg.eigh(scaled.clip(-1e100, 1e100))
        self._curvatures = np.abs(curvatures)
        self._slopes = (quadratic.gradient[free] * self._scale) @ self._axes

    def step(self, damping: float) -> Floats:
        step = np.zeros(len(self._free))
        step[self._free] = self._axes @ (self._slopes / (self._curvatures + damping)) * self._scale
        return step

    def gain(self, damping: float) -> float:
        return float(self._slopes @ (self._slopes / (self._curvatures + damping))) / 2

    def covariance(self, count: int) -> Floats:
        """Of the first `count` variables, by the observed information."""
        roots = self._axes[:count] * self._scale[:count, None] / np.sqrt(self._curvatures + 1e-9)
        return np.asarray(roots @ roots.T)


def local_covariance(summit: Summit) -> Floats:
    """(g, g) of the shared parameters, if the summit were the only one and the atoms stayed few."""
    everything = np.ones(len(summit.quadratic.gradient), bool)
    return _System(summit.quadratic, everything).covariance(len(summit.shared))
