"""Profile-likelihood intervals and likelihood-ratio tests for the shared parameters."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, ndtri

from mixsieve.solvers.regression.climb import Climber, Summit, local_covariance
from mixsieve.solvers.regression.support import first_position
from mixsieve.solvers.regression.surface import Slice

CRITICAL_ROOT = float(ndtri(0.975))
DROP = CRITICAL_ROOT**2 / 2
_ACCURACY = 1e-3
# A last Newton step of at most this length, in the root of the deviance, is not checked.
_NEAR = 0.05
_MAX_STEPS = 40
_MAX_RIVALS = 4
# With a fall this deep, a p-value is 0 in double precision.
_HOPELESS = 760.0


class Profiler:
    """Profiles about the first of the `summits`. `highest` is the best point that it has met.

    The profile may have several hills, and an interval covers all that come within `DROP` of the
    top. An end further than `reach` (g,) from the estimate is taken as open.
    """

    def __init__(self, climber: Climber, summits: Sequence[Summit], reach: Sequence[float]) -> None:
        self.climber, self.reach = climber, reach
        self.best = self.highest = summits[0]
        self.rivals = [own for own in summits[1:] if self._fall(own) < DROP]
        self.is_rough = len(summits) > 1
        self._errors = np.sqrt(local_covariance(self.best).diagonal())

    def end(self, index: int, side: int) -> float:
        """One end of an interval: infinite if it is open, and NaN if the budget ran out."""
        inside = max([self.best, *self.rivals], key=lambda own: side * own.shared[index])
        for _ in range(_MAX_RIVALS):
            value = self._crossing(inside, index, side)
            if not (self.is_rough and np.isfinite(value)):
                break
            # Another hill may still be above the level there.
            other = self._from_elsewhere(index, value)
            if self._fall(other) > DROP - 0.02:
                break
            inside = other
        return value

    def p_value(self, index: int) -> float:
        """Of the hypothesis that this coefficient is 0."""
        climber = self.climber
        expected = (self.best.shared[index] / self._errors[index]) ** 2 / 2
        # Far out, only the p-value's first digits matter.
        accuracy = _ACCURACY * max(1, min(expected, 100))
        start = climber.moved_to(self.best, index, 0.0)
        if self.best.loglik - start.loglik > 10 * _HOPELESS:
            accuracy = 1e-3 * (self.best.loglik - start.loglik)
        summit = self._noted(climber.climb(start, accuracy, index))
        if accuracy > 1 and self._fall(summit) < 2 * _HOPELESS:
            start = climber.at(summit.shared, summit.atoms, summit.masses)
            summit = climber.climb(start, 100 * _ACCURACY, index)
        fall = self._fall(summit)
        if self.is_rough:
            fall = min(fall, self._fall(self._from_elsewhere(index, 0.0)))
        return math.nan if climber.budget.exhausted else float(chdtrc(1, 2 * max(fall, 0)))

    def _crossing(self, start: Summit, index: int, side: int) -> float:
        """Newton's method on the root of the deviance, which is nearly linear, within a bracket."""
        climber, origin, last = self.climber, start.shared[index], start
        bound = (climber.upper if side > 0 else climber.lower)[index]
        farthest = min(self.reach[index], abs(bound - origin))
        inner, outer = 0.0, math.inf
        distance = min(CRITICAL_ROOT * self._errors[index], farthest / 8)
        for _ in range(_MAX_STEPS):
            if climber.budget.exhausted:
                return math.nan
            last = self._held_at(last, index, origin + side * distance)
            root = math.sqrt(2 * max(self._fall(last), 1e-12))
            rate = -side * last.quadratic.gradient[index] / root
            if root < CRITICAL_ROOT:
                inner, start = distance, last
                if distance >= farthest:
                    return side * math.inf
            else:
                outer = distance
            newton = distance + (CRITICAL_ROOT - root) / rate if rate > 0 else math.inf
            if abs(root - CRITICAL_ROOT) < _NEAR and abs(newton - distance) < 0.05 * distance:
                return float(origin + side * newton)
            if outer - inner <= 1e-3 * inner:
                break
            if outer == math.inf:
                distance = min(newton, 2.5 * distance, farthest)
            else:
                distance = newton if inner < newton < outer else (inner + outer) / 2
                # From far outside the way back may lead up another, lower hill.
                last = last if root < 2 * CRITICAL_ROOT and not self.is_rough else start
        return float(origin + side * (inner + outer) / 2)

    def _held_at(self, start: Summit, index: int, value: float) -> Summit:
        position = self.climber.moved_to(start, index, value)
        return self._noted(self.climber.climb(position, _ACCURACY, index))

    def _from_elsewhere(self, index: int, value: float) -> Summit:
        """The best with this value, from a fresh start and from the rivals that are nearest."""
        nearest = sorted(self.rivals, key=lambda own: abs(own.shared[index] - value))
        if self.climber.surface.size == 1:
            nearest = []
        found = [self._held_at(own, index, value) for own in nearest[:_MAX_RIVALS]]
        shared = np.where(np.arange(len(self.reach)) == index, value, self.best.shared)
        fresh = first_position(Slice(self.climber.surface, shared), self.climber.budget)
        found.append(self._noted(self.climber.climb(fresh, _ACCURACY, index)))
        return max(found, key=lambda own: own.loglik)

    def _noted(self, summit: Summit) -> Summit:
        self.highest = max(self.highest, summit, key=lambda own: own.loglik)
        return summit

    def _fall(self, summit: Summit) -> float:
        return self.best.loglik - summit.loglik
