"""The penalized dual algorithm: Algorithm 2 of Pilla, Bartolucci and Lindsay."""

from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.problem.preparation import check_dual_size
from mixsieve.solvers.masses.dual_steps import dual_path, inactive_below, useful_growth
from mixsieve.solvers.masses.newton import newton
from mixsieve.solvers.masses.problem import MassState, Problem
from mixsieve.solvers.masses.rehearsal import rehearsed
from mixsieve.solvers.masses.start import warm_start


def penalized_dual(
    problem: Problem, start: Floats | None = None, *, drop_inactive: bool = True
) -> Iterator[MassState]:
    """Yield the masses p^γ at the start and after each step.

    The path always begins at γ = 1, so `start` only serves if it is already good enough. Where
    rounding stalls the dual steps, as it does when n / tolerance nears 1e12, the last are primal.
    """
    check_dual_size(*problem.likelihoods.shape)
    if start is not None:
        current = warm_start(problem, start)
        if current.gap <= problem.tolerance:
            yield current
    reached = rehearsed(problem, problem.stand_in) if problem.stand_in else None
    for point in dual_path(problem, drop_inactive, reached):
        current = problem.evaluate(point.masses, gamma=point.gamma)
        # As in the paper, the gradient rule ends only the steps at fixed γ.
        if current.gap <= problem.tolerance and useful_growth(problem, point) > 1.0:
            current = current._replace(provisional=True)
        yield current
    masses = np.where(point.masses > inactive_below(problem, point), point.masses, 0.0)
    yield from newton(problem, masses)
