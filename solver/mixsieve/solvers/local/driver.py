"""Takes a nonparametric fit on to the local optimum that `refine` and `components` ask for."""

from dataclasses import replace

from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.errors import FitError
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.problem.options import Options
from mixsieve.problem.supports import Continuous
from mixsieve.solvers.local.atoms import AtomClimber
from mixsieve.solvers.local.components import exchange, reduce, thinned_if_late
from mixsieve.solvers.local.covariance import CovarianceClimber
from mixsieve.solvers.local.local import Climber, Local
from mixsieve.solvers.masses.driver import FASTEST
from mixsieve.solvers.nonparametric import solve
from mixsieve.solvers.on_points import MAX_SPARSE_ATOMS
from mixsieve.solvers.solution import Solution

# Far enough to resolve two rows beside an outlier that set the first delta.
MAX_HALVINGS = 100
# In log-likelihood per observation.
MAX_STAND_IN_ERROR = 1e-3


def wants_refinement(options: Options) -> bool:
    return options.refine != "none" or options.components is not None


def refine(rows: Data, model: Family, start: Solution, options: Options, budget: Budget) -> Local:
    """`start` moved to a local optimum. `budget` counts the steps that this takes."""
    if start.algorithm != FASTEST and start.size > MAX_SPARSE_ATOMS and not budget.out_of_time:
        sparsely = replace(options, algorithm="auto")
        start = solve(rows, model, sparsely, budget.branch(), certify=False)
    local = Local(model, start.mixing, start.objective)
    local = _by_stand_in(rows, local, options, budget) or _search(rows, local, options, budget)
    atoms, masses = local.mixing.sorted()
    mixing = Mixing(atoms, masses / masses.sum())
    # The climb's own objective is that of its atoms before they were rounded to the user's units.
    kernel = local.model.objective(rows)
    objective = float(kernel.weights @ kernel.log_density(mixing))
    noise = 1e-9 * (rows.frequencies.sum() + abs(objective))
    is_intact = bool(local.objective - objective <= options.tolerance + noise)
    converged = local.converged and is_intact and not budget.exhausted
    return Local(local.model, mixing, objective, converged)


def _climber(rows: Data, options: Options, budget: Budget) -> Climber:
    kind = CovarianceClimber if options.refine == "atoms_and_covariance" else AtomClimber
    return kind(rows, options.tolerance, budget)


def _search(rows: Data, start: Local, options: Options, budget: Budget) -> Local:
    climber = _climber(rows, options, budget)
    count = options.sizes[0] if options.sizes else None
    fixed = AtomClimber(rows, options.tolerance, budget)
    mixing = thinned_if_late(rows, start.model, start.mixing, count or start.size, budget)
    # Without steps this only merges the twins that a fixed support leaves.
    local = fixed.climb(start.model, mixing, 0)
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


def _by_stand_in(rows: Data, start: Local, options: Options, budget: Budget) -> Local | None:
    """Search on a large table's compressed rows, if it has such, and only finish on all."""
    if (
        not isinstance(start.model, LocationFamily)
        or rows.se is not None
        or start.model.wraps(rows)
    ):
        return None
    if (small := start.model.kernel(rows).surrogate()) is None:
        return None
    stand_in = Data(small.to_original(small.estimates.T), weight=small.weights)
    try:
        near = _search(stand_in, start, options, budget)
    except FitError:
        return None
    local = _climber(rows, options, budget).climb(near.model, near.mixing)
    # A covariance that shrank to the size of the cells has fitted them, and not the rows.
    error = abs(local.objective - near.objective) / rows.frequencies.sum()
    return local if error < MAX_STAND_IN_ERROR else None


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
    solution = solve(rows, model, options, budget.branch(), start, certify=False)
    return Local(model, solution.mixing, solution.objective)
