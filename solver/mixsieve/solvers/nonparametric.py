"""One nonparametric fit of a resolved model to distinct rows, on any support."""

from dataclasses import replace

from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.units import grouping
from mixsieve.families import Family
from mixsieve.problem.options import Options
from mixsieve.solvers.continuous.driver import solve_continuous
from mixsieve.solvers.on_points import solve_on_points
from mixsieve.solvers.solution import Solution


def solve(
    rows: Data,
    model: Family,
    options: Options,
    budget: Budget,
    start: Mixing | None = None,
    certify: bool = True,
) -> Solution:
    """The optimum, with its atoms in order. Call it within `blocks.working`.

    Without `certify`, a continuous fit stops as soon as a quick search is within the tolerance:
    enough for cross-validation and resampling, whose fits are not shown.
    """
    points = options.support.candidates(rows, model)
    if points is None:
        solution = solve_continuous(model.objective(rows).smooth(), options, budget, start, certify)
    else:
        named = rows if rows.unit is None else rows.take(grouping(rows).first)
        solution = solve_on_points(named, model.objective(rows), points, options, budget, start)
    return replace(solution, mixing=solution.mixing.sorted())
