"""Fills the table: cheaply from one component upwards, then closely around its best cells."""

import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from functools import cache, partial

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget, Progress
from mixsieve.data import Data
from mixsieve.problem.options import Options
from mixsieve.selection.building.race import BRISK, GLANCE, HASTY, THOROUGH, Track
from mixsieve.selection.building.rounds import Course, Entry, Start, keyed
from mixsieve.selection.building.sampling import scouting_sample
from mixsieve.selection.building.schedule import Finding, Round, Rounds
from mixsieve.selection.building.starts import Starts
from mixsieve.selection.building.table import Cell, Table
from mixsieve.solvers.finite.driver import Driver
from mixsieve.solvers.finite.model import ComponentModel, DegenerateError, contiguous

SAMPLE_ROWS, LARGE_SAMPLE_ROWS = 2000, 5000
# Growth goes this far past the best number of components, and then looks ahead in strides.
PATIENCE, STRIDE, HORIZON = 2, 1.4, 64
# Given numbers of components are reached by growing from this many fewer.
RUN_UP = 5
CONTENDERS, FAVOURITES = 10, 2
MAX_REFINEMENTS = 6
DEAR_VALUES = 3000
# A model this many margins behind the leader gets no further components.
HOPELESS = 5


class Search:
    """`rounds` leave the result in `table`.

    They make their starts late, so that passing through finished rounds costs next to nothing.
    """

    def __init__(self, driver: Driver, options: Options, budget: Budget) -> None:
        self.driver, self.sizes, self.budget = driver, options.sizes, budget
        rows = sample = driver.rows
        # Classes, rates and lines overlap by nature, and none of them patches a wrong shape.
        by_bic = options.criterion == "consensus" and not driver.continuous
        criterion = "bic" if by_bic else options.criterion
        self.table = Table(float(rows.frequencies.sum()), criterion, driver.least_rows)
        size = SAMPLE_ROWS if len(rows) < 10 * LARGE_SAMPLE_ROWS else LARGE_SAMPLE_ROWS
        if len(rows) > size:
            rng = np.random.default_rng(options.seed)
            sample = scouting_sample(rows, driver.points(rows), size, rng)
        self.course = Course(rows, sample, self.table.least_mass, budget)
        self.scouts = list(driver.scouts or driver.models[:1])
        self.models = list(dict.fromkeys([*driver.models, *self.scouts]))
        self.starts = Starts(sample, driver.points(sample), self.scouts[-1], options.seed)
        self.ceiling: float | None = None
        # Whoever compares plain likelihoods, or names a few models, wants each one at its best.
        self.few = len(driver.models) * len(self.sizes or range(5)) <= CONTENDERS
        self.plain = not options.regularize
        self.reached = 0
        # Whether some part has ended after the time had run out.
        self.is_late = False

    def rounds(self) -> Rounds:
        bounding = Round("bounding", 1, lambda _: self._ceiling, Progress("building", 0))
        (found,) = yield from self.held(bounding)
        self.ceiling = next(iter(found.numbers), None)
        if self.sizes:
            levels = {k for size in self.sizes for k in range(max(1, size - RUN_UP), size + 2)}
            for k in sorted(levels & set(range(len(self.course.sample) + 1))):
                yield from self._grow(k)
            yield from self._refine()
            return
        while self._may_grow():
            while self._may_grow():
                yield from self._grow(self.reached + 1)
            yield from self._look_ahead()
            if not self._may_grow():
                yield from self._refine()

    def held(self, one: Round) -> Generator[Round, Sequence[Finding], Sequence[Finding]]:
        """The findings of one round, whose cells have then been put in the table."""
        findings = (yield one) if one.size else []
        for found in findings:
            self.is_late |= found.is_late
            for cell in found.cells:
                self.table.put(cell)
        return findings

    def progress(self, stage: str, done: int) -> Progress:
        best = next((cell.ascent.loglik for cell in self.offered()), None)
        return Progress(stage, done, None, best)

    def offered(self) -> list[Cell]:
        """The cells with a fit that the user may be given, best first."""
        return [cell for cell in self.table.ranked() if self.is_asked(cell)]

    def is_asked(self, cell: Cell) -> bool:
        return cell.model in self.driver.models and (not self.sizes or cell.k in self.sizes)

    def rules_out(self, k: int) -> bool:
        """Whether the ceiling proves that no mixture of `k` or more components can score best."""
        if self.ceiling is None or not (offered := self.offered()):
            return False
        best = offered[0]
        parameters = best.parameters + (k - best.k) * (len(best.mixture.atoms[0]) + 1)
        return -2 * self.ceiling + parameters * math.log(self.table.n) > self.table.score(best)

    def is_complete(self) -> bool:
        """Whether the ceiling rules out every number of components above those compared."""
        return self.rules_out(max(self.sizes or [self.reached]) + 1)

    def _ceiling(self) -> Finding:
        ceiling = self.driver.ceiling(self.budget)
        return Finding(numbers=[] if ceiling is None else [ceiling])

    def _may_grow(self) -> bool:
        if self.reached == 0:
            return True
        if self.is_late or self.reached >= len(self.course.sample):
            return False
        best = next(iter(self.offered()), None)
        if self.ceiling is not None and best:
            # The proof is worth a few more components than patience alone would try.
            return self.reached < 2 * best.k + 8 and not self.rules_out(self.reached + 1)
        k = best.k if best else 1
        if self.reached < max(k + PATIENCE + k // 10, 5):
            return True
        return best is not None and self.reached < 2 * k + 4 and self._is_gaining_on(best)

    def _is_gaining_on(self, best: Cell) -> bool:
        """Whether some model would pass the best within two more components, at its last rate.

        Coming within the price of three parameters is enough.
        """
        bar = self.table.score(best) + 3 * math.log(self.table.n)
        for cell in self.table.ranked(self.reached):
            smaller, score = self.table.get(cell.model, cell.k - 1), self.table.score(cell)
            gain = max(0.0, self.table.score(smaller) - score) if smaller.fit else 0.0
            if not self.table.is_slight(cell) and score - 2 * gain < bar:
                return True
        return False

    def _grow(self, k: int) -> Rounds:
        """The scouts and the leader race many starts, and the other models take their best."""
        self.reached = k
        progress = self.progress("building", k - 1)
        # However short the time, one model must end with a fit that the user asked for.
        first = self.driver.models[0]
        is_owed = not self.offered() and (not self.sizes or k in self.sizes)
        if k == 1:
            whole = cache(lambda: keyed([np.ones((1, len(self.course.sample)))]))
            entries = [Entry(Cell(m, 1), whole, BRISK, m is first) for m in self.models]
            yield from self._round("following", entries, progress)
            return
        if self.is_late and not is_owed:
            return
        smaller = self.table.ranked(k - 1)
        larger = cache(lambda: self._larger(smaller[0], 4) if smaller else [])
        fresh = cache(lambda: self._sifted(k, self._scouting_starts(k) + larger()))
        entries = [Entry(self.table.get(model, k), fresh, BRISK) for model in self.scouts]
        yield from self._round("scouting", entries, progress)

        pool, lags = cache(lambda: self._leading(k, 2) or fresh()), self._lags(smaller)
        entries = []
        for model in self.models:
            cell = self.table.get(model, k)
            if model is first and is_owed:
                entries.append(Entry(cell, pool, BRISK, is_owed=True))
            elif model in self.scouts:
                continue
            elif smaller and model is smaller[0].model:
                entries.append(Entry(cell, lambda: pool() + larger()[:2], BRISK))
            elif lags.get(model, 0) <= 1:
                entries.append(Entry(cell, pool, HASTY))
            elif lags[model] < HOPELESS or k <= RUN_UP or self.sizes or self.plain:
                entries.append(Entry(cell, lambda: pool()[:1], GLANCE))
        yield from self._round("following", entries, progress)

    def _scouting_starts(self, k: int) -> list[Start]:
        fresh = self._fresh(k, 2)
        # Cuts of one tree differ little from one k to the next, so the trees take turns.
        return fresh[k % 3 :: 3] if k > RUN_UP and self._is_dear else fresh

    def _lags(self, ranked: list[Cell]) -> dict[ComponentModel, float]:
        """How many margins each model is behind among these cells, if that can save any time."""
        if not ranked or ranked[0].k < 2 or not self._is_dear:
            return {}
        best, k = self.table.score(ranked[0]), ranked[0].k
        untried = {model: math.inf for model in self.models if (model, k) not in self.table.cells}
        return untried | {c.model: (self.table.score(c) - best) / self._margin for c in ranked}

    @property
    def _is_dear(self) -> bool:
        return self.course.sample.value.size >= DEAR_VALUES

    @property
    def _margin(self) -> float:
        """A hasty fit's score is seldom further than this from its optimum's."""
        return 30 + 0.3 * min(self.table.n, len(self.course.rows))

    def _look_ahead(self) -> Rounds:
        """Many groups can look like one until nearly all are told apart. Is a larger k better?"""
        k, most = self.reached, min(HORIZON, len(self.course.sample) // 8)
        entries = []
        while self.ceiling is None and not self.is_late and (k := math.ceil(STRIDE * k)) <= most:
            entries.append(Entry(self.table.get(self.scouts[0], k), partial(self._cuts, k), HASTY))
        yield from self._round("looking", entries, self.progress("building", self.reached))

    def _refine(self) -> Rounds:
        """Offer the cells near the top their neighbours' fits, until none of them gains."""
        slack = max(0.5, 3e-4 * self.course.rows.value.size)
        settled: dict[tuple[ComponentModel, int], float] = {}
        for _ in range(MAX_REFINEMENTS):
            cells = self._contenders()
            logliks = {(c.model, c.k): c.fit.loglik if c.fit else -math.inf for c in cells}
            moved = {
                k
                for (model, k), x in logliks.items()
                if x > settled.get((model, k), -math.inf) + slack
            }
            moved |= {k for model, k in logliks.keys() - settled.keys()}
            settled |= logliks
            favourites = self.offered()[:FAVOURITES] if self.few else []
            for k in sorted({cell.k for cell in cells} - {1}):
                if not self.is_late and moved & {k - 1, k, k + 1}:
                    yield from self._offer([cell for cell in cells if cell.k == k], favourites)

    def _offer(self, cells: list[Cell], favourites: list[Cell]) -> Rounds:
        """One round for `cells` with the same k. Those among the `favourites` try hardest."""
        k, table = cells[0].k, self.table
        pace, count = (THOROUGH, 4) if self.few or self.plain else (BRISK, 2)

        @cache
        def pool() -> list[Start]:
            starts = self._leading(k, 2 * count - 1)
            starts += self._from_neighbours(table.ranked(k - 1), table.ranked(k + 1), count)
            return starts + (self._fresh(k, 8) if pace is THOROUGH else [])

        def starts_for(cell: Cell) -> list[Start]:
            below, above = (table.get(cell.model, k + step) for step in (-1, 1))
            starts = pool() + self._from_neighbours([below], [above], count)
            if cell in favourites:
                shares = self._shares(cell)[0]
                starts += keyed(self.starts.random(k, 48) + self.starts.swaps(shares, 6))
                starts += keyed(self.starts.shakes(cell.model, shares, 24))
            return starts

        entries = [Entry(cell, partial(starts_for, cell), pace) for cell in cells]
        yield from self._round("refining", entries, self.progress("refining", k))

    def _contenders(self) -> list[Cell]:
        offered = self.offered()
        if self.plain or not offered:
            cells = self.table.cells.values()
            return [cell for cell in cells if self.is_asked(cell) and cell.k <= self.reached]
        bar = self.table.score(offered[0]) + self._margin
        most = CONTENDERS // 2 if self._is_dear else CONTENDERS
        return [cell for cell in offered[:most] if self.table.score(cell) <= bar]

    def _cuts(self, k: int) -> list[Start]:
        return keyed(self.starts.cuts(k)[:2])

    def _fresh(self, k: int, random: int) -> list[Start]:
        return keyed(self.starts.cuts(k) + self.starts.random(k, random))

    def _sifted(self, k: int, starts: list[Start]) -> list[Start]:
        """Among very many columns no row ever leaves its start, so the points are fitted first."""
        if not self.driver.stand_ins:
            return starts
        points = contiguous(Data(self.starts.points, weight=self.starts.weights))
        field = [start.shares for start in starts] + self.starts.random(k, 24)
        sifted = self.starts.cuts(k)[:1]
        for model in self.driver.stand_ins:
            track = Track(model, points, self.table.least_mass, self.budget)
            with suppress(DegenerateError):
                best = track.race(field, THOROUGH, None)
                swaps = self.starts.swaps(model.shares(points, best.mixture)[0], 3)
                sifted.append(model.shares(points, track.race(swaps, THOROUGH, best).mixture)[0])
        return keyed(sifted) or starts

    def _leading(self, k: int, count: int) -> list[Start]:
        """Up to `count` different partitions, from the best fits with k components."""
        starts: dict[int, Start] = {}
        for cell in self.table.ranked(k)[: 3 * count]:
            (start,) = keyed([self._shares(cell)[0]])
            starts.setdefault(start.key, start)
            if len(starts) == count:
                break
        return list(starts.values())

    def _from_neighbours(self, below: list[Cell], above: list[Cell], count: int) -> list[Start]:
        starts = []
        if below and below[0].fit:
            starts += self._larger(below[0], count)
        if above and above[0].fit:
            starts += keyed(self.starts.merges(self._shares(above[0])[0], count))
        return starts

    def _larger(self, cell: Cell, count: int) -> list[Start]:
        shares, log_density = self._shares(cell)
        peaks = self.starts.peaks(shares, log_density, count // 2)
        return keyed(self.starts.splits(shares, count) + peaks)

    def _shares(self, cell: Cell) -> tuple[Floats, Floats]:
        return cell.model.shares(self.course.sample, cell.mixture)

    def _round(self, kind: str, entries: Sequence[Entry], progress: Progress) -> Rounds:
        part_for = self.course.part_for
        yield from self.held(Round(kind, len(entries), lambda i: part_for(entries[i]), progress))
