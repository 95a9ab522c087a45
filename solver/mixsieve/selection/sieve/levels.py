"""Fits a path's levels, each from the one before, and links their atoms."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from mixsieve.core.budget import Budget, Progress
from mixsieve.core.journal import current_journal
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.families.location import LocationFamily
from mixsieve.problem.options import Options
from mixsieve.results.fit import Fit
from mixsieve.results.path import Path
from mixsieve.results.resolved import fit_resolved
from mixsieve.selection.sieve.choice import choose_kernel
from mixsieve.selection.sieve.ladder import default_deltas
from mixsieve.selection.sieve.parents import likeliest_parents, nearest_parents

_LINKED_BY_DISTANCE = Notice(
    "parents_by_distance",
    "The time ran out, so each atom of the last level has the nearest one as its parent.",
)


def grow_tree(
    rows: Data, asked: LocationFamily, model: LocationFamily, options: Options, budget: Budget
) -> Path:
    """The path of `model`, which `asked.resolve` gave. Call it within `blocks.working`."""
    deltas = None if options.deltas is None else sorted(map(float, options.deltas), reverse=True)
    if model.covariance is None and (deltas is not None or rows.se is not None):
        # As in a fit, deltas alone multiply the sample covariance.
        model = replace(model, covariance="sample").resolve(rows)
    model = replace(model, delta="auto")
    for extreme in () if deltas is None else (deltas[0], deltas[-1]):
        replace(model, delta=extreme).resolve(rows)
    choice = choose_kernel(rows, asked, model, options, budget, deltas)
    if deltas is None:
        assert choice.curve is not None, "a search has a curve"
        deltas = default_deltas(rows, choice.model, choice.curve, options, budget)
    levels: list[Fit] = []
    parents, warnings = [], list(choice.warnings)
    for level in fit_levels(rows, choice.model, deltas, options, budget):
        if levels:
            links = budget.within_grace(partial(likeliest_parents, rows, levels[-1], level))
            parents.append(links or nearest_parents(rows, levels[-1], level))
            warnings += [] if links else [_LINKED_BY_DISTANCE]
        levels.append(level)
    selected = min(deltas.index(choice.delta), len(levels) - 1)
    levels[selected] = replace(levels[selected], selection=choice.selection)
    if len(levels) < len(deltas):
        message = f"The time ran out after {len(levels)} of {len(deltas)} levels. Raise time_limit."
        warnings.append(Notice("path_cut_short", message))
    return Path(
        levels=tuple(levels),
        parents=(None, *parents),
        selected=selected,
        selection=choice.selection,
        warnings=tuple(warnings),
    )


def fit_levels(
    rows: Data, model: LocationFamily, deltas: Sequence[float], options: Options, budget: Budget
) -> Iterator[Fit]:
    """A fit for each of the falling `deltas`, or for as many as there is time for."""
    start, journal = None, current_journal()
    for done, delta in enumerate(deltas):
        if done and budget.out_of_time:
            return
        budget.report(Progress("levels", done, len(deltas)))
        began, own = time.perf_counter(), budget.branch(budget.max_iterations)
        narrowed = replace(model, delta=delta)
        # The kernel may differ from an earlier run's, if the clock cut its choice short.
        saved = journal.saved.get(f"level {done}")
        if saved and saved["model"] == narrowed.to_dict():
            level = Fit.from_dict(saved)
        else:
            level = fit_resolved(rows, narrowed, options, own, start)
            level = replace(level, seconds=time.perf_counter() - began)
            if not budget.out_of_time:
                journal.note(f"level {done}", cache(level.to_dict))
        start = level.mixing
        yield level
    budget.report(Progress("levels", len(deltas), len(deltas)))
