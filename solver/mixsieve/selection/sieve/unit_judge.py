"""Cross-validation of δ for censored, truncated or grouped rows, and with predictors.

Whole units are held out, and each fold has its own coefficients.
"""

import math
from dataclasses import replace

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.design import Design
from mixsieve.data.rounding import rounding_steps
from mixsieve.data.spread import robust_spread
from mixsieve.data.units import bare, grouping, reweighted, unit_weights
from mixsieve.families.location import LocationFamily
from mixsieve.families.student_t import StudentT
from mixsieve.kernels import Kernel
from mixsieve.problem.options import Options
from mixsieve.selection.sieve.folds import FOLDS, Fold
from mixsieve.selection.sieve.judge import FOLD_TOLERANCE, MAX_FOLD_STEPS, Judge
from mixsieve.solvers.nonparametric import solve
from mixsieve.solvers.regression.driver import Regressor

MAX_ROWS = 2000
_FEWEST_UNITS = 4 * FOLDS


def unit_sample(rows: Data, rng: np.random.Generator) -> Data:
    """Whole units with about `MAX_ROWS` rows, or all."""
    weights = unit_weights(rows)
    count = max(MAX_ROWS * len(weights) // len(rows), _FEWEST_UNITS)
    if count >= len(weights):
        return rows
    return reweighted(rows, np.where(rng.permutation(len(weights)) < count, weights, 0))


class UnitJudge(Judge):
    """Its `sample` has the rows' residuals as exact values: a guide to the range of δ."""

    def __init__(
        self,
        rows: Data,
        design: Design,
        model: LocationFamily,
        options: Options,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        self.design, self.model, self.budget, self._rng = design, model, budget, rng
        self.options = replace(options, algorithm="auto", tolerance=FOLD_TOLERANCE)
        self.profile, self.steps = model.profile(1), rounding_steps(rows.value)
        covariates, values = design.covariates(rows), rows.value[:, 0]
        centred = covariates - covariates.mean(axis=0)
        scales = np.abs(centred).max(axis=0).clip(1e-300)
        self._rough = np.linalg.lstsq(centred / scales, values - values.mean())[0] / scales
        self.sample = bare(rows).replace(value=(values - covariates @ self._rough)[:, None])
        self.folds = _split(rows, rng)
        self.weights = np.concatenate([unit_weights(fold.held_out) for fold in self.folds])
        self.n, self.kernels_tried = float(self.weights.sum()), 0
        self._centre, self.spread = robust_spread(self.sample, self.steps)
        self._background = self._log_background()
        self._starts: dict[int, Mixing] = {}

    def _fit(self, index: int, matrix: Floats, delta: float) -> tuple[Kernel, Mixing]:
        training, held_out = self.folds[index]
        model, budget = self.model.with_kernel(matrix, delta), self.budget.branch(MAX_FOLD_STEPS)
        if self.design.fixed:
            regressor = Regressor(training, model, self.design, budget)
            summit = regressor.search(self._rng, thorough=False).summits[0]
            coefficients, mixing = regressor.coefficients(summit.shared), regressor.mixing(summit)
        else:
            rows, coefficients = self.design.applied(training, None), None
            mixing = solve(rows, model, self.options, budget, self._starts.get(index), False).mixing
            self._starts[index] = mixing
        return model.kernel(self.design.applied(held_out, coefficients)), mixing

    def _log_background(self) -> Floats:
        cauchy = StudentT(df=1, truncation=self.model.truncation).with_nuisance(self.spread[0])
        centre = np.append(self._centre, np.zeros(len(self.design.slopes)))[None, :, None]
        units = [cauchy.units(self.design.applied(own.held_out, self._rough)) for own in self.folds]
        logs = np.concatenate([own.logs(centre)[0] + own.constants() for own in units])
        return np.asarray(logs - 2 * math.log1p(max(self.n, len(logs))))


def _split(rows: Data, rng: np.random.Generator) -> list[Fold]:
    """A weight that is a whole number stands for that many units, which are dealt one by one.

    Copies of exact values stay together, since they would predict one another.
    """
    weights = unit_weights(rows)
    count = min(FOLDS, len(weights))
    is_binned = rows.lower is not None and (weights == np.round(weights)).all()
    if is_binned:
        exact = np.bincount(grouping(rows).of_row, rows.lower == rows.upper)
        bundles = np.where(exact > 0, 1, weights).astype(np.int64)
    else:
        bundles = np.ones(len(weights), np.int64)
    dealt = rng.multinomial(bundles - 1, np.full(count, 1 / count))
    dealt[np.arange(len(weights)), rng.permutation(len(weights)) % count] += 1
    each = weights / bundles
    return [
        Fold(reweighted(rows, (bundles - own) * each), reweighted(rows, own * each))
        for own in dealt.T
    ]
