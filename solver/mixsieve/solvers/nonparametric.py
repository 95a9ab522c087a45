"""One nonparametric fit of a resolved model to screened rows, on any support."""

from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.kernels import SmoothKernel
from mixsieve.problem.options import Options
from mixsieve.results.fit import Certificate, Fit
from mixsieve.solvers.continuous import solve_continuous
from mixsieve.solvers.on_points import solve_fixed


def solve(
    rows: Data,
    model: Family,
    options: Options,
    budget: Budget,
    start: Mixing | None = None,
    certify: bool = True,
) -> Fit:
    """The bare fit, without clusters. Call it within `blocks.working`.

    Without `certify`, a continuous fit stops as soon as a quick search is within the tolerance:
    enough for cross-validation and resampling, whose fits are not shown.
    """
    kernel = model.kernel(rows)
    points = options.support.candidates(rows, model)
    if points is None:
        assert isinstance(kernel, SmoothKernel), "other families have a finite space"
        solution = solve_continuous(kernel, options, budget, start, certify)
    else:
        solution = solve_fixed(rows, kernel, points, options, budget, start)
    atoms, masses = solution.mixing.sorted()
    return Fit(
        atoms=atoms,
        masses=masses,
        loglik=solution.objective - model.penalty(solution.mixing),
        model=model,
        certificate=Certificate(float(solution.gap), solution.scope),
        converged=bool(solution.gap <= options.tolerance) and not solution.cut_short,
        algorithm=solution.algorithm,
        iterations=budget.iterations,
        trace=budget.trace,
        n=float(rows.frequencies.sum()),
        names=rows.names(),
        warnings=solution.warnings,
    )
