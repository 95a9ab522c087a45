"""Takes a nonparametric fit on to the local optimum that `refine` and `components` ask for."""

from dataclasses import replace

import numpy as np

from mixsieve.budget import Budget
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.families.location import LocationFamily
from mixsieve.options import Options
from mixsieve.refine.atoms import AtomClimber
from mixsieve.refine.components import exchange, reduce
from mixsieve.refine.covariance import CovarianceClimber
from mixsieve.refine.local import Climber, Local
from mixsieve.results import Fit
from mixsieve.solving import solve
from mixsieve.supports import Continuous

# Far enough to resolve two rows beside an outlier that set the first delta.
MAX_HALVINGS = 100


def wants_refinement(options: Options) -> bool:
    return options.refine != "none" or options.components is not None


def refine(rows: Data, fit: Fit, options: Options, budget: Budget) -> Fit:
    """`fit` moved to a local optimum. `budget` counts the steps that this takes."""
    fixed = AtomClimber(rows, options.tolerance, budget)
    climber: Climber = fixed
    if options.refine == "atoms_and_covariance":
        climber = CovarianceClimber(rows, options.tolerance, budget)
    # Without steps this only merges the twins that a fixed support leaves.
    local, count = fixed.climb(fit.model, fit.mixing, 0), options.components
    if count is not None:
        if climber is fixed:
            local = fixed.climb(local.model, local.mixing)
        else:
            local = _with_enough_atoms(rows, local, count, options, budget)
            # The covariance is held until the atoms are too few to collapse it.
            safe = max(count, min(2 * count + 5, len(rows) // (rows.dimension + 2)))
            local = reduce(rows, local, safe, fixed, budget)
        local = reduce(rows, local, count, climber, budget)
    local = climber.climb(local.model, local.mixing)
    if count is not None and count > 1:
        local = exchange(rows, local, count, climber, budget)
    atoms, masses = local.mixing
    order = np.lexsort(atoms.T[::-1])
    return replace(
        fit,
        atoms=atoms[order],
        masses=masses[order] / masses.sum(),
        loglik=local.objective - local.model.penalty(local.mixing),
        model=local.model,
        certificate=None,
        converged=local.converged and not budget.exhausted,
    )


def refinement_warnings(fit: Fit, options: Options) -> list[Notice]:
    if options.components is None or fit.n_components == options.components:
        return []
    message = (
        f"The fit has {fit.n_components} of the {options.components} components asked for, since "
        "another would not raise the likelihood. For more, narrow the kernel."
    )
    return [Notice("fewer_components", message)]


def _with_enough_atoms(
    rows: Data, local: Local, count: int, options: Options, budget: Budget
) -> Local:
    """Halve δ until the nonparametric fit has `count` atoms, or as many as there are rows."""
    options = replace(options, support=Continuous(), algorithm="auto")
    for _ in range(MAX_HALVINGS):
        if local.size >= min(count, len(rows)) or budget.exhausted:
            break
        model = local.model
        assert isinstance(model, LocationFamily)
        assert isinstance(model.delta, float | int)
        model = replace(model, delta=model.delta / 2)
        fit = solve(rows, model, options, budget.branch(), local.mixing, certify=False)
        local = Local(model, fit.mixing, fit.loglik)
    return local
