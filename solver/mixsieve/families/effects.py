"""The posterior of an effect that is either null or normal around the mode."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from mixsieve.core.arrays import Floats
from mixsieve.families.posterior import Posterior

# Bisection alone needs under half of these to cross any bracket.
_MAX_STEPS = 250
_ACCURACY = 1e-11


class EffectPosterior(Posterior):
    """Has a point mass `null` (b,) at the `mode`. Signs are those of the distance from there."""

    def __init__(self, mode: float, null_shares: Floats) -> None:
        self.mode, self.null = mode, np.minimum(null_shares.sum(axis=0), 1)

    @abstractmethod
    def wrong_sign(self) -> Floats:
        """(b,) the probability of the less likely side of the mode."""

    def extra_columns(self) -> dict[str, Floats]:
        return {"lfdr": self.null, "lfsr": np.minimum(self.null + self.wrong_sign(), 1)}


class NormalEffects(EffectPosterior):
    """Beside the null, normals with `shares`, `means` from the mode and `spreads`, (k, b) each."""

    def __init__(
        self, mode: float, deviations: Floats, shares: Floats, estimates: Floats, errors: Floats
    ) -> None:
        """For atoms `deviations` (k,), `estimates` (b,) from the mode, and `errors` (k, b)."""
        real = deviations > 0
        super().__init__(mode, shares[~real])
        self.shares, se = shares[real], errors[real]
        signal = deviations[real, None] / np.hypot(deviations[real, None], se)
        self.means = signal * signal * estimates
        self.spreads = np.maximum(signal * se, np.finfo(float).tiny)

    def moments(self) -> tuple[Floats, Floats]:
        mean = np.einsum("kb,kb->b", self.shares, self.means)
        squares = (self.means - mean) ** 2 + self.spreads**2
        variance = np.einsum("kb,kb->b", self.shares, squares) + self.null * mean**2
        return mean[None] + self.mode, np.sqrt(variance)[None]

    def exceedance(self, threshold: float) -> Floats:
        threshold -= self.mode
        above: Floats = self._tail(self.means - threshold) + self.null * (threshold < 0)
        return above.clip(max=1).reshape(1, -1)

    def wrong_sign(self) -> Floats:
        # Every mean has the estimate's sign, so that sign is the likelier one.
        return self._tail(-np.abs(self.means))

    def quantiles(self, levels: Sequence[float]) -> Floats:
        values = np.zeros((len(levels), 1, len(self.null)))
        # A quantile is found from the tail on its own side of zero, where the null plays no part.
        for sign in (1, -1):
            means = sign * self.means
            beyond_zero = self._tail(means)
            for index, level in enumerate(levels):
                tail = 1 - level if sign > 0 else level
                if (rows := np.flatnonzero(beyond_zero > tail)).size:
                    parts = (part[:, rows] for part in (self.shares, means, self.spreads))
                    values[index, 0, rows] = sign * _upper_point(tail, *parts)
        return values + self.mode

    def _tail(self, excess: Floats) -> Floats:
        tail: Floats = np.einsum("kb,kb->b", self.shares, ndtr(excess / self.spreads))
        return tail


def _upper_point(tail: float, shares: Floats, means: Floats, spreads: Floats) -> Floats:
    """(b,) the positive points above which the normals (k, b) hold the mass `tail`.

    Newton's method on the probit of the tail, which is linear for one normal, within a bracket.
    """
    total = shares.sum(axis=0)
    shares, goal = shares / total, ndtri(np.minimum(tail / total, 1 - 1e-16))
    # The mixture's point lies between those of its components.
    own = np.maximum(means - goal * spreads, 0)
    low, high = own.min(axis=0), own.max(axis=0)
    points: Floats = np.einsum("kb,kb->b", shares, own)
    rows, last_move = np.arange(len(points)), high - low
    for _ in range(_MAX_STEPS):
        point = points[rows]
        scores = (means - point) / spreads
        probit = ndtri(np.minimum(np.einsum("kb,kb->b", shares, ndtr(scores)), 1))
        slope = np.einsum("kb,kb->b", shares / spreads, np.exp((probit**2 - scores**2) / 2))
        low, high = np.where(probit > goal, point, low), np.where(probit > goal, high, point)
        trial = point + (probit - goal) / slope
        trusted = (low <= trial) & (trial <= high) & (np.abs(trial - point) <= last_move)
        points[rows] = np.where(trusted, trial, (low + high) / 2)
        last_move = np.abs(points[rows] - point)
        if not (open_ := last_move > _ACCURACY * point).any():
            break
        rows, goal, low, high, last_move = (x[open_] for x in (rows, goal, low, high, last_move))
        shares, means, spreads = shares[:, open_], means[:, open_], spreads[:, open_]
    return points
