"""The loop that every algorithm runs in: budget, stopping rule and pruning."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.errors import FitError
from mixsieve.solvers.masses.em import em
from mixsieve.solvers.masses.likelihoods import LikelihoodMatrix
from mixsieve.solvers.masses.newton import newton
from mixsieve.solvers.masses.penalized_dual import penalized_dual
from mixsieve.solvers.masses.problem import MassState, Problem
from mixsieve.solvers.masses.start import warm_start

# A method yields its start and then each step. It ends only when rounding has stalled it.
Method = Callable[[Problem, Floats | None], Iterator[MassState]]

METHODS: dict[str, Method] = {"newton": newton, "penalized_dual": penalized_dual, "em": em}
FASTEST = "newton"
# Masses worth less than this many observations are tried for pruning, boldest first.
PRUNING_LEVELS = (1e-3, 1e-6, 1e-9, 1e-14)


@dataclass(frozen=True)
class MassSolution:
    """`masses` (m,) are exactly 0 where pruned; `gap` and `loglik` are those of these masses."""

    masses: Floats
    gap: float
    loglik: float
    algorithm: str


def solve_masses(
    likelihoods: LikelihoodMatrix,
    weights: Floats,
    *,
    algorithm: str = "auto",
    tolerance: float,
    budget: Budget,
    start: Floats | None = None,
    observe: Callable[[Floats], None] | None = None,
    stand_in: Problem | None = None,
) -> MassSolution:
    """Maximise the likelihood over the masses, for rows with positive `weights` (d,).

    `start` (m,) may hold zeros. If the budget runs out or rounding stalls the method, the best
    masses so far are returned, with a gap above the tolerance. `observe` sees each step's masses.
    The penalized dual begins its path on the `stand_in`.
    """
    name = FASTEST if algorithm == "auto" else algorithm
    problem = Problem(likelihoods, weights, tolerance, stand_in)
    if not math.isfinite(problem.offset):
        raise FitError("zero_likelihood", "Some rows have likelihood 0 under every atom.")
    if start is not None and not start.any():
        start = None
    iterates = METHODS[name](problem, start)
    if observe:
        iterates = _observed(iterates, observe)
    best = budget.within_grace(lambda: next(iterates))
    if best is None:
        # Each row's likeliest atom is the quickest start that explains them all.
        best = warm_start(problem, np.eye(1, likelihoods.shape[0])[0])
    else:
        best = prune(problem, run(chain([best], iterates), tolerance, budget))
    return MassSolution(best.masses, best.gap, best.loglik, name)


def _observed(
    iterates: Iterator[MassState], observe: Callable[[Floats], None]
) -> Iterator[MassState]:
    for current in iterates:
        observe(current.masses)
        yield current


def run(iterates: Iterator[MassState], tolerance: float, budget: Budget) -> MassState:
    """The first iterate within the tolerance or, failing that, the likeliest."""
    best = next(iterates)
    if (best.gap <= tolerance and not best.provisional) or budget.exhausted:
        return best
    with budget.while_time_lasts():
        for current in iterates:
            budget.step(current.loglik, current.gap, current.gamma)
            if current.gap <= tolerance and not current.provisional:
                return current
            # Log-likelihoods that differ by rounding alone are told apart by their gaps.
            margin = 1e-14 * abs(best.loglik)
            if current.loglik > best.loglik + (margin if current.gap > best.gap else -margin):
                best = current
            if budget.exhausted:
                break
    return best


def prune(problem: Problem, current: MassState) -> MassState:
    """Zero the tiny masses, as far as the gap stays within the tolerance or grows no larger."""
    masses = current.masses
    unit = min(1.0 / problem.total, float(masses[masses.argmax()]))
    count = np.count_nonzero(masses)
    for level in PRUNING_LEVELS:
        kept = masses > level * unit
        kept_count = np.count_nonzero(kept)
        if kept_count == count:
            break
        trial = masses * kept
        pruned = problem.evaluate(trial / trial.sum())
        if pruned.gap <= max(problem.tolerance, current.gap * (1.0 + 1e-9)):
            return pruned
    return current
