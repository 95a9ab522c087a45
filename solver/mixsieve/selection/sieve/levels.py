"""Fits a path's levels, each from the one before, and links their atoms."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import row_blocks, total
from mixsieve.core.budget import Budget, Progress
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.families.location import LocationFamily
from mixsieve.problem.options import Options
from mixsieve.results.assembly import assemble
from mixsieve.results.fit import Fit
from mixsieve.results.path import Path
from mixsieve.selection.sieve.choice import choose_kernel
from mixsieve.selection.sieve.ladder import default_deltas
from mixsieve.solvers.nonparametric import solve

# EM can leave mass on every point of a fine grid, and all pairs of those would not fit in memory.
_MAX_PAIRS = 1 << 23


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
    levels = fit_levels(rows, choice.model, deltas, options, budget)
    parents = [find_parents(rows, *pair) for pair in pairwise(levels)]
    selected = min(deltas.index(choice.delta), len(levels) - 1)
    levels[selected] = replace(levels[selected], selection=choice.selection)
    warnings = list(choice.warnings)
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
) -> list[Fit]:
    """A fit for each of the falling `deltas`, or for as many as there is time for."""
    levels: list[Fit] = []
    for delta in deltas:
        if levels and budget.out_of_time:
            break
        budget.report(Progress("levels", len(levels), len(deltas)))
        began, own = time.perf_counter(), budget.branch(budget.max_iterations)
        start = levels[-1].mixing if levels else None
        narrowed = replace(model, delta=delta)
        level = assemble(rows, narrowed, solve(rows, narrowed, options, own, start), options, own)
        levels.append(replace(level, seconds=time.perf_counter() - began))
    budget.report(Progress("levels", len(levels), len(deltas)))
    return levels


def find_parents(rows: Data, wide: Fit, narrow: Fit) -> tuple[int, ...]:
    """For each atom of `narrow`, the atom of `wide` with which it shares most posterior mass."""
    kernels = wide.model.kernel(rows), narrow.model.kernel(rows)

    def of_block(atoms: slice, block: slice) -> Floats:
        above, below = (kernel.take(block) for kernel in kernels)
        children = below.shares(narrow.mixing).of_atoms[atoms] * below.weights
        return children @ above.shares(wide.mixing).of_atoms.T

    blocks = row_blocks(len(rows), wide.n_components + narrow.n_components)
    parents, step = [], _MAX_PAIRS // wide.n_components + 1
    for first in range(0, narrow.n_components, step):
        shared = total(partial(of_block, slice(first, first + step)), blocks)
        parents += shared.argmax(axis=1).tolist()
    return tuple(parents)
