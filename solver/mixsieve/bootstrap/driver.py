"""Runs the replicates for as long as the budget lasts, and sums them up."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixsieve.bootstrap.band import LEVEL, bands
from mixsieve.bootstrap.homogeneity import HomogeneityTest, Observed, obstacle
from mixsieve.bootstrap.pooling import is_coarse, pool
from mixsieve.bootstrap.refitting import refit_with_coefficients
from mixsieve.bootstrap.smoothing import Smoother
from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget, Progress
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.data.units import reweighted, unit_weights
from mixsieve.errors import Notice
from mixsieve.families import Family
from mixsieve.posterior.overview import moment_intervals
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


class Replicate(NamedTuple):
    """A refit, its smoothed form (empty if not needed), and its simulated statistic, if any."""

    atoms: Floats
    masses: Floats
    smoothed_atoms: Floats
    smoothed_masses: Floats
    statistics: Floats


def bootstrap(
    rows: Data, requested: Family, fit: Fit, options: Options, budget: Budget
) -> tuple[Bootstrap | None, list[Notice]]:
    """The bootstrap that `options` ask for, if any, of the `fit` to these distinct rows.

    `requested` is the model as the user gave it. Call this within `blocks.working`.
    """
    if options.bootstrap is None:
        return None, []
    budget.report(Progress("bootstrap", 0, options.bootstrap))
    resampler = Resampler(rows, requested, fit, options, budget)
    replicates: list[Replicate] = []
    while len(replicates) < options.bootstrap and (new := resampler.replicate(len(replicates))):
        replicates.append(new)
        budget.report(Progress("bootstrap", len(replicates), options.bootstrap))
    return resampler.combine(replicates)


class Resampler:
    """A replicate depends on the seed and its index alone, so any process can make any of them.

    `observed` spares the test's own statistic, if another resampler has found it.
    """

    def __init__(
        self,
        rows: Data,
        requested: Family,
        fit: Fit,
        options: Options,
        budget: Budget,
        observed: Observed | None = None,
    ) -> None:
        self.rows, self.fit, self.budget = rows, fit, budget
        self.seed, self.asked = options.seed, options.bootstrap or 0
        self.untested = obstacle(rows, requested)
        can_test = not self.untested and (observed is not None or not budget.out_of_time)
        self.test = HomogeneityTest(rows, fit.model, budget, observed) if can_test else None
        # The optimum is the same whatever finds it, so replicates take the fastest way there.
        tolerance = max(options.tolerance, DEFAULT_TOLERANCE * min(1, fit.n))
        self.options = Options(support=options.support, tolerance=tolerance)
        self.smooth = Smoother(fit.conditioned(rows), fit.model, options.support)

    def replicate(self, index: int) -> Replicate | None:
        """None if the deadline interrupts it."""
        if self.budget.out_of_time:
            return None
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))
        # Each observation gets an exponential weight, and n of those add up to a gamma one.
        frequencies = unit_weights(self.rows)
        weights = np.maximum(rng.gamma(frequencies), _LEAST_WEIGHT * frequencies)
        rows = reweighted(self.rows, weights * (frequencies.sum() / weights.sum()))
        mixing = refit_with_coefficients(rows, self.fit, self.options, self.budget)
        statistics = [self.test.simulate(rng)] if self.test else []
        if self.budget.out_of_time:
            return None
        unsmoothed = Mixing(mixing.atoms[:0], mixing.masses[:0])
        smoothed = self.smooth(mixing, rng) if index < _MAX_SMOOTHED else unsmoothed
        return Replicate(*mixing, *smoothed, np.array(statistics, float))

    def combine(self, replicates: Sequence[Replicate]) -> tuple[Bootstrap | None, list[Notice]]:
        """The summary of the replicates that there was time for, given in order."""
        done = len(replicates)
        smoothed = [
            Mixing(own.smoothed_atoms, own.smoothed_masses)
            for own in replicates
            if len(own.smoothed_masses)
        ]
        if len(smoothed) < 2:
            return None, [_incomplete(0, self.asked)]
        mixings = [Mixing(own.atoms, own.masses) for own in replicates]
        statistics = np.concatenate([own.statistics for own in replicates]).tolist()
        pooled = pool(smoothed, self.fit.mixing, np.random.default_rng(self.seed))
        counts = sorted(Counter(len(own.masses) for own in replicates).items())
        summary = Bootstrap(
            replicates=done,
            components=tuple(ComponentCount(size, times / done) for size, times in counts),
            homogeneity=self.test.outcome(statistics) if self.test else None,
            level=LEVEL,
            cdf=bands(mixings, smoothed, pooled),
            atoms=pooled.atoms,
            masses=pooled.masses,
            moments=moment_intervals(self.fit, self.fit.n, mixings, smoothed),
        )
        warnings = [] if done == self.asked else [_incomplete(done, self.asked)]
        return summary, [*warnings, *_shortcomings(self.fit, done, self.untested)]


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
