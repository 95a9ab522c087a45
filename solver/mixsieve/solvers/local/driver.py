"""Takes a nonparametric fit on to the local optimum that `refine` and `components` ask for."""

from dataclasses import replace

from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.errors import FitError, Notice
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.problem.options import Options
from mixsieve.problem.supports import Continuous
from mixsieve.results.fit import Fit
from mixsieve.solvers.local.atoms import AtomClimber
from mixsieve.solvers.local.components import exchange, reduce, thinned_if_late
from mixsieve.solvers.local.covariance import CovarianceClimber
from mixsieve.solvers.local.local import Climber, Local
from mixsieve.solvers.masses.driver import FASTEST
from mixsieve.solvers.nonparametric import solve
from mixsieve.solvers.on_points import MAX_SPARSE_ATOMS

# Far enough to resolve two rows beside an outlier that set the first delta.
MAX_HALVINGS = 100
# In log-likelihood per observation.
MAX_STAND_IN_ERROR = 1e-3


def wants_refinement(options: Options) -> bool:
    return options.refine != "none" or options.components is not None


def refine(rows: Data, fit: Fit, options: Options, budget: Budget) -> Fit:
    """`fit` moved to a local optimum. `budget` counts the steps that this takes."""
    start = fit
    if fit.algorithm != FASTEST and fit.n_components > MAX_SPARSE_ATOMS and not budget.out_of_time:
        sparsely = replace(options, algorithm="auto")
        start = solve(rows, fit.model, sparsely, budget.branch(), certify=False)
    local = _by_stand_in(rows, start, options, budget) or _search(rows, start, options, budget)
    atoms, masses = local.mixing.sorted()
    masses = masses / masses.sum()
    # The climb's own objective is that of its atoms before they were rounded to the user's units.
    kernel = local.model.kernel(rows)
    logs = kernel.log_mixture(kernel.to_working(atoms), masses) + kernel.log_peak
    objective = float(kernel.weights @ logs)
    is_intact = local.objective - objective <= options.tolerance + 1e-9 * (fit.n + abs(objective))
    return replace(
        fit,
        atoms=atoms,
        masses=masses,
        loglik=objective - local.model.penalty(local.mixing),
        model=local.model,
        certificate=None,
        converged=local.converged and is_intact and not budget.exhausted,
        # Those of the start are about a support that the atoms have left.
        warnings=(),
    )


def refinement_warnings(fit: Fit, options: Options) -> list[Notice]:
    if options.components is None or fit.n_components == options.components:
        return []
    message = f"The fit has {fit.n_components} of the {options.components} components asked for"
    if fit.converged:
        message += ", since another would not raise the likelihood. For more, narrow the kernel."
    else:
        message += ", and has not converged."
    return [Notice("fewer_components", message)]


def _climber(rows: Data, options: Options, budget: Budget) -> Climber:
    kind = CovarianceClimber if options.refine == "atoms_and_covariance" else AtomClimber
    return kind(rows, options.tolerance, budget)


def _search(rows: Data, fit: Fit, options: Options, budget: Budget) -> Local:
    climber, count = _climber(rows, options, budget), options.components
    fixed = AtomClimber(rows, options.tolerance, budget)
    mixing = thinned_if_late(rows, fit.model, fit.mixing, count or fit.n_components, budget)
    # Without steps this only merges the twins that a fixed support leaves.
    local = fixed.climb(fit.model, mixing, 0)
    if count is None:
        return climber.climb(local.model, local.mixing)
    if options.refine == "atoms_and_covariance":
        local = _with_enough_atoms(rows, local, count, options, budget)
        # The covariance is held until the atoms are too few to collapse it.
        safe = max(count, min(2 * count + 5, len(rows) // (rows.dimension + 2)))
        local = reduce(rows, local, safe, fixed, budget)
    else:
        local = fixed.climb(local.model, local.mixing)
        if local.size < count and not isinstance(options.support, Continuous):
            # The given points may have hidden atoms that the likelihood wants.
            local = _optimum(rows, local.model, None, options, budget)
    local = reduce(rows, local, count, climber, budget)
    return exchange(rows, climber.climb(local.model, local.mixing), count, climber, budget)


def _by_stand_in(rows: Data, fit: Fit, options: Options, budget: Budget) -> Local | None:
    """Search on a large table's compressed rows, if it has such, and only finish on all."""
    if not isinstance(fit.model, LocationFamily) or rows.se is not None:
        return None
    if (small := fit.model.kernel(rows).surrogate()) is None:
        return None
    stand_in = Data(small.to_original(small.estimates.T), weight=small.weights)
    try:
        near = _search(stand_in, fit, options, budget)
    except FitError:
        return None
    local = _climber(rows, options, budget).climb(near.model, near.mixing)
    # A covariance that shrank to the size of the cells has fitted them, and not the rows.
    return local if abs(local.objective - near.objective) < MAX_STAND_IN_ERROR * fit.n else None


def _with_enough_atoms(
    rows: Data, local: Local, count: int, options: Options, budget: Budget
) -> Local:
    """Halve δ until the nonparametric fit has `count` atoms, or as many as there are rows."""
    for _ in range(MAX_HALVINGS):
        if local.size >= min(count, len(rows)) or budget.exhausted:
            break
        model = local.model
        assert isinstance(model, LocationFamily)
        assert isinstance(model.delta, float | int)
        local = _optimum(rows, replace(model, delta=model.delta / 2), local.mixing, options, budget)
    return local


def _optimum(
    rows: Data, model: Family, start: Mixing | None, options: Options, budget: Budget
) -> Local:
    """The nonparametric fit over the whole space, without a proof."""
    options = replace(options, support=Continuous(), algorithm="auto")
    fit = solve(rows, model, options, budget.branch(), start, certify=False)
    return Local(model, fit.mixing, fit.loglik + model.penalty(fit.mixing))
