"""Looks for the best of the likelihood's local maxima, by climbing from many starts.

Maxima differ in which units share an atom. They lie where a smooth model would put the estimate,
give or take its error, so that is where the starts are drawn.
"""

from collections.abc import Sequence

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Progress
from mixsieve.solvers.regression.climb import Climber, Summit, local_covariance
from mixsieve.solvers.regression.logbook import Logbook
from mixsieve.solvers.regression.start import Sketch
from mixsieve.solvers.regression.support import first_position
from mixsieve.solvers.regression.surface import Slice

ACCURACY = 1e-4
# Starts: as many as this many rows allow in all, within these numbers.
_ROWS, _FEWEST, _MOST = 200_000, 4, 80
# The search ends when so many starts in a row, and more for each maximum known, found nothing new.
_PATIENCE_IF_SMOOTH, _PATIENCE, _PATIENCE_PER_MAXIMUM = 2, 8, 4
# If no variance of the smooth model is larger than this many times the summit's own, it is broad.
_BROAD = 1.5
# Maxima further below the best are no sign that a better one is near.
_RELEVANT = 6.0
# In the smooth model's standard errors.
_SAME_PLACE = 0.1
_SPREADS = (1.0, 2.0, 1.4, 3.0)


class Search:
    """`summits` are the distinct maxima that are known, the best first."""

    def __init__(
        self, climber: Climber, sketch: Sketch, rng: np.random.Generator, logbook: Logbook
    ) -> None:
        self._logbook = logbook
        self.climber, self.sketch, self.rng = climber, sketch, rng
        self.summits: list[Summit] = []
        scale = np.sqrt(sketch.covariance.diagonal())
        variances, axes = np.linalg.eigh(sketch.covariance / np.outer(scale, scale))
        self._root = scale[:, None] * axes * np.sqrt(variances.clip(1e-12))

    def run(self, thorough: bool = True) -> Sequence[Summit]:
        budget = self.climber.budget
        self._climb_from("first start", self.sketch.shared, counted=True)
        most = int(np.clip(_ROWS / self.climber.surface.units.row_count, _FEWEST, _MOST))
        least, idle = _PATIENCE_IF_SMOOTH if self._is_broad() else _PATIENCE, 0
        for done in range(most if thorough else 0):
            rivals = (
                sum(own.loglik > self.summits[0].loglik - _RELEVANT for own in self.summits) - 1
            )
            if idle >= least + _PATIENCE_PER_MAXIMUM * rivals or budget.exhausted:
                break
            budget.report(Progress("searching", done))
            idle = 0 if self._climb_from(f"start {done}", self._start(done)) else idle + 1
        return self.summits

    def add(self, summit: Summit) -> bool:
        """Whether it is a new maximum that matters."""
        twins = [own for own in self.summits if self.distance(own, summit) < _SAME_PLACE]
        others = [own for own in self.summits if not any(own is twin for twin in twins)]
        kept = max([summit, *twins], key=lambda own: own.loglik)
        self.summits = sorted([*others, kept], key=lambda own: -own.loglik)
        return not twins and summit.loglik > self.summits[0].loglik - _RELEVANT

    def distance(self, first: Summit, second: Summit) -> float:
        """In the smooth model's standard errors."""
        return float(np.linalg.norm(np.linalg.solve(self._root, first.shared - second.shared)))

    def _start(self, index: int) -> Floats:
        """In pairs on opposite sides, about the sketch and about the best maximum in turn."""
        if index % 2 == 0:
            direction = self.rng.standard_normal(len(self._root))
            spread = _SPREADS[index // 2 % len(_SPREADS)] * (1 + self.rng.random()) / 1.5
            self._move = self._root @ direction * (spread / np.sqrt(np.mean(direction**2)))
        is_local = index // 2 % 3 != 1
        centre = self.summits[0].shared if is_local else self.sketch.shared
        start: Floats = centre + (self._move if index % 2 else -self._move)
        return start

    def _climb_from(self, name: str, shared: Floats, counted: bool = False) -> bool:
        def climb() -> Summit:
            climber = self.climber
            held = Slice(climber.surface, shared.clip(climber.lower, climber.upper))
            return climber.climb(first_position(held, climber.budget), ACCURACY, counted=counted)

        return self.add(self._logbook.summit(name, climb))

    def _is_broad(self) -> bool:
        whitener = np.linalg.inv(self._root)
        relative = whitener @ local_covariance(self.summits[0]) @ whitener.T
        return bool(_BROAD * np.linalg.eigvalsh(relative)[0] > 1)
