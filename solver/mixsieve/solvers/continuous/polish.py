"""Moves atoms and masses together to a local maximum, by Levenberg–Marquardt steps."""

import numpy as np

from mixsieve.core.budget import Budget
from mixsieve.solvers.continuous.direction import Direction, NewtonSystem
from mixsieve.solvers.continuous.masses import step_masses
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.continuous.twins import merge_twins

MIN_DAMPING = 1e-13
MAX_DAMPING = 1e3
# No atom moves by more than this many kernel widths in one step.
MAX_MOVE = 1.0


class Polisher:
    """Carries the damping from one call to the next, since successive problems are alike."""

    def __init__(self, budget: Budget, may_split: bool = True) -> None:
        self.budget, self.may_split = budget, may_split
        self.damping = 1e-3

    def polish(
        self, current: MixtureState, accuracy: float, max_steps: int
    ) -> tuple[MixtureState, float]:
        """Step until the gradient function is within `accuracy` of 0 near every atom.

        Also returns how far from 0 it still is there.
        """
        previous, residual, steps_in_noise = np.inf, np.inf, 0
        with self.budget.while_time_lasts():
            while True:
                current = merge_twins(current)
                system = NewtonSystem(current, self.may_split)
                residual = system.residual
                # Far from the optimum an undamped step fails, however well the last ones did.
                self.damping = max(self.damping, 1e-4 * min(residual / current.n, 1.0) ** 2)
                stalled = steps_in_noise > 2 and residual > 0.7 * previous
                if residual <= accuracy or stalled or max_steps == 0 or self.budget.exhausted:
                    break
                if (stepped := self._step(system)) is None:
                    break
                is_noise = stepped.gain_over(current) < current.noise
                steps_in_noise = steps_in_noise + 1 if is_noise else 0
                current, previous, max_steps = stepped, residual, max_steps - 1
                self.budget.step(current.objective, residual)
        return current, residual

    def _step(self, system: NewtonSystem) -> MixtureState | None:
        current, raise_by = system.current, 8.0
        while self.damping <= MAX_DAMPING:
            if (direction := system.direction(self.damping)) is not None:
                trial = _moved(current, direction)
                gain = trial.gain_over(current)
                if gain < 0.7 * direction.gain - current.noise or direction.growth.min() < -0.8:
                    # The likelihood's valleys are curved; new masses bring the step back in.
                    trial = step_masses(trial)
                    gain = trial.gain_over(current)
                if gain >= -current.noise and not trial.starves_a_row_of(current):
                    quality = (gain + current.noise) / max(direction.gain, 1e-300)
                    factor = 0.1 if quality > 0.7 else 0.5 if quality > 0.25 else 2.0
                    self.damping = min(max(self.damping * factor, MIN_DAMPING), 1.0)
                    return trial
            self.damping, raise_by = self.damping * raise_by, raise_by * 4
        self.damping = 1e-3
        return None


def _moved(current: MixtureState, direction: Direction) -> MixtureState:
    factors = 1 + direction.growth
    # The model is linear in mass × place, so an atom that gains mass moves less.
    moves = direction.moves / np.maximum(factors, 1)[:, None]
    expansion, kernel = current.expansion, current.kernel
    lengths = np.vecdot((moves[:, None] @ expansion.information)[:, 0], moves) / expansion.value
    moves /= np.sqrt(np.fmax(lengths / MAX_MOVE**2, 1))[:, None]
    atoms = np.clip(current.atoms + moves, kernel.lower, kernel.upper)
    return MixtureState(kernel, atoms, current.masses * np.maximum(factors, 0.05))
