"""The library's entry points: from the user's data and options to a finished fit."""

import time
from collections.abc import Callable
from dataclasses import replace

from numpy.typing import ArrayLike

from mixsieve.blocks import working
from mixsieve.budget import Progress
from mixsieve.checks import prepare
from mixsieve.data import Data, as_data
from mixsieve.diagnostics import fit_warnings
from mixsieve.families import Family
from mixsieve.families.normal import Normal
from mixsieve.options import DEFAULT_TOLERANCE, Algorithm, Missing, Options, Refinement
from mixsieve.results import Fit
from mixsieve.solving import solve
from mixsieve.supports import Continuous, Support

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
        rows, model, warnings = prepare(as_data(data), model, options, "fit")
        result = solve(rows, model, options, budget)
        warnings += fit_warnings(rows, result, options, budget)
    return replace(result, warnings=tuple(warnings), seconds=time.perf_counter() - began)
