"""The library's entry points: from the user's data and options to a finished fit."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from mixsieve.bootstrap.driver import bootstrap as run_bootstrap
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget, Progress
from mixsieve.data.rows import Data, as_data
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.families.normal import Normal
from mixsieve.problem.options import DEFAULT_TOLERANCE, Algorithm, Missing, Options, Refinement
from mixsieve.problem.preparation import prepare
from mixsieve.problem.supports import Continuous, Support
from mixsieve.results.assembly import assemble
from mixsieve.results.fit import Fit
from mixsieve.results.path import Path
from mixsieve.selection.sieve.choice import choose_kernel
from mixsieve.selection.sieve.levels import grow_tree
from mixsieve.solvers.local.driver import wants_refinement
from mixsieve.solvers.nonparametric import solve

_NORMAL = Normal()
_CONTINUOUS = Continuous()


def fit(
    data: Data | ArrayLike,
    model: Family = _NORMAL,
    *,
    support: Support = _CONTINUOUS,
    algorithm: Algorithm = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    proof_budget: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    refine: Refinement = "none",
    components: int | None = None,
    missing: Missing = "refuse",
    bootstrap: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Fit:
    """Estimate the mixing distribution by nonparametric maximum likelihood.

    Args:
        data: values (n,) or (n, p), or a `Data` that adds weights, errors and other roles.
        model: the component family.
        support: where atoms may lie.
        algorithm: the solver for the masses.
        tolerance: stop when the gradient function is nowhere above this.
        proof_budget: kernel evaluations that a proof in more than one dimension may spend.
        max_iterations: steps, after which the best fit so far is returned.
        time_limit: seconds, after which the best fit so far is returned.
        refine: go on to a local optimum in the atoms, and perhaps the covariance.
        components: fit this many components, starting from the nonparametric fit.
        missing: whether rows with a missing cell are refused or dropped.
        bootstrap: the number of bootstrap replicates.
        seed: for folds and resampling.
        threads: for work on blocks of rows; by default every core. It never changes the result.
        progress: called about ten times a second. It may raise to cancel the fit.

    Raises:
        InputError: the data or options cannot be fitted; it names the field, or row and column.
        FitError: the likelihood has no maximum, as when an estimated covariance collapses.
    """
    began = time.perf_counter()
    options = Options(
        support=support,
        algorithm=algorithm,
        tolerance=tolerance,
        proof_budget=proof_budget,
        max_iterations=max_iterations,
        time_limit=time_limit,
        refine=refine,
        components=components,
        missing=missing,
        bootstrap=bootstrap,
        seed=seed,
        threads=threads,
        progress=progress,
    )
    budget = options.budget()
    with working(threads, budget.pulse):
        rows, resolved, warnings = prepare(as_data(data), model, options, "fit")
        result = _estimate(rows, model, resolved, options, budget)
        resampled, notices = run_bootstrap(rows, model, result, options, budget)
    return replace(
        result,
        bootstrap=resampled,
        warnings=(*warnings, *result.warnings, *notices),
        seconds=time.perf_counter() - began,
    )


def path(
    data: Data | ArrayLike,
    model: Family = _NORMAL,
    *,
    deltas: Sequence[float] | None = None,
    support: Support = _CONTINUOUS,
    algorithm: Algorithm = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    proof_budget: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    missing: Missing = "refuse",
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Path:
    """Fit a normal or t model at each of several δ, link the fits into a tree, and pick one.

    Args:
        deltas: in any order. By default about 20, from one component down to the rounding step
            or to where nearly every row is its own atom.

    The other arguments and the errors are those of `fit`. `time_limit` covers the whole path;
    `proof_budget` and `max_iterations` hold for each level.
    """
    began = time.perf_counter()
    options = Options(
        deltas=deltas,
        support=support,
        algorithm=algorithm,
        tolerance=tolerance,
        proof_budget=proof_budget,
        max_iterations=max_iterations,
        time_limit=time_limit,
        missing=missing,
        seed=seed,
        threads=threads,
        progress=progress,
    )
    budget = options.budget()
    with working(threads, budget.pulse):
        rows, resolved, warnings = prepare(as_data(data), model, options, "path")
        tree = grow_tree(rows, _with_delta(model), _with_delta(resolved), options, budget)
    seconds = time.perf_counter() - began
    return replace(tree, warnings=(*warnings, *tree.warnings), seconds=seconds)


def _with_delta(model: Family) -> LocationFamily:
    assert isinstance(model, LocationFamily), "no other family has a sieve"
    return model


def _estimate(rows: Data, asked: Family, model: Family, options: Options, budget: Budget) -> Fit:
    """Choose what `model` leaves open, solve, and finish."""
    if not model.is_resolved(rows):
        choice = choose_kernel(rows, _with_delta(asked), _with_delta(model), options, budget)
        budget.report(Progress("fitting", 0))
        result = _estimate(rows, asked, choice.model, options, budget)
        return replace(
            result,
            selection=choice.selection,
            converged=result.converged and choice.complete,
            warnings=(*choice.warnings, *result.warnings),
        )
    # A refined fit has no certificate, so its start needs no proof.
    start = solve(rows, model, options, budget, certify=not wants_refinement(options))
    return assemble(rows, model, start, options, budget)
