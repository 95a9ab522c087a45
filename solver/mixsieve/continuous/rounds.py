"""The main loop: polish the atoms, look for maxima of the gradient function, add atoms there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsieve.arrays import Floats
from mixsieve.budget import Budget
from mixsieve.continuous.iterate import Iterate
from mixsieve.continuous.polish import Polisher
from mixsieve.masses import Likelihoods, solve_masses
from mixsieve.proof import Peaks

MAX_IDLE_ROUNDS = 4
# Rounds spent on the target after the tolerance is met, and steps of one call for the masses.
MAX_EXTRA_ROUNDS = 4
MAX_MASS_STEPS = 200
ROUGH_STEPS = 4
FINAL_STEPS = 60


class Goal(NamedTuple):
    """The gap must come within `tolerance`. The tighter `target` settles the number of atoms."""

    tolerance: float
    target: float
    algorithm: str


def improve(
    current: Iterate,
    goal: Goal,
    polisher: Polisher,
    find_peaks: Callable[[Iterate, int], Peaks],
    peaks: Peaks | None = None,
) -> Iterate:
    """Run rounds until `find_peaks` finds none above the target, or no progress is made.

    The first round adds `peaks`, if some are known already.
    """
    budget, idle, extra, attempt = polisher.budget, 0, 0, 0
    height = np.inf if peaks is None else peaks.height
    while not budget.exhausted and idle < MAX_IDLE_ROUNDS and extra <= MAX_EXTRA_ROUNDS:
        before = current
        if peaks is not None:
            current = add_atoms(current, peaks.above(goal.target), height, goal.algorithm, budget)
        # Atoms need to be placed no better than the worst gap that is left elsewhere.
        rough = height > goal.tolerance
        accuracy = goal.target / 10 if not rough else max(goal.target / 10, min(height / 100, 1.0))
        current, settled = polisher.polish(current, accuracy, ROUGH_STEPS if rough else FINAL_STEPS)
        peaks, attempt = find_peaks(current, attempt), attempt + 1
        if peaks.height <= goal.target and settled and not rough:
            break
        stuck = current.gain_over(before) <= 10 * current.noise and peaks.height > 0.5 * height
        idle = idle + 1 if stuck else 0
        extra += peaks.height <= goal.tolerance and not rough
        height = peaks.height
    return current


def add_atoms(
    current: Iterate, points: Floats, height: float, algorithm: str, budget: Budget
) -> Iterate:
    """Solve for the masses of the atoms and of `points` (m, p), to well within `height`."""
    if not len(points) and np.isfinite(height):
        return current
    kernel, atoms = current.kernel, np.vstack([current.atoms, points])
    steps = budget.branch(min(MAX_MASS_STEPS, budget.max_iterations - budget.iterations))
    solution = solve_masses(
        Likelihoods.from_logs(kernel.log_likelihood(atoms), kernel.log_peak),
        kernel.weights,
        algorithm=algorithm,
        tolerance=min(height / 10, current.n / 100),
        budget=steps,
        start=np.append(current.masses, np.zeros(len(points))),
    )
    budget.absorb(steps)
    alive = solution.masses > 0
    return Iterate(kernel, atoms[alive], solution.masses[alive])
