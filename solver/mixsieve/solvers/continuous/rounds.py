"""The main loop: polish the atoms, look for maxima of the gradient function, add atoms there."""

from functools import partial

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.solvers.continuous.inspector import Goal, Inspector
from mixsieve.solvers.continuous.masses import admit
from mixsieve.solvers.continuous.polish import Polisher
from mixsieve.solvers.continuous.search import new_hills
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.masses import solve_masses
from mixsieve.solvers.masses.computed import likelihoods_of
from mixsieve.solvers.masses.driver import FASTEST
from mixsieve.solvers.proof import Peaks

MAX_IDLE_ROUNDS = 4
# Rounds spent on the target once the tolerance is met.
MAX_EXTRA_ROUNDS = 4
MAX_MASS_STEPS = 200
ADMISSION_STEPS = 4
ROUGH_STEPS, TUNED_ROUGH_STEPS = 5, 4
FINAL_STEPS = 40


class Rounds:
    """Improves iterates with the chosen `algorithm` for the masses, within one budget."""

    def __init__(self, algorithm: str, budget: Budget, inspector: Inspector) -> None:
        self.algorithm = FASTEST if algorithm == "auto" else algorithm
        self.budget, self.inspector = budget, inspector
        self._polisher = Polisher(budget)

    def improve(
        self, current: MixtureState, goal: Goal, peaks: Peaks | None = None, near: bool = False
    ) -> MixtureState:
        """Run rounds until a glance finds no peak above the target, or progress ends.

        `peaks` are those of `current`, if known. `near` says that only polishing should be left.
        """
        height = 0.0 if near else np.inf
        if peaks:
            height = peaks.height
        best, lowest = current, np.inf
        idle = extra = 0
        rough_steps = TUNED_ROUGH_STEPS if current.kernel.is_tuned else ROUGH_STEPS
        with self.budget.while_time_lasts():
            while idle < MAX_IDLE_ROUNDS and extra <= MAX_EXTRA_ROUNDS:
                if self.budget.exhausted:
                    break
                if peaks and len(points := new_hills(current, peaks.above(goal.target))):
                    current = self.solve_masses(current, points, height / 10)
                # Atoms need to be placed no better than the worst peak that is left elsewhere.
                rough = height > max(goal.tolerance, 1e-4 * current.n)
                accuracy = max(goal.target / 2, min(height, current.n) / 1e6 if rough else 0)
                steps = rough_steps if rough else FINAL_STEPS
                current, residual = self._polisher.polish(current, accuracy, steps)
                self.budget.position = partial(_in_users_units, current)
                peaks = self.inspector.glance(current, goal)
                height, worst = peaks.height, max(peaks.height, residual)
                if worst <= goal.target:
                    break
                # Progress is measured against records, so that no cycle can pass for it.
                higher = current.gain_over(best) > 10 * current.noise
                idle = 0 if higher or worst < lowest / 2 else idle + 1
                lowest = min(lowest, worst)
                if higher:
                    best = current
                if worst <= goal.tolerance:
                    extra += 1
        return current

    def solve_masses(self, current: MixtureState, points: Floats, tolerance: float) -> MixtureState:
        """The best masses for the present atoms together with `points` (m, p)."""
        tolerance = min(tolerance, current.n / 100)
        if current.kernel.is_tuned and self.algorithm == FASTEST:
            admitted = admit(current, points, tolerance, ADMISSION_STEPS)
            if admitted is not None:
                return admitted
        kernel, atoms = current.kernel, np.vstack([current.atoms, points])
        likelihoods, weights = likelihoods_of(kernel, atoms), np.ascontiguousarray(kernel.weights)
        masses = np.append(current.masses, np.zeros(len(points)))
        # EM can run out of steps, or stop below where it began. Newton then ends the round, so
        # that rounds cannot cycle.
        for algorithm in dict.fromkeys([self.algorithm, FASTEST]):
            left = self.budget.max_iterations - self.budget.iterations
            steps = self.budget.branch(min(MAX_MASS_STEPS, left))
            solved = solve_masses(
                likelihoods,
                weights,
                algorithm=algorithm,
                tolerance=tolerance,
                budget=steps,
                start=masses,
            )
            self.budget.absorb(steps)
            if algorithm == FASTEST or solved.loglik >= current.objective:
                masses = solved.masses
                if solved.gap <= tolerance:
                    break
        return MixtureState(kernel, atoms[masses > 0], masses[masses > 0])


def _in_users_units(state: MixtureState) -> Mixing:
    return Mixing(state.kernel.to_original(state.atoms), state.masses)
