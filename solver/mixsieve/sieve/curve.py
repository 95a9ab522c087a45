"""The cross-validation curve of one shape, and the search along it for the best δ."""

import math
from collections.abc import Iterable

from mixsieve.arrays import Floats
from mixsieve.budget import Progress
from mixsieve.sieve.judge import Judge
from mixsieve.sieve.selection import Score
from mixsieve.sieve.shapes import Shape

# An atom that fits noise costs about (p + 1)/2 in held-out log-likelihood. Finer structure can lie
# behind a dip, so the descent ends only when it has paid for this many.
WASTED_ATOMS = 40
MAX_STRIDES = 200
BISECTIONS = 2


class Curve:
    """Held-out log densities by δ. `complete` is false if the time ran out."""

    def __init__(self, judge: Judge, shape: Shape) -> None:
        self.judge, self.shape = judge, shape
        self.floor = judge.smallest_delta(shape)
        self.densities: dict[float, Floats] = {}
        self.means: dict[float, float] = {}
        self.complete = True

    @property
    def best(self) -> float:
        """The δ with the best score above the floor; the widest of equals, or if all are below."""
        allowed = [delta for delta in self.means if delta >= self.floor] or [max(self.means)]
        return max(allowed, key=lambda delta: (round(self.means[delta], 9), delta))

    def measure(self, deltas: Iterable[float]) -> None:
        for delta in deltas:
            if not self.complete:
                return
            self.judge.budget.report(Progress("selecting", self.judge.kernels_tried))
            if (densities := self.judge.log_densities(self.shape, delta)) is None:
                self.complete = False
            else:
                self.densities[delta], self.means[delta] = densities, self.judge.mean(densities)

    def search(self, start: float) -> None:
        """Stride down from `start` until the scores have fallen well off, then close in."""
        p = len(self.shape.matrix)
        # A kernel that is off by a factor c loses about p (log c)²/4 per observation.
        stride = 2 ** min(1.0, math.sqrt(2 / p))
        patience = WASTED_ATOMS * (p + 1) / 2 / max(self.judge.n, len(self.judge.weights))
        delta = max(start, self.floor)
        for _ in range(MAX_STRIDES):
            self.measure([delta])
            if not self.complete:
                return
            if delta == self.floor or self.means[delta] < self.means[self.best] - patience:
                break
            delta = delta / stride if delta / stride**1.25 > self.floor else self.floor
        while self.complete and self.best == max(self.means):
            self.measure([self.best * stride])
        for _ in range(BISECTIONS):
            deltas, best = sorted(self.means), self.best
            beside = deltas[max(deltas.index(best) - 1, 0) : deltas.index(best) + 2]
            self.measure(best * math.sqrt(other / best) for other in beside if other != best)

    def scores(self, chosen: Floats) -> list[Score]:
        """By falling δ. `chosen` holds the log densities under the kernel that won."""
        error = self.judge.standard_error
        return [
            Score(self.shape.name, delta, self.means[delta], error(own), error(own - chosen))
            for delta, own in sorted(self.densities.items(), reverse=True)
        ]
