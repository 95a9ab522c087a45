"""Estimates the mode of the effects and the scale of the null, by their profile likelihood."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget, Progress
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.spread import quantiles
from mixsieve.families.effect_family import DEFAULT_NULL_WEIGHT, EffectFamily
from mixsieve.problem.null_checks import CHANCE, centre_and_spread
from mixsieve.problem.option_table import DEFAULT_TOLERANCE
from mixsieve.problem.options import Options
from mixsieve.solvers.nonparametric import solve

_SCAN_ROWS = 2000
_MODE_LEVELS = np.linspace(0.05, 0.95, 10).tolist()
# Of the spread of the central scores, which effects can only have widened.
_SCALES = np.array([0.2, 0.4, 0.6, 0.75, 0.85, 0.93, 1])
# In standard errors of the estimate.
_ACCURACY = 0.05
# While its scale is estimated, the null is favoured as if this share more of the rows were null.
_NULL_FAVOUR = 0.025
_MAX_STEPS = 5000


def estimate_null(
    rows: Data, model: EffectFamily, options: Options, budget: Budget
) -> EffectFamily:
    """`model` with numbers for its open parameters: the best so far, if the time runs out."""
    values, weights, open_ = rows.value[:, 0], rows.frequencies, model.open_parameters
    current, precision = model, _ACCURACY / np.sqrt(max(weights.sum(), 1))
    if "mode" in open_:
        current = replace(current, mode=float(quantiles(values, weights, [0.5])[0]))
    if "null_scale" in open_:
        spread = centre_and_spread(current.scores(rows), weights)[1] or 1.0
        # Narrow effects and a wider null fit equally well. Only the penalty tells them apart.
        favour = max(model.null_weight, DEFAULT_NULL_WEIGHT, _NULL_FAVOUR * float(weights.sum()))
        widest = spread * (1 + CHANCE / np.sqrt(max(weights.sum(), 1)))
        scales = np.unique(np.append(spread * _SCALES, widest).clip(1e-6, 1e6))
        current = replace(current, null_scale=float(scales[-2:][0]), null_weight=favour)
    for name in ("mode", "null_scale", "mode") if len(open_) == 2 else open_:
        if name == "mode":
            errors = current.errors(rows)[0]
            error = float(weights @ (errors.min() / errors) ** 2 / weights.sum()) ** -0.5
            modes = np.append(
                quantiles(values, weights, _MODE_LEVELS), [values.min(), values.max()]
            )
            search = _Search(name, np.unique(modes), precision * error * errors.min())
        else:
            search = _Search(name, scales, precision * spread)
        current = _maximised(rows, current, search, options, budget)
    return replace(current, null_weight=model.null_weight)


class _Search(NamedTuple):
    """The parameter's `name`, the sorted values to `scan`, and the `accuracy` to reach."""

    name: str
    scan: Floats
    accuracy: float


def _maximised(
    rows: Data, model: EffectFamily, search: _Search, options: Options, budget: Budget
) -> EffectFamily:
    """A scan of few rows finds the highest hill, and Brent's method on all rows its top."""
    name, scan, accuracy = search
    few = rows
    if len(rows) > _SCAN_ROWS:
        order = np.argsort(rows.value[:, 0], kind="stable")
        stride = len(rows) // _SCAN_ROWS + 1
        few = rows.take(order[stride // 2 :: stride])
    rough = _Profile(few, model, name, options, budget)
    best = int(np.argmin([rough(value) for value in scan]))
    profile = rough if few is rows else _Profile(rows, rough.best, name, options, budget)
    if len(scan) > 1:
        # Brent's method works to a relative accuracy, which an offset would spoil.
        ends = scan[[max(best - 1, 0), min(best + 1, len(scan) - 1)]] - scan[best]
        minimize_scalar(
            lambda move: profile(scan[best] + move * accuracy),
            bounds=ends / accuracy,
            method="bounded",
            options={"xatol": 1, "maxiter": 60},
        )
    return profile.best


class _Profile:
    """Minus the best objective at a value of the parameter `name`. It keeps the `best` model."""

    def __init__(
        self, rows: Data, model: EffectFamily, name: str, options: Options, budget: Budget
    ) -> None:
        self.rows, self.best, self.name, self.budget = rows, model, name, budget
        tolerance = max(options.tolerance, DEFAULT_TOLERANCE)
        self.options = Options(support=options.support, tolerance=tolerance)
        self.highest, self.fits = -np.inf, 0
        self.start: Mixing | None = None

    def __call__(self, value: float) -> float:
        if self.budget.out_of_time:
            return 0.0 if self.start is None else 1 - self.highest
        self.budget.report(Progress("null", self.fits))
        change: dict[str, Any] = {self.name: float(value)}
        model, start = replace(self.best, **change), self.start
        if start is not None:
            is_null = start.atoms == self.best.null_atom
            start = Mixing(np.where(is_null, model.null_atom, start.atoms), start.masses)
        steps = self.budget.branch(_MAX_STEPS)
        solution = solve(self.rows, model, self.options, steps, start, certify=False)
        self.fits += 1
        if solution.objective > self.highest:
            self.highest, self.best, self.start = solution.objective, model, solution.mixing
        return -solution.objective
