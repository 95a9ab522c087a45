"""The fit of one replicate: no proof, and no more steps than the tolerance needs."""

import numpy as np

from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.families.parametric import Parametric
from mixsieve.problem.options import Options
from mixsieve.results.fit import Fit
from mixsieve.solvers.nonparametric import solve
from mixsieve.solvers.regression.driver import Regressor

_MAX_STEPS = 5000


def refit(
    rows: Data, model: Family, options: Options, budget: Budget, start: Mixing | None = None
) -> Mixing:
    return solve(rows, model, options, budget.branch(_MAX_STEPS), start, certify=False).mixing


def refit_with_coefficients(rows: Data, fit: Fit, options: Options, budget: Budget) -> Mixing:
    """From the `fit`, whose coefficients and nuisance parameter are estimated again."""
    model = fit.model
    if not (isinstance(model, Parametric) and (fit.coefficients or fit.nuisance)):
        return refit(fit.conditioned(rows), model, options, budget, fit.mixing)
    free = model.with_free_nuisance() if fit.nuisance else model
    regressor = Regressor(rows, free, fit.design, budget.branch(_MAX_STEPS))
    coefficients = np.array([each.estimate for each in fit.coefficients])
    return regressor.mixing(regressor.near(coefficients, model, fit.mixing))
