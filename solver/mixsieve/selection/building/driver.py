"""From the user's rows and options to a finished clustering."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import each, row_blocks
from mixsieve.core.budget import Budget, Progress
from mixsieve.data import Data
from mixsieve.data.merging import distinct_rows, weighted_rows
from mixsieve.data.units import unit_weights
from mixsieve.errors import Notice, bad_option
from mixsieve.families import Family
from mixsieve.families.normal import Normal
from mixsieve.problem.data_warnings import data_warnings
from mixsieve.problem.options import Options
from mixsieve.problem.preparation import in_model_units
from mixsieve.results.clustering import Clustering
from mixsieve.results.clustering_parts import Alternative, Candidate, Group, SizeTest
from mixsieve.selection.building import cautions
from mixsieve.selection.building.choice import Choice, choose
from mixsieve.selection.building.modes import find_modes
from mixsieve.selection.building.resampling import Replicate, Resampler
from mixsieve.selection.building.sampling import canonical, thinned
from mixsieve.selection.building.schedule import Finding, Part, Round, Rounds, Schedule
from mixsieve.selection.building.search import SAMPLE_ROWS, Search
from mixsieve.selection.building.table import Cell
from mixsieve.solvers.finite.driver import Driver
from mixsieve.solvers.finite.model import share_out, totals
from mixsieve.solvers.finite.registry import driver_for

MAX_COMPONENTS = SAMPLE_ROWS // 4
_MOST_SIGNS = 5
_MODE_ROWS = 20_000


class Resampled(NamedTuple):
    tests: tuple[SizeTest, ...] | None
    stability: list[float | None]
    warnings: list[Notice]


def prepare(data: Data, family: Family | None, options: Options) -> Driver:
    """Raises all that can be refused before the search."""
    kind = driver_for(family, [role for role, _ in data.roles()])
    data, notices = in_model_units(data, family, options), []
    if (kept := kind.screen(data, family, options.missing)) is not None:
        count, first = len(data) - kept.sum(), data.row_numbers[~kept][0]
        message = f"{count:,} row(s) with a missing cell were left out; the first is row {first}."
        notices.append(Notice("rows_dropped", message))
        data = data.take(kept)
    if kind.wraps and options.bootstrap is not None:
        detail = (
            "Clusters with bounds, truncation, units or covariates have no bootstrap. Remove it."
        )
        raise bad_option("bootstrap", detail, "unsupported_combination")
    rows = (canonical if data.unit is None else distinct_rows)(weighted_rows(data))
    if (n := unit_weights(rows).sum()) < 2:
        detail = (
            f"Clusters need at least two rows, and n is {n:g}. Send more rows, with weights that "
            "are frequencies."
        )
        raise bad_option("columns.value", detail, "too_few_rows")
    driver = kind(rows, family, options.structures, options.regularize)
    driver.warnings = [*notices, *driver.warnings, *_misuse(rows, family or Normal())]
    if options.sizes and options.sizes[0] > (count := len(driver.rows)):
        what = "distinct rows" if rows.unit is None else "units"
        detail = f"There are {count:,} {what}. Ask for at most that many components."
        raise bad_option("components", detail, "too_few_rows")
    if options.sizes and options.sizes[-1] > MAX_COMPONENTS:
        raise bad_option("components", f"Ask for at most {MAX_COMPONENTS} components.")
    return driver


def _misuse(rows: Data, family: Family) -> Iterator[Notice]:
    """The first signs that the complete rows are not what they seem."""
    complete = rows.take(np.flatnonzero(~np.isnan(rows.value).any(axis=1)))
    if len(complete) and not family.text_values:
        # Ties trouble a fit's kernel; a component's width has a floor.
        found = (own for own in data_warnings(complete, family) if own.code != "heavy_ties")
        yield from islice(found, _MOST_SIGNS)


class Building:
    """Once the `schedule` has no more rounds, `finish` gives the result. Use within `working`."""

    def __init__(self, driver: Driver, options: Options, budget: Budget) -> None:
        self.search, self._options = Search(driver, options, budget), options
        self._observed: Sequence[float] = ()
        self._replicates: list[Replicate] = []
        self.schedule = Schedule(self._rounds(), budget, is_threaded=self.search.course.is_threaded)

    def finish(self) -> Clustering:
        winner, sizes = self._winner
        self.search.table.put(winner)
        resampled = self._summarise_replicates()
        clustering = _described(
            self.search, self._choice, winner, sizes, self._cut_short, resampled
        )
        return replace(clustering, transform=self._options.transform)

    def _rounds(self) -> Rounds:
        search = self.search
        yield from search.rounds()
        choosing = Round("choosing", 1, lambda _: self._choose, search.progress("choosing", 0))
        (found,) = yield from search.held(choosing)
        self._choice, self._cut_short = Choice.from_finding(found, search.table), search.is_late
        count = self._options.bootstrap
        if count is None or search.is_late:
            return
        observing = Round("observing", 1, lambda _: self._observe, Progress("bootstrap", 0))
        (found,) = yield from search.held(observing)
        self._observed = found.numbers
        if search.is_late:
            return
        findings = yield Round("bootstrap", count, self._replicate, Progress("bootstrap", 0, count))
        # Fits that the clock stopped would bias the test.
        k = self._choice.winner.k
        whole = (found.numbers for found in findings if not found.is_late)
        self._replicates = [Replicate(list(own[:-k]), list(own[-k:])) for own in whole]

    def _choose(self) -> Finding:
        table = self.search.table
        before = dict(table.cells)
        choice = choose(self.search)
        polished = [cell for place, cell in table.cells.items() if cell is not before[place]]
        return Finding(polished, choice.as_numbers(table))

    def _observe(self) -> Finding:
        return Finding(numbers=self._resampler.observed())

    def _replicate(self, index: int) -> Part:
        return partial(_replicate, self._resampler, index)

    @cached_property
    def _winner(self) -> tuple[Cell, Floats]:
        return _finished(self.search.driver.rows, self._choice.winner)

    @cached_property
    def _resampler(self) -> Resampler:
        search, winner = self.search, self._winner[0]
        smaller = (search.table.get(winner.model, k) for k in range(1, winner.k))
        nulls = [*(cell for cell in smaller if cell.fit), winner]
        return Resampler(search.driver, winner, nulls, self._options.seed, search.budget)

    def _summarise_replicates(self) -> Resampled:
        asked, made = self._options.bootstrap, len(self._replicates)
        unknown: list[float | None] = [None] * self._choice.winner.k
        if asked is None:
            return Resampled(None, unknown, [])
        message = (
            f"The time ran out after {made:,} of {asked:,} bootstrap replicates. The tests and "
            "stabilities rest on those."
        )
        notices = [Notice("bootstrap_incomplete", message)] if made < asked else []
        if not made:
            return Resampled((), unknown, notices)
        tests, stability = self._resampler.combine(self._observed, self._replicates)
        return Resampled(tuple(tests), stability, notices)


def _replicate(resampler: Resampler, index: int) -> Finding:
    if resampler.budget.out_of_time:
        return Finding()
    statistics, overlaps = resampler.replicate(index)
    return Finding(numbers=[*statistics, *overlaps])


def _described(
    search: Search,
    choice: Choice,
    winner: Cell,
    sizes: Floats,
    cut_short: bool,
    resampled: Resampled,
) -> Clustering:
    driver, (tests, stability, unfinished) = search.driver, resampled
    modes = _modes(driver, winner)
    described = driver.describe(winner.model, winner.mixture)
    centres = map(tuple, described["atoms"].tolist())
    clusters = zip(winner.mixture.masses.tolist(), centres, sizes.tolist(), stability, strict=True)
    converged = not cut_short and winner.ascent.gain <= search.course.tolerance
    alternative = _alternative(search, choice)
    return Clustering(
        **described,
        names=driver.rows.names(),
        n=search.table.n,
        loglik=winner.ascent.loglik,
        parameters=winner.parameters,
        bic=search.table.bic(winner),
        icl=search.table.icl(winner),
        criterion=search.table.criterion,
        converged=converged,
        clusters=tuple(Group(*parts) for parts in clusters),
        modes=modes,
        comparison=tuple(_comparison(search)),
        alternative=alternative,
        tests=tests,
        ceiling=search.ceiling,
        complete=None if search.ceiling is None else not cut_short and search.is_complete(),
        warnings=(
            *driver.warnings,
            *cautions.fit_warnings(search, winner, cut_short, converged),
            *cautions.reading_warnings(modes, alternative),
            *cautions.finer_structure(search, winner),
            *unfinished,
        ),
    )


def _finished(rows: Data, cell: Cell) -> tuple[Cell, Floats]:
    """In the order of falling mass, with the numbers that `predict` gives, and each one's rows."""
    mixture = cell.mixture.by_falling_mass()

    def of_block(block: slice) -> Floats:
        own = rows.take(block)
        shares, log_density = share_out(cell.model.log_densities(own, mixture), mixture.masses)
        sizes = np.bincount(shares.argmax(axis=0), own.frequencies, cell.k)
        return np.array([*totals(own, shares, log_density), *sizes])

    sums = np.sum(list(each(of_block, row_blocks(len(rows), cell.k))), axis=0)
    fit = cell.ascent._replace(mixture=mixture, loglik=sums.item(0), doubt=sums.item(1))
    return replace(cell, fit=fit), sums[2:]


def _modes(driver: Driver, winner: Cell) -> tuple[tuple[int, ...], ...] | None:
    if not driver.continuous:
        return None
    rows = thinned(driver.rows, _MODE_ROWS, np.random.default_rng(0))
    # A sample has the evidence of its own size.
    weights = rows.frequencies * (len(rows) / len(driver.rows))
    return find_modes(driver.points(rows), weights, winner.model.shares(rows, winner.mixture)[0])


def _comparison(search: Search) -> Iterator[Candidate]:
    table, models, distinct = search.table, search.driver.models, len(search.course.rows)
    cells = [cell for cell in table.cells.values() if search.is_asked(cell)]
    for cell in sorted(cells, key=lambda cell: (models.index(cell.model), cell.k)):
        place = cell.model.family, cell.model.structure, cell.k
        if cell.fit is None:
            yield Candidate(*place, reason=cell.reason)
        elif table.is_slight(cell) and not cell.polished:
            yield Candidate(*place, reason="a component has fewer than three rows")
        else:
            scores = table.bic(cell), table.icl(cell), table.score(cell)
            yield Candidate(*place, cell.fit.loglik, cell.parameters, *scores)
    for k in (k for k in search.sizes or () if k > distinct):
        reason = f"there are only {distinct} distinct rows"
        yield from (Candidate(own.family, own.structure, k, reason=reason) for own in models)
    for family, structure, reason in search.driver.unsupported:
        yield from (Candidate(family, structure, k, reason=reason) for k in search.sizes or [1])


def _alternative(search: Search, choice: Choice) -> Alternative | None:
    if (rival := choice.rival) is None:
        return None
    excess = search.table.score(rival) - search.table.score(choice.winner)
    return Alternative(rival.model.family, rival.model.structure, rival.k, excess, choice.agreement)
