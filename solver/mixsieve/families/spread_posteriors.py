"""Posteriors under a prior whose atoms are spread. The shapes are those of `posterior.py`."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from mixsieve.core.arrays import Floats, Indices
from mixsieve.families.posterior import AtomPosterior, Posterior

_MAX_STEPS = 200
_ACCURACY = 1e-9
# Over no more cells than this, a variance from raw moments keeps ten digits.
_MAX_CELLS_ACROSS = 300


class CellPosterior(AtomPosterior):
    """On a line, where each of the sorted atoms stands for an even spread between its `ends`."""

    def __init__(self, atoms: Floats, shares: Floats, ends: Floats) -> None:
        """`ends` (2, k) do not overlap."""
        super().__init__(atoms, shares)
        self.low, self.widths = ends[0], ends[1] - ends[0]

    def moments(self) -> tuple[Floats, Floats]:
        origin, finest = self.atoms[len(self.atoms) // 2], self.widths[self.widths > 0]
        offsets = (self.atoms - origin).T
        if finest.size and np.abs(offsets).max() < _MAX_CELLS_ACROSS * finest.min():
            first, second = np.vstack([offsets, offsets**2]) @ self.shares
            means, spreads = origin + first[None], np.sqrt(np.maximum(second - first**2, 0))[None]
        else:
            means, spreads = super().moments()
        # This matters only for a row that is more precise than the cells are fine.
        return means, np.maximum(spreads, self.widths @ self.shares / np.sqrt(12))

    def quantiles(self, levels: Sequence[float]) -> Floats:
        cumulative, rows = self.shares.cumsum(axis=0), np.arange(self.shares.shape[1])
        values = np.empty((len(levels), 1, len(rows)))
        for index, level in enumerate(levels):
            goal = level * cumulative[-1]
            cell = np.count_nonzero(cumulative < goal, axis=0)
            beyond = (cumulative[cell, rows] - goal) / self.shares[cell, rows]
            values[index, 0] = self.low[cell] + self.widths[cell] * (1 - beyond).clip(0, 1)
        return values

    def exceedance(self, threshold: float) -> Floats:
        parts = (1 + (self.low - threshold) / self.widths).clip(0, 1)
        above: Floats = np.where(self.widths > 0, parts, self.low > threshold) @ self.shares
        return np.minimum(above, 1)[None]


class NormalPosterior(Posterior):
    """Normals with `shares` (k, b), `means` (k, p, b) and `spreads` that broadcast to them."""

    def __init__(self, shares: Floats, means: Floats, spreads: Floats) -> None:
        self.shares, self.means = shares, means
        self.spreads = np.broadcast_to(np.maximum(spreads, np.finfo(float).tiny), means.shape)

    def moments(self) -> tuple[Floats, Floats]:
        mean = self._average(self.means)
        return mean, np.sqrt(self._average((self.means - mean) ** 2 + self.spreads**2))

    def exceedance(self, threshold: float) -> Floats:
        return self._average(ndtr((self.means - threshold) / self.spreads)).clip(max=1)

    def quantiles(self, levels: Sequence[float]) -> Floats:
        (mean, sd), values = self.moments(), np.empty((len(levels), *self.means.shape[1:]))
        for index, level in enumerate(levels):
            for column in range(len(mean)):
                curve = partial(self._distribution, column)
                values[index, column] = quantile_of(curve, level, mean[column], sd[column])
        return values

    def _distribution(self, column: int, points: Floats, rows: Indices) -> tuple[Floats, Floats]:
        shares, spreads = self.shares[:, rows], self.spreads[:, column, rows]
        scores = (points - self.means[:, column, rows]) / spreads
        densities = np.exp(-(scores**2) / 2) / (np.sqrt(2 * np.pi) * spreads)
        return np.vecdot(shares.T, ndtr(scores).T), np.vecdot(shares.T, densities.T)

    def _average(self, values: Floats) -> Floats:
        average: Floats = np.einsum("kb,kpb->pb", self.shares, values)
        return average


def quantile_of(
    curve: Callable[[Floats, Indices], tuple[Floats, Floats]],
    level: float | Floats,
    mean: Floats,
    sd: Floats,
) -> Floats:
    """(b,) for continuous distributions with these moments (b,).

    `curve` gives some rows' distribution functions and densities, each at its own point. This is
    Newton's method on the probit, which is linear for a normal, within Cantelli's bounds.
    """
    level = np.broadcast_to(level, mean.shape)
    goal, odds = ndtri(level), np.sqrt(level / (1 - level))
    points, low, high = mean + goal * sd, mean - sd / odds, mean + sd * odds
    rows: Indices = np.arange(len(mean))
    last_move = high - low
    for _ in range(_MAX_STEPS):
        point = points[rows]
        below, density = curve(point, rows)
        probit = ndtri(below.clip(0, 1))
        low, high = np.where(probit < goal, point, low), np.where(probit < goal, high, point)
        trial = point + (goal - probit) * np.exp(-(probit**2) / 2) / (np.sqrt(2 * np.pi) * density)
        is_trusted = (low <= trial) & (trial <= high) & (np.abs(trial - point) <= last_move)
        points[rows] = np.where(is_trusted, trial, low / 2 + high / 2)
        last_move = np.abs(points[rows] - point)
        if not (is_open := last_move > _ACCURACY * sd[rows]).any():
            break
        rows = rows[is_open]
        goal, low, high, last_move = (x[is_open] for x in (goal, low, high, last_move))
    return points
