"""The work of one round of the search: a part for each of some cells.

A part depends only on its entry, so neither threads nor the order of parts can change a result.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.selection.building.race import Pace, Track
from mixsieve.selection.building.schedule import Finding, Part
from mixsieve.selection.building.starts import partition_key
from mixsieve.selection.building.table import Cell
from mixsieve.solvers.finite.em import Ascent, begin, climb
from mixsieve.solvers.finite.model import DegenerateError, FiniteMixture

# With fewer values than this, steps are so short that threads would queue for the interpreter.
_THREADED_VALUES = 10_000
_POLISHING_STEPS = 5000


class Start(NamedTuple):
    shares: Floats
    key: int


def keyed(starts: Iterable[Floats]) -> list[Start]:
    return [Start(shares, partition_key(shares)) for shares in starts]


class Entry(NamedTuple):
    cell: Cell
    starts: Callable[[], list[Start]]
    """Called only by the process that runs the part."""
    pace: Pace
    is_owed: bool = False
    """Whether it must have a fit even when the time has run out."""


@dataclass(frozen=True)
class Course:
    """Starts race on the `sample`, and the winner goes on with all `rows`; they may be the same."""

    rows: Data
    sample: Data
    least_mass: float
    budget: Budget

    @property
    def tolerance(self) -> float:
        """A fit has converged when a step changes its log-likelihood by no more than this."""
        return 1e-9 * float(self.rows.frequencies.sum()) * max(1.0, self.rows.dimension / 10)

    @property
    def is_threaded(self) -> bool:
        return self.rows.value.size >= _THREADED_VALUES

    def part_for(self, entry: Entry) -> Part:
        if self.budget.out_of_time and (entry.cell.fit or not entry.is_owed):
            return Finding
        starts = entry.starts()

        def part() -> Finding:
            cell = self._enter(entry, starts)
            return Finding([] if cell is entry.cell else [cell])

        return part

    def _enter(self, entry: Entry, starts: list[Start]) -> Cell:
        """The cell, with the best of its own fit and those from the starts that are new to it."""
        cell, pace = entry.cell, entry.pace
        new = {start.key: start.shares for start in starts if start.key not in cell.tried}
        if self.budget.out_of_time and (cell.fit or not entry.is_owed):
            return cell
        if not (new or cell.fit):
            return cell
        track = Track(cell.model, self.sample, self.least_mass, self.budget)
        if len(pace.heats) > 2:
            cell = replace(cell, tried=cell.tried | new.keys())
        try:
            holder = cell.scouted and track.continued(cell.scouted, pace)
            fit = scouted = track.race(list(new.values()), pace, holder)
            if self.sample is not self.rows:
                fit = self._with_all_rows(cell, None if scouted is holder else scouted, pace)
        except DegenerateError as error:
            return cell if cell.fit else replace(cell, reason=str(error))
        return replace(cell, fit=_plain(fit), scouted=_plain(scouted), reason=None)

    def polish(self, cell: Cell) -> Cell:
        """The cell at its optimum, or with the reason that it has none."""
        model, steps = cell.model, _POLISHING_STEPS
        try:
            fit = climb(model, self.rows, cell.ascent, self.tolerance, steps, self.budget)
        except DegenerateError as error:
            return Cell(model, cell.k, reason=str(error))
        return replace(cell, fit=_plain(fit), polished=True)

    def _with_all_rows(self, cell: Cell, newcomer: Ascent | None, pace: Pace) -> Ascent:
        track = Track(cell.model, self.rows, self.least_mass, self.budget)
        tolerance = track.tolerance(pace)
        field = [cell.fit] if cell.fit else []
        if newcomer is not None:
            field.append(begin(cell.model, self.rows, newcomer.mixture))
        steps = pace.full_steps
        climbed = (
            climb(cell.model, self.rows, own, tolerance, steps, self.budget) for own in field
        )
        return max(climbed, key=track.merit)


def _plain(ascent: Ascent) -> Ascent:
    """Laid out in memory as after a trip through a store, since the layout decides the rounding."""
    if all(own.flags.c_contiguous for own in (*ascent.mixture, *ascent.following)):
        return ascent
    mixture, following = (
        FiniteMixture(*map(np.ascontiguousarray, own)) for own in (ascent.mixture, ascent.following)
    )
    return ascent._replace(mixture=mixture, following=following)
