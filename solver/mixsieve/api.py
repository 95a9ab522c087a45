"""The library's entry points: from the user's data and options to a finished fit."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ParamSpec, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.bootstrap.driver import Resampler
from mixsieve.bootstrap.driver import bootstrap as run_bootstrap
from mixsieve.bootstrap.homogeneity import Observed
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget, Progress
from mixsieve.core.declarations import takes
from mixsieve.core.journal import current_journal
from mixsieve.core.mixing import Mixing
from mixsieve.data.rows import Data, as_data
from mixsieve.errors import Notice
from mixsieve.families import Family
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.location import LocationFamily
from mixsieve.families.normal import Normal
from mixsieve.kernels.tuned import warm_up as warm_up_kernels
from mixsieve.problem.option_table import Kind
from mixsieve.problem.options import Options, keywords_of
from mixsieve.problem.preparation import prepare
from mixsieve.problem.start import read_start, takes_start
from mixsieve.results.bootstrap import Bootstrap
from mixsieve.results.clustering import Clustering
from mixsieve.results.fit import Fit
from mixsieve.results.path import Path
from mixsieve.results.resolved import fit_resolved
from mixsieve.results.summaries import summarised, with_true_scope
from mixsieve.selection.building import driver as building
from mixsieve.selection.null import estimate_null
from mixsieve.selection.sieve.choice import choose_kernel
from mixsieve.selection.sieve.levels import grow_tree

_NORMAL = Normal()

Keywords = ParamSpec("Keywords")
Result = TypeVar("Result", covariant=True)


class Entry(Protocol[Keywords, Result]):
    """An entry point as type checkers and editors see it: with the keywords of `Options`."""

    def __call__(
        self,
        data: Data | ArrayLike,
        model: Family | None = ...,
        *_: Keywords.args,
        **options: Keywords.kwargs,
    ) -> Result: ...


def _entry(
    kind: Kind, _: Callable[Keywords, Options]
) -> Callable[[Callable[..., Result]], Entry[Keywords, Result]]:
    return takes(keywords_of(kind))


@_entry("fit", Options)
def fit(data: Data | ArrayLike, model: Family = _NORMAL, **keywords: Any) -> Fit:
    """Estimate the mixing distribution by nonparametric maximum likelihood.

    Args:
        data: values (n,) or (n, p), or a `Data` that adds weights, errors and other roles.
        model: the component family.

    Raises:
        InputError: the data or options cannot be fitted; it names the field, or row and column.
        FitError: the likelihood has no maximum, as when an estimated covariance collapses.
    """
    began = time.perf_counter()
    options = Options(**keywords)
    budget = options.budget()
    with working(options.threads, budget.pulse):
        stages = StagedFit(as_data(data), model, options, budget)
        result = stages.estimate()
        result = stages.finish(result, *run_bootstrap(stages.rows, model, result, options, budget))
    return replace(result, seconds=time.perf_counter() - began)


class StagedFit:
    """The steps of `fit`, which the service takes in several processes. Use within `working`."""

    def __init__(self, data: Data, model: Family, options: Options, budget: Budget) -> None:
        self._model, self._options, self._budget = model, options, budget
        self.rows, self._resolved, self._warnings = prepare(data, model, options, "fit")

    def estimate(self) -> Fit:
        result = _estimate(self.rows, self._model, self._resolved, self._options, self._budget)
        return with_true_scope(result, self._model)

    def resampler(self, estimate: Fit, observed: Observed | None = None) -> Resampler:
        return Resampler(self.rows, self._model, estimate, self._options, self._budget, observed)

    def finish(self, estimate: Fit, resampled: Bootstrap | None, notices: list[Notice]) -> Fit:
        result = replace(estimate, bootstrap=resampled)
        result = summarised(self.rows, result, self._options, self._budget)
        return replace(result, warnings=(*self._warnings, *result.warnings, *notices))


@_entry("path", Options)
def path(data: Data | ArrayLike, model: Family = _NORMAL, **keywords: Any) -> Path:
    """Fit a normal or t model at each of several δ, link the fits into a tree, and pick one.

    The `deltas` may be in any order. By default they run from one component down to the rounding
    step, or to where nearly every row is its own atom. `time_limit` covers the whole path;
    `proof_budget` and `max_iterations` hold for each level. The errors are those of `fit`.
    """
    began = time.perf_counter()
    options = Options(**keywords)
    budget = options.budget()
    with working(options.threads, budget.pulse):
        rows, resolved, warnings = prepare(as_data(data), model, options, "path")
        tree = grow_tree(rows, _with_delta(model), _with_delta(resolved), options, budget)
        best = summarised(rows, tree.best, options, budget)
    levels = tuple(best if level is tree.best else level for level in tree.levels)
    seconds = time.perf_counter() - began
    return replace(tree, levels=levels, warnings=(*warnings, *tree.warnings), seconds=seconds)


@_entry("cluster", Options)
def cluster(data: Data | ArrayLike, model: Family | None = None, **keywords: Any) -> Clustering:
    """Build finite mixtures of many sizes and shapes, and choose one. Each component is a cluster.

    Args:
        data: values (n,) or (n, p), or a `Data` that adds weights, errors and other roles.
        model: the component family. By default `Normal()` and `StudentT()` compete.

    Raises:
        InputError: the data or options cannot be fitted; it names the field, or row and column.
        FitError: none of the models that were asked for has a usable maximum.
    """
    began = time.perf_counter()
    options = Options(**keywords)
    rows = as_data(data, isinstance(model, Family) and model.text_values)
    budget = options.budget()
    with working(options.threads, budget.pulse):
        search = building.Building(building.prepare(rows, model, options), options, budget)
        search.schedule.complete()
        result = search.finish()
    return replace(result, seconds=time.perf_counter() - began)


def warm_up() -> None:
    """Compile the inner loops, or load them from disk, so that no later call waits."""
    from mixsieve.posterior import tuned

    tuned.warm_up()
    warm_up_kernels()
    values = np.random.default_rng(0).normal(size=(30, 2))
    values[0, 0] = np.nan
    cluster(values, components=2, missing="keep", regularize=False, threads=1)


def _with_delta(model: Family) -> LocationFamily:
    assert isinstance(model, LocationFamily), "no other family has a sieve"
    return model


def _estimate(rows: Data, asked: Family, model: Family, options: Options, budget: Budget) -> Fit:
    """Choose what `model` leaves open, solve, and finish."""
    if isinstance(model, EffectFamily) and not model.is_resolved(rows):
        model = estimate_null(rows, model, options, budget)
        budget.report(Progress("fitting", 0))
        is_complete = not budget.out_of_time
        result = _estimate(rows, asked, model, options, budget)
        return replace(result, converged=result.converged and is_complete)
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
    return fit_resolved(rows, model, options, budget, _start(rows, model, options, budget))


def _start(rows: Data, model: Family, options: Options, budget: Budget) -> Mixing | None:
    """Where an earlier run of this fit had got to, or else the user's start."""
    if not takes_start(rows, model):
        return None

    def describe() -> dict[str, Any] | None:
        if budget.position is None:
            return None
        atoms, masses = budget.position()
        if not (masses.any() and np.isfinite(masses).all() and np.isfinite(atoms).all()):
            return None
        return {"atoms": atoms.tolist(), "masses": masses.tolist(), "steps": budget.iterations}

    journal, budget.position = current_journal(), None
    journal.note("position", describe)
    if (saved := journal.saved.get("position")) is None:
        return options.warm_start
    budget.iterations = saved["steps"]
    return read_start(saved)
