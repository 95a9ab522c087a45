"""The cross-validation curve of one shape, and the search along it for the best δ."""

import math
from collections.abc import Iterable

from mixsieve.core.budget import Progress
from mixsieve.results.selection import Score
from mixsieve.selection.sieve.judge import Judge, Verdict
from mixsieve.selection.sieve.shapes import Shape

# An atom that fits noise costs about (p + 1)/2 in held-out log-likelihood. Finer structure can lie
# behind a dip, so the descent ends only when it has paid for this many.
WASTED_ATOMS = 40
# A lead in held-out log-likelihood per observation that more atoms will not make up.
HOPELESS = 0.3
# A fit with fewer atoms, all wider than the bulk of the rows, may have seen only outliers so far.
FEW_ATOMS = 20
MAX_STRIDES = 200
BISECTIONS = 2


class Curve:
    """Verdicts by δ. `complete` is false if the time ran out."""

    def __init__(self, judge: Judge, shape: Shape) -> None:
        self.judge, self.shape = judge, shape
        self.floor = judge.smallest_delta(shape)
        self.verdicts: dict[float, Verdict] = {}
        self.complete = True

    @property
    def best(self) -> float:
        """The δ with the best score above the floor; the widest of equals, or if all are below."""
        allowed = [delta for delta in self.verdicts if delta >= self.floor] or [max(self.verdicts)]
        return max(allowed, key=lambda delta: (round(self.verdicts[delta].mean, 9), delta))

    @property
    def top(self) -> Verdict:
        return self.verdicts[self.best]

    def measure(self, deltas: Iterable[float]) -> None:
        for delta in deltas:
            self.judge.budget.report(Progress("selecting", self.judge.kernels_tried))
            if (verdict := self.judge.try_kernel(self.shape, delta)) is None:
                self.complete = False
                return
            self.verdicts[delta] = verdict

    def search(self, start: float, rival: Verdict | None) -> None:
        """Stride down from `start` until the scores have fallen well off, then close in.

        The search gives up once it trails a `rival` shape's best that needs fewer atoms.
        """
        p, n = len(self.shape.matrix), max(self.judge.n, len(self.judge.weights))
        # A kernel that is off by a factor c loses about p (log c)²/4 per observation.
        stride = 2 ** min(1.0, math.sqrt(2 / p))
        patience = min(WASTED_ATOMS / n, 0.1) * (p + 1) / 2
        delta = max(start, self.floor)
        for _ in range(MAX_STRIDES):
            self.measure([delta])
            if not self.complete:
                return
            latest = self.verdicts[delta]
            if rival and latest.atoms > 1.5 * rival.atoms and self.top.mean < rival.mean - HOPELESS:
                return
            has_fallen = latest.mean < self.top.mean - patience
            if delta == self.floor or (has_fallen and not self._is_blind(delta)):
                break
            delta = delta / stride if delta / stride**1.25 > self.floor else self.floor
        # Scores that the background sets are all equal, so widening must gain to go on.
        reached = -math.inf
        while self.complete and self.best == max(self.verdicts) and self.top.mean > reached + 1e-9:
            reached = self.top.mean
            self.measure([self.best * stride])
        for _ in range(BISECTIONS):
            deltas, best = sorted(self.verdicts), self.best
            beside = deltas[max(deltas.index(best) - 1, 0) : deltas.index(best) + 2]
            self.measure(best * math.sqrt(other / best) for other in beside if other != best)

    def _is_blind(self, delta: float) -> bool:
        is_wide = (delta * self.shape.matrix.diagonal() > self.judge.spread**2).all()
        return bool(is_wide) and self.verdicts[delta].atoms < FEW_ATOMS

    def scores(self, chosen: Verdict) -> list[Score]:
        """By falling δ."""
        error, name = self.judge.standard_error, self.shape.name
        return [
            Score(name, delta, mean, error(own), error(own - chosen.log_densities))
            for delta, (own, mean, _) in sorted(self.verdicts.items(), key=lambda item: -item[0])
        ]
