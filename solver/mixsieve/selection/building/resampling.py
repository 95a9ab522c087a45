"""The bootstrap of a clustering: tests of k against k + 1, and each cluster's stability."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.results.clustering_parts import SizeTest
from mixsieve.selection.building.choice import contingency
from mixsieve.selection.building.race import Pace, Track
from mixsieve.selection.building.sampling import canonical, thinned
from mixsieve.selection.building.starts import Starts
from mixsieve.selection.building.table import Cell
from mixsieve.solvers.finite.driver import Driver
from mixsieve.solvers.finite.em import begin
from mixsieve.solvers.finite.model import DegenerateError, contiguous

# Under k components the statistic's law hardly changes with n, so its replicates can be smaller.
MAX_REPLICATE_ROWS = 5000
_PACE = Pace((3, 10, 100), 0.35, 1e-5, 0)


class Replicate(NamedTuple):
    """A statistic for each null, and a Jaccard index for each cluster; NaN where a fit failed."""

    statistics: list[float]
    overlaps: list[float]


class Resampler:
    """`nulls` are the fits to be tested. A replicate depends on the seed and its index alone."""

    def __init__(
        self, driver: Driver, winner: Cell, nulls: Sequence[Cell], seed: int, budget: Budget
    ) -> None:
        self.driver, self.rows, self.budget = driver, driver.rows, budget
        self.winner, self.nulls, self.seed = winner, nulls, seed
        self.n = float(self.rows.frequencies.sum())

    def replicate(self, index: int) -> Replicate:
        rng = np.random.default_rng([self.seed, index])
        overlaps = self._overlaps(rng)
        statistics = [self._statistic(self._drawn(null, rng), null) for null in self.nulls]
        return Replicate(statistics, overlaps)

    def observed(self) -> list[float]:
        """The rows' own statistics. A closer search than the replicates get would bias the test."""
        return [self._statistic(self.rows, null) for null in self.nulls]

    def combine(
        self, observed: Sequence[float], replicates: Sequence[Replicate]
    ) -> tuple[list[SizeTest], list[float | None]]:
        """The tests, and each cluster's stability."""
        tests = []
        for place, (null, statistic) in enumerate(zip(self.nulls, observed, strict=True)):
            drawn = _finite([replicate.statistics[place] for replicate in replicates])
            if math.isfinite(statistic) and len(drawn):
                p_value = (1 + (drawn >= statistic).sum()) / (1 + len(drawn))
                tests.append(SizeTest(null.k, statistic, float(p_value), len(drawn)))
        overlaps = (_finite([own.overlaps[j] for own in replicates]) for j in range(self.winner.k))
        return tests, [float(own.mean()) if len(own) else None for own in overlaps]

    def _statistic(self, rows: Data, null: Cell) -> float:
        """Twice the log-likelihood that one more component gains."""
        model, track = null.model, self._track(null, rows)
        sample = thinned(rows, MAX_REPLICATE_ROWS, np.random.default_rng(self.seed))
        try:
            smaller = track.continued(begin(model, rows, null.mixture), _PACE)
            shares, log_density = model.shares(sample, smaller.mixture)
            starts = self._starts(sample)
            field = starts.splits(shares, 4) + starts.peaks(shares, log_density, 2)
            field += starts.random(null.k + 1, 2)
            larger = track._replace(rows=sample).race(field, _PACE, None)
            if sample is not rows:
                larger = track.continued(begin(model, rows, larger.mixture), _PACE)
        except DegenerateError:
            return math.nan
        return max(0.0, 2 * (larger.loglik - smaller.loglik))

    def _drawn(self, null: Cell, rng: np.random.Generator) -> Data:
        """Rows like the real ones in all but their values, which come from the null."""
        weights, size = self.rows.frequencies, min(round(self.n), MAX_REPLICATE_ROWS)
        places = np.searchsorted(weights.cumsum(), (np.arange(size) + 0.5) * (self.n / size))
        design = contiguous(self.rows.take(places).replace(weight=None))
        components = rng.choice(null.k, size, p=null.mixture.masses)
        return canonical(
            design.replace(value=null.model.draw(design, null.mixture, components, rng))
        )

    def _overlaps(self, rng: np.random.Generator) -> list[float]:
        """Refit resampled rows, and match each cluster with the likest (Hennig 2007).

        Fresh starts race the winner's own partition, which alone would flatter it.
        """
        cell, model = self.winner, self.winner.model
        if cell.k == 1:
            return [1.0]
        counts = rng.multinomial(round(self.n), self.rows.frequencies / self.n).astype(float)
        rows = contiguous(self.rows.replace(weight=counts).take(counts > 0))
        sample = thinned(rows, MAX_REPLICATE_ROWS, rng)
        track, starts = self._track(cell, sample), self._starts(sample)
        try:
            own = track.continued(begin(model, sample, cell.mixture), _PACE)
            refit = track.race(starts.random(cell.k, 6), _PACE, own)
        except DegenerateError:
            return [math.nan] * cell.k
        old, new = (model.shares(sample, x.mixture)[0].argmax(axis=0) for x in (cell, refit))
        table = contingency(old, new, sample.frequencies)
        unions = np.maximum(table.sum(axis=1)[:, None] + table.sum(axis=0) - table, 1e-300)
        overlaps = np.where(table.any(axis=1), (table / unions).max(axis=1), np.nan).tolist()
        return [*overlaps, *[math.nan] * (cell.k - len(overlaps))]

    def _track(self, cell: Cell, rows: Data) -> Track:
        return Track(cell.model, rows, self.driver.least_rows / self.n, self.budget)

    def _starts(self, rows: Data) -> Starts:
        probe = (self.driver.scouts or [self.winner.model])[-1]
        return Starts(rows, self.driver.points(rows), probe, self.seed)


def _finite(values: Sequence[float]) -> Floats:
    return np.array([value for value in values if math.isfinite(value)])
