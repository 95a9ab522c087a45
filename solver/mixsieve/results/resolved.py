"""The fit of a model whose kernel is known, or is estimated together with its coefficients."""

from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.design import design_of
from mixsieve.data.units import bounds_of, unit_weights
from mixsieve.families import Family
from mixsieve.families.parametric import Parametric
from mixsieve.problem.options import Options
from mixsieve.results.assembly import assemble
from mixsieve.results.fit import Fit
from mixsieve.solvers.local.driver import wants_refinement
from mixsieve.solvers.nonparametric import solve
from mixsieve.solvers.regression.driver import Regression, Regressor


def fit_resolved(
    rows: Data, model: Family, options: Options, budget: Budget, start: Mixing | None = None
) -> Fit:
    """Of prepared rows. Call it within `blocks.working`."""
    # A refined fit has no certificate, so its start needs no proof.
    certify = not wants_refinement(options)
    if not (isinstance(model, Parametric) and model.wraps(rows)):
        solution = solve(rows, model, options, budget, start, certify)
        return assemble(rows, model, solution, options, budget)
    design = design_of(rows)
    if design.fixed or model.estimates_nuisance:
        found = Regressor(rows, model, design, budget).fit(options)
    else:
        rows = design.applied(rows, None)
        found = Regression(rows, model, solve(rows, model, options, budget, start, certify))
    lower, upper = bounds_of(rows)
    return assemble(
        found.rows,
        found.model,
        found.solution,
        options,
        budget,
        coefficients=found.coefficients,
        nuisance=found.nuisance,
        slopes=design.slopes,
        units=None if rows.unit is None else len(unit_weights(rows)),
        censored=float(rows.frequencies[lower < upper].sum()),
    )
