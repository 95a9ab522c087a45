"""Fills the table of models and numbers of components, from one component upwards.

The work is a sequence of rounds. The parts of a round, one for each model, depend only on the rounds
before, so neither threads nor their order can change the result.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import each
from mixsieve.core.budget import Budget, Progress
from mixsieve.selection.building.race import Pace, Track
from mixsieve.selection.building.sample import scouting_sample
from mixsieve.selection.building.starts import Starts, partition_key
from mixsieve.solvers.finite.driver import Driver
from mixsieve.solvers.finite.em import Ascent, begin, climb
from mixsieve.solvers.finite.model import ComponentModel, DegenerateError

SAMPLE_ROWS = 2000
PATIENCE = 2
THOROUGH = Pace((4, 15, 300), 0.4, 2e-6)
BRISK = Pace((2, 6, 60), 0.3, 3e-5)
HASTY = Pace((0, 8), 0.0, 3e-4)
_THREADED_CELLS = 5000


@dataclass(frozen=True)
class Cell:
    """One model with `k` components: its `fit` to all rows, or the `reason` that it has none."""

    model: ComponentModel
    k: int
    fit: Ascent | None = None
    scouted: Ascent | None = None
    """Its fit to the sample."""
    reason: str | None = None
    tried: frozenset[int] = field(default_factory=frozenset)


class Start(NamedTuple):
    shares: Floats
    key: int


class Entry(NamedTuple):
    """One part of a round."""

    cell: Cell
    starts: Sequence[Start]
    pace: Pace


class Search:
    """`score` is the criterion of a cell with a fit; lower is better."""

    def __init__(
        self,
        driver: Driver,
        score: Callable[[Cell], float],
        thorough: bool,
        seed: int,
        budget: Budget,
    ) -> None:
        self.driver, self.rows, self.budget = driver, driver.rows, budget
        self._score, self.thorough = score, thorough
        self.n = float(self.rows.frequencies.sum())
        self.sample = self.rows
        if len(self.rows) > SAMPLE_ROWS:
            rng = np.random.default_rng(seed)
            self.sample = scouting_sample(self.rows, driver.points(self.rows), SAMPLE_ROWS, rng)
        self.scouts = list(driver.scouts or driver.models[:1])
        self.models = list(dict.fromkeys([*driver.models, *self.scouts]))
        self.starts = Starts(self.sample, driver.points(self.sample), self.scouts[-1], seed)
        self.cells: dict[tuple[ComponentModel, int], Cell] = {}

    def score(self, cell: Cell) -> float:
        return math.inf if cell.fit is None else self._score(cell)

    def ranked(self, k: int | None = None) -> list[Cell]:
        cells = [c for c in self.cells.values() if c.fit and k in (None, c.k)]
        return sorted(cells, key=self.score)

    def run(self, sizes: Sequence[int] | None) -> None:
        k = 0
        while not (self.cells and self.budget.out_of_time) and k < len(self.rows):
            k += 1
            self.budget.report(Progress("building", k - 1))
            self._grow(k)
            if sizes:
                if k > max(sizes):
                    break
            elif not self.ranked() or k >= self.ranked()[0].k * 1.15 + PATIENCE - 0.5:
                break
        for own in range(k - 1, 1, -1):
            self._shrink(own)

    def _cell(self, model: ComponentModel, k: int) -> Cell:
        return self.cells.get((model, k)) or Cell(model, k)

    def _shares(self, cell: Cell) -> tuple[Floats, Floats]:
        assert cell.scouted is not None
        return cell.model.shares(self.sample, cell.scouted.mixture)

    def _grow(self, k: int) -> None:
        if k == 1:
            whole = _keyed([np.ones((1, len(self.sample)))])
            self._round([Entry(Cell(model, 1), whole, BRISK) for model in self.models])
            return
        starts, wide = self.starts, self.thorough
        pace = THOROUGH if wide else BRISK
        before = self.ranked(k - 1)
        fresh = starts.cuts(k) + starts.random(k, 12 if wide else 3)
        for cell in before[: 3 if wide else 1]:
            shares, log_density = self._shares(cell)
            fresh += starts.splits(shares, 6 if wide else 4) + starts.peaks(shares, log_density, 2)
        keyed = _keyed(fresh)
        scouts = dict.fromkeys([*self.scouts, *(cell.model for cell in before[:1])])
        self._round([Entry(Cell(m, k), keyed, pace) for m in (self.models if wide else scouts)])
        pool = self._leading_starts(k, 3)
        close = self._contenders(k - 1)
        entries = []
        for model in self.models:
            own: list[Floats] = []
            smaller = self._cell(model, k - 1)
            if model in close and smaller.fit:
                shares, log_density = self._shares(smaller)
                own = starts.splits(shares, 6 if wide else 2) + starts.peaks(shares, log_density, 2 if wide else 1)
            if model in close:
                entries.append(Entry(self._cell(model, k), [*pool, *_keyed(own)], pace))
            else:
                entries.append(Entry(self._cell(model, k), pool[:2], HASTY))
        self._round(entries)
        self._exchange(k, [])

    def _shrink(self, k: int) -> None:
        if self.budget.out_of_time:
            return
        wide = self.thorough
        merges = []
        for cell in self.ranked(k + 1)[: 5 if wide else 2]:
            merges += self.starts.merges(self._shares(cell)[0], 3 if wide else 2)
        self._exchange(k, _keyed(merges))

    def _exchange(self, k: int, more: Sequence[Start]) -> None:
        pace = THOROUGH if self.thorough else BRISK
        pool = [*more, *self._leading_starts(k, 8 if self.thorough else 2)]
        self._round([Entry(self._cell(model, k), pool, pace) for model in self._contenders(k)])

    def _contenders(self, k: int) -> list[ComponentModel]:
        if self.thorough:
            return self.models
        ranked = self.ranked(k)
        if not ranked:
            return self.models
        margin = 20 + 0.25 * self.n
        return [c.model for c in ranked[:8] if self.score(c) <= self.score(ranked[0]) + margin] if k > 1 else self.models

    def _leading_starts(self, k: int, count: int) -> list[Start]:
        starts: dict[int, Start] = {}
        for cell in self.ranked(k)[: 3 * count]:
            (start,) = _keyed([self._shares(cell)[0]])
            starts.setdefault(start.key, start)
            if len(starts) == count:
                break
        return list(starts.values())

    def _round(self, entries: Sequence[Entry]) -> None:
        threaded = self.rows.value.size > _THREADED_CELLS
        for cell in list((each if threaded else map)(self._enter, entries)):
            self.cells[cell.model, cell.k] = cell

    def _enter(self, entry: Entry) -> Cell:
        cell, model = entry.cell, entry.cell.model
        self.budget.pulse()
        new = {start.key: start.shares for start in entry.starts if start.key not in cell.tried}
        if not new:
            return cell
        track = Track(model, self.sample, self.driver.least_rows / self.n, self.budget)
        if entry.pace is not HASTY:
            cell = replace(cell, tried=cell.tried | new.keys())
        try:
            scouted = track.race(list(new.values()), entry.pace, cell.scouted)
            if scouted is cell.scouted:
                return cell
            fit = scouted
            if self.sample is not self.rows:
                fit = begin(model, self.rows, scouted.mixture)
                steps = 1 if entry.pace is HASTY else 6
                fit = climb(model, self.rows, fit, entry.pace.tolerance * self.n, steps, self.budget)
                if cell.fit and track.merit(cell.fit) > track.merit(fit):
                    fit = cell.fit
        except DegenerateError as error:
            return cell if cell.fit else replace(cell, reason=str(error))
        return replace(cell, fit=fit, scouted=scouted, reason=None)


def _keyed(starts: Sequence[Floats]) -> list[Start]:
    return [Start(shares, partition_key(shares)) for shares in starts]
