"""Runs the replicates for as long as the budget lasts, and sums them up."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from mixsieve.bootstrap.band import LEVEL, bands
from mixsieve.bootstrap.homogeneity import HomogeneityTest, obstacle
from mixsieve.bootstrap.pooling import is_coarse, pool
from mixsieve.bootstrap.refitting import refit
from mixsieve.bootstrap.smoothing import Smoother
from mixsieve.core.budget import Budget, Progress
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.families import Family
from mixsieve.problem.option_table import DEFAULT_TOLERANCE
from mixsieve.problem.options import Options
from mixsieve.results.bootstrap import Bootstrap, ComponentCount
from mixsieve.results.fit import Fit

# The least number whose range holds a further replicate with the chance 0.95.
ENOUGH_REPLICATES = 39
# An average needs fewer replicates than a percentile does, and smoothed ones take more memory.
_MAX_SMOOTHED = 200
# A weight must stay positive; a row with this fraction of its own has no say.
_LEAST_WEIGHT = 1e-8


def bootstrap(
    rows: Data, requested: Family, fit: Fit, options: Options, budget: Budget
) -> tuple[Bootstrap | None, list[Notice]]:
    """The bootstrap that `options` ask for, if any, of the `fit` to these distinct rows.

    `requested` is the model as the user gave it. Call this within `blocks.working`.
    """
    if options.bootstrap is None:
        return None, []
    budget.report(Progress("bootstrap", 0, options.bootstrap))
    reason = obstacle(rows, requested)
    test = None if reason or budget.out_of_time else HomogeneityTest(rows, fit.model, budget)
    run = _Run(rows, fit, test, options, budget)
    while len(run.replicates) < options.bootstrap and not budget.out_of_time:
        run.add_replicate()
        budget.report(Progress("bootstrap", len(run.replicates), options.bootstrap))
    done = len(run.replicates)
    warnings = [] if done == options.bootstrap else [_incomplete(done, options.bootstrap)]
    if done < 2:
        return None, warnings
    return run.summary(), [*warnings, *_shortcomings(fit, done, reason)]


class _Run:
    def __init__(
        self, rows: Data, fit: Fit, test: HomogeneityTest | None, options: Options, budget: Budget
    ) -> None:
        self.rows, self.fit, self.test, self.budget = rows, fit, test, budget
        # The optimum is the same whatever finds it, so replicates take the fastest way there.
        tolerance = max(options.tolerance, DEFAULT_TOLERANCE * min(1, fit.n))
        self.options = Options(support=options.support, tolerance=tolerance)
        self.rng, self.test_rng = np.random.default_rng(options.seed).spawn(2)
        self.smooth = Smoother(rows, fit.model, options.support)
        self.replicates: list[Mixing] = []
        self.smoothed: list[Mixing] = []
        self.statistics: list[float] = []

    def add_replicate(self) -> None:
        """One that the deadline interrupts is left out."""
        # Each observation gets an exponential weight, and n of those add up to a gamma one.
        frequencies = self.rows.frequencies
        weights = np.maximum(self.rng.gamma(frequencies), _LEAST_WEIGHT * frequencies)
        rows = self.rows.replace(weight=weights * (self.fit.n / weights.sum()))
        replicate = refit(rows, self.fit.model, self.options, self.budget, self.fit.mixing)
        statistics = [self.test.simulate(self.test_rng)] if self.test else []
        if self.budget.out_of_time:
            return
        self.replicates.append(replicate)
        self.statistics += statistics
        if len(self.smoothed) < _MAX_SMOOTHED:
            self.smoothed.append(self.smooth(replicate, self.rng))

    def summary(self) -> Bootstrap:
        pooled, done = pool(self.smoothed, self.fit.mixing, self.rng), len(self.replicates)
        counts = sorted(Counter(len(replicate.masses) for replicate in self.replicates).items())
        return Bootstrap(
            replicates=done,
            components=tuple(ComponentCount(size, times / done) for size, times in counts),
            homogeneity=self.test.outcome(self.statistics) if self.test else None,
            level=LEVEL,
            cdf=bands(self.replicates, self.smoothed, pooled),
            atoms=pooled.atoms,
            masses=pooled.masses,
        )


def _incomplete(done: int, asked: int) -> Notice:
    outcome = f"rests on {done:,}" if done > 1 else "is left out"
    message = f"The time ran out, so the bootstrap of {asked:,} replicates {outcome}."
    return Notice("bootstrap_incomplete", f"{message} Raise time_limit.")


def _shortcomings(fit: Fit, replicates: int, untested: str | None) -> Iterator[Notice]:
    if replicates < ENOUGH_REPLICATES:
        yield Notice(
            "few_replicates",
            f"{replicates} replicates are too few for a 95% band, and give no p-value below "
            f"{1 / (replicates + 1):.2g}. Ask for at least {ENOUGH_REPLICATES}; 199 is usual.",
        )
    if is_coarse(fit.mixing):
        yield Notice(
            "coarse_bootstrap",
            f"A result has no room for the uncertainty of {fit.n_components:,} atoms, so the "
            "posterior intervals may still be too short. Widen the kernel, or fit fewer columns.",
        )
    if untested is not None:
        yield Notice("no_homogeneity_test", f"One component was not tested. {untested}")
