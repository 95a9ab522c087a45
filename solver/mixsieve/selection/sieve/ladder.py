"""A path's default values of δ: from one component down to where the rows stand alone."""

import math
from dataclasses import replace

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.data.spread import weighted_covariance, widest_ratio
from mixsieve.families.location import LocationFamily
from mixsieve.problem.options import Options
from mixsieve.problem.supports import Continuous
from mixsieve.selection.sieve.curve import Curve
from mixsieve.selection.sieve.sketch import Sketcher
from mixsieve.solvers.nonparametric import solve

LEVELS = 20
MIN_RATIO = 1.1
# A tree with more leaves than this cannot be read. Its last levels cost the most, so it has fewer
# for a large table.
MAX_LEAVES = 150
MIN_LEAVES = 30
MAX_LEAVES_TIMES_ROWS = 300_000
_MAX_DOUBLINGS = 60


def default_deltas(
    rows: Data, model: LocationFamily, curve: Curve, options: Options, budget: Budget
) -> list[float]:
    """Falling deltas, about evenly spaced in their logarithm, that include the `model`'s own."""
    assert isinstance(model.delta, float), "it has been chosen"
    chosen = model.delta
    if model.wraps(rows):
        rows, model = curve.judge.sample, replace(model, truncation=None)
    top = max(_single_atom_delta(rows, model, curve.shape.matrix, options, budget), 1.5 * chosen)
    bottom = min(chosen, max(curve.floor, min(_leaves_delta(curve, len(rows)), chosen / 1.5)))
    stride = max(math.log(top / bottom) / (LEVELS - 1), math.log(MIN_RATIO))
    below = math.ceil(math.log(chosen / bottom) / stride - 0.25)
    above = max(1, round(math.log(top / bottom) / stride) - below)
    wider = np.geomspace(top, chosen, above + 1)[:-1]
    narrower = np.geomspace(chosen, bottom, below + 1)[1:]
    return [*wider.tolist(), chosen, *narrower.tolist()]


def _single_atom_delta(
    rows: Data, model: LocationFamily, shape: Floats, options: Options, budget: Budget
) -> float:
    """One normal atom needs a kernel at least as wide as the rows, and wider if tails are heavy."""
    options = replace(options, support=Continuous(), algorithm="auto")
    delta = 1.2 * widest_ratio(weighted_covariance(rows), shape)
    for _ in range(_MAX_DOUBLINGS if delta else 0):
        solution = solve(rows, replace(model, delta=delta), options, budget.branch(), certify=False)
        if solution.size == 1 or budget.out_of_time:
            break
        delta *= 2
    return delta


def _leaves_delta(curve: Curve, rows: int) -> float:
    """About where nine rows in ten, or as many as the tree may have leaves, stand alone."""
    sample = curve.judge.sample
    leaves = min(max(MAX_LEAVES_TIMES_ROWS // rows, MIN_LEAVES), MAX_LEAVES, int(0.9 * len(sample)))
    reach = Sketcher(sample, curve.judge.profile, curve.shape.matrix).reach(leaves)
    # Two rows part at a squared distance of 4δ; with more neighbours around, they part later.
    return reach / max(4.0, 1.5 * sample.dimension)
