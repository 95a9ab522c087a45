"""Scores kernels by the log density that fits to the other folds give to held-out rows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import each
from mixsieve.core.budget import Budget
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.rounding import rounding_steps
from mixsieve.data.spread import robust_spread, widest_ratio
from mixsieve.families.location import LocationFamily
from mixsieve.kernels import Kernel
from mixsieve.kernels.profiles import HeavyTailed
from mixsieve.problem.options import Options
from mixsieve.problem.supports import Continuous
from mixsieve.selection.sieve.folds import split
from mixsieve.selection.sieve.shapes import Shape
from mixsieve.selection.sieve.sketch import Sketcher, is_tuned, unit_kernel
from mixsieve.selection.sieve.ties import tied_steps
from mixsieve.solvers.nonparametric import solve

# A gap of this size changes a held-out total by far less than its standard error.
FOLD_TOLERANCE = 0.1
MAX_FOLD_STEPS = 500
# A common kernel under this share of the rows' error variances changes nothing.
NEGLIGIBLE = 0.01


def can_sketch(rows: Data, options: Options) -> bool:
    return rows.se is None and isinstance(options.support, Continuous)


class Verdict(NamedTuple):
    """The held-out `log_densities`, their `mean`, and the mean number of `atoms` in a fold."""

    log_densities: Floats
    mean: float
    atoms: float


class Judge:
    """Holds the folds of a `sample` of at least two distinct, sorted rows."""

    is_threaded = False
    """Whether the folds are sketched by compiled loops, and so side by side."""

    def __init__(
        self,
        sample: Data,
        model: LocationFamily,
        options: Options,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        self.sample, self.model, self.budget = sample, model, budget
        self.options = replace(options, algorithm="auto", tolerance=FOLD_TOLERANCE)
        self.profile = model.profile(sample.dimension)
        self.steps = np.maximum(rounding_steps(sample.value), tied_steps(sample))
        self.folds = split(sample, rng)
        self.weights = np.concatenate([fold.held_out.frequencies for fold in self.folds])
        self.n = float(self.weights.sum())
        self.kernels_tried = 0
        self.is_threaded = can_sketch(sample, options) and is_tuned(sample, self.profile)
        self._centre, self.spread = robust_spread(sample, self.steps)
        self._background = self._log_background()
        self._starts: dict[int, Mixing] = {}
        self._sketchers: dict[int, Sketcher] = {}

    def try_kernel(self, shape: Shape, delta: float) -> Verdict | None:
        """None if the time ran out."""
        self.kernels_tried += 1

        def of_fold(index: int) -> tuple[Floats, int]:
            if self.budget.out_of_time:
                return np.empty(0), 0
            kernel, mixing = self._fit(index, shape.by_fold[index], delta)
            return kernel.log_density(mixing), len(mixing.masses)

        # A full fit reports its progress, which is for the calling thread alone.
        across = each if self.is_threaded else map
        scored = list(across(of_fold, range(len(shape.by_fold))))
        if self.budget.out_of_time:
            return None
        parts, sizes = zip(*scored, strict=True)
        densities = np.logaddexp(np.concatenate(parts), self._background)
        return Verdict(densities, self.mean(densities), float(np.mean(sizes)))

    def mean(self, scores: Floats) -> float:
        return float(self.weights @ scores / self.n)

    def standard_error(self, scores: Floats) -> float:
        squares = self.mean((scores - self.mean(scores)) ** 2)
        return math.sqrt(squares / (max(self.n, len(scores)) - 1))

    def smallest_delta(self, shape: Shape) -> float:
        """Where the kernel is one rounding step wide in a column, or is lost in the errors."""
        variances, wanted, least = shape.matrix.diagonal(), self.steps**2, 0.0
        if (se := self.sample.se) is not None:
            wanted = np.maximum(wanted - se.min(axis=0) ** 2, 0)
            least = NEGLIGIBLE * (np.median(se, axis=0) ** 2 / variances).min()
        # Rounding adds the variance step²/12, also across the thin side of a slanted kernel.
        across = widest_ratio(np.diag(wanted / 12), shape.matrix)
        return float(max((wanted / variances).max(), across, least))

    def _fit(self, index: int, matrix: Floats, delta: float) -> tuple[Kernel, Mixing]:
        """The kernel of a fold's held-out rows, and the fit to its training rows."""
        training, held_out = self.folds[index]
        if can_sketch(training, self.options):
            if index not in self._sketchers or self._sketchers[index].shape is not matrix:
                self._sketchers[index] = Sketcher(training, self.profile, matrix)
            mixing = self._sketchers[index].sketch(delta)
            kernel = unit_kernel(held_out, self.profile, delta * matrix)
            # The loops are loaded, so they pay on few rows too.
            kernel.is_tuned = self.is_threaded
            return kernel, mixing
        model, budget = self.model.with_kernel(matrix, delta), self.budget.branch(MAX_FOLD_STEPS)
        mixing = solve(training, model, self.options, budget, self._starts.get(index), False).mixing
        self._starts[index] = mixing
        return model.kernel(held_out), mixing

    def _log_background(self) -> Floats:
        """A Cauchy density of weight 1/(n + 1)², added to every fit's.

        It bounds what a far outlier can cost a narrow kernel, so that one row cannot rule the
        choice, and is too light to matter to any row within reach of the others.
        """
        values = np.vstack([fold.held_out.value for fold in self.folds])
        cauchy = HeavyTailed(self.sample.dimension, 1.0)
        logs = cauchy.log_shape((((values - self._centre) / self.spread) ** 2).sum(axis=1))
        weight = -2 * math.log1p(max(self.n, len(values)))
        return logs + float(cauchy.log_constant - np.log(self.spread).sum() + weight)
