"""The best optimum from many starts: all take a few steps, and only the promising go on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.solvers.finite.em import Ascent, begin, climb
from mixsieve.solvers.finite.model import EMPTY, ComponentModel, DegenerateError


class Pace(NamedTuple):
    """The steps of each heat, and the share of the field that goes on after it."""

    heats: tuple[int, ...]
    survivors: float
    tolerance: float
    """For each row."""
    full_steps: int
    """For the winner on all rows, if the race was on a sample."""


GLANCE = Pace((1,), 0.0, 3e-4, 0)
HASTY = Pace((0, 6), 0.0, 3e-4, 0)
BRISK = Pace((1, 5, 40), 0.3, 1e-4, 6)
THOROUGH = Pace((4, 15, 300), 0.4, 2e-6, 30)


class Track(NamedTuple):
    """Where one model races. A component of under `least_mass` puts a mixture behind all others."""

    model: ComponentModel
    rows: Data
    least_mass: float
    budget: Budget

    def merit(self, ascent: Ascent) -> tuple[bool, float]:
        """Starts may differ in their number of factors, so this is minus half of BIC."""
        cost = self.model.parameters(ascent.mixture) * math.log(len(self.rows)) / 2
        return min(ascent.mixture.masses.tolist()) >= self.least_mass, ascent.loglik - cost

    def race(self, starts: Sequence[Floats], pace: Pace, holder: Ascent | None) -> Ascent:
        """The winner, which may be the `holder`.

        Raises:
            DegenerateError: there is no holder, and every start failed.
        """
        model, rows, failure = self.model, self.rows, DegenerateError(EMPTY)
        tolerance = self.tolerance(pace)
        field = []
        for shares in starts:
            try:
                field.append(begin(model, rows, model.maximize(rows, shares, None)))
            except DegenerateError as error:
                failure = error
            if field and self.budget.out_of_time:
                break
        places = float(len(field))
        for heat, steps in enumerate(pace.heats):
            finishers: list[Ascent] = []
            for ascent in field:
                if len(finishers) >= max(1, round(places)):
                    break
                if heat and holder and self._is_hopeless(ascent, holder, steps):
                    continue
                try:
                    finishers.append(climb(model, rows, ascent, tolerance, steps, self.budget))
                except DegenerateError as error:
                    failure = error
            field = sorted(finishers, key=self.merit, reverse=True)
            places *= pace.survivors
        if holder is None and not field:
            raise failure
        return max(([holder] if holder else []) + field[:1], key=self.merit)

    def continued(self, ascent: Ascent, pace: Pace) -> Ascent:
        """A fit that may have stopped at a hastier pace, taken on to this one's."""
        tolerance = self.tolerance(pace)
        return climb(self.model, self.rows, ascent, tolerance, pace.heats[-1], self.budget)

    def tolerance(self, pace: Pace) -> float:
        """A step that gains less ends a climb. Scores lie further apart with more cells."""
        # A few heavy rows are as cheap as a few light ones, so they can be fitted more closely.
        n = min(float(self.rows.frequencies.sum()), 10.0 * len(self.rows))
        return pace.tolerance * n * math.pow(max(1.0, self.rows.dimension / 10), 1.5)

    def _is_hopeless(self, ascent: Ascent, holder: Ascent, steps: int) -> bool:
        hoped = ascent._replace(loglik=ascent.loglik + min(steps, 20) * ascent.gain)
        return self.merit(hoped) <= self.merit(holder)
