"""The likelihood of an estimate whose effect is uniform between the mode and the atom.

In a row's errors, with its sign turned so that its value z is at least 0, and for the atom b,

    f(b) = ∫₀¹ φ(z − ub) du = (Q(z − b) − Q(z)) / b,

where Q is the normal tail. As the running mean of a function with one peak, it has one peak too.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr

from mixsieve.core.arrays import EPSILON, Floats
from mixsieve.kernels.effect import EffectKernel, Estimates

_LOG_ROOT = np.log(2 * np.pi) / 2
# Below this |b| (1 + z) the two tails cancel, and a series is exact to the last digit.
_NARROW = 0.05
# The same for the derivatives, which need few digits.
_ALL_BUT_NULL = 1e-3
# Smaller tails are taken in logarithms, which is slower.
_LEAST_AREA = 1e-250
_NEWTON_STEPS = 7


class UniformKernel(EffectKernel):
    row_arrays = (*EffectKernel.row_arrays, "values", "sharpness", "tail", "log_tail", "height")

    def __init__(self, rows: Estimates) -> None:
        super().__init__(rows)
        self.values, self.sharpness = rows.values, np.copysign(1 / rows.errors, rows.values)
        self.log_tail = log_ndtr(-self.values * self.sharpness)
        self.tail = ndtr(-self.values * self.sharpness)
        self.estimates = self._peaks()
        self.height = self._log_mean(self.estimates)[0]
        self.log_peak = np.where(self.observed, self.height - np.log(rows.errors * rows.unit), 0)

    def to_working(self, atoms: Floats) -> Floats:
        return (atoms - self.centre) / self.unit

    def to_original(self, atoms: Floats) -> Floats:
        return atoms * self.unit + self.centre

    def rounding(self, depth: float) -> float:
        # The tails' logarithms differ by at least 0.7 × _NARROW, which magnifies their errors.
        return 8 / _NARROW * EPSILON * (2 + depth - float(self.height.min()))

    def observed_log_ratio(self, theta: Floats) -> Floats:
        logs = self._log_mean(theta)
        logs -= self.height
        return logs

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        z, b, beyond = self._scores(theta)
        ratio = np.exp(self._log_edge_ratio(theta))
        first = (ratio - 1) / b
        second = (beyond * ratio - 2 * first) / b - first**2
        is_null, bend = np.abs(b) * (1 + z) < _ALL_BUT_NULL, z**2 / 12 - 1 / 3
        first, second = np.where(is_null, z / 2 + b * bend, first), np.where(is_null, bend, second)
        # Fisher's information is 1/4 at the null, and about 1/b where only the edge informs.
        precision = self.sharpness**2
        return first * self.sharpness, second * precision, precision / (4 + np.abs(b))

    def observed_log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # |φ(u + it)| = φ(u) exp(t²/2), and so |f(b + it)| ≤ f(b) exp(t²/2), and likewise for Q.
        growth = (height * self.sharpness) ** 2 / 2
        anywhere = self.observed_log_ratio(np.clip(self.estimates, low, high)) + growth
        # Away from 0 and from the row, |f| ≤ (the tail at z + the tail at z − b) / |b|.
        z, ends = self.values * self.sharpness, (low * self.sharpness, high * self.sharpness)
        least, most = np.minimum(*ends), np.maximum(*ends)
        is_past = least > z
        log_near_tail = np.where(is_past, 0, self.log_tail)
        log_far_tail = log_ndtr(np.where(is_past, z - least, most - z)) + growth
        log_distance = np.log(np.maximum(np.maximum(least, -most), 0))
        by_tails = np.logaddexp(log_near_tail, log_far_tail) - log_distance - self.height
        bound: Floats = np.fmin(anywhere, by_tails)
        return bound

    def _scores(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """z, b and z − b."""
        sharpness = self.sharpness
        return self.values * sharpness, theta * sharpness, (self.values - theta) * sharpness

    def _log_mean(self, theta: Floats) -> Floats:
        """log f."""
        z, b, beyond = self._scores(theta)
        area, width = np.abs(ndtr(-beyond) - self.tail), np.abs(b)
        logs: Floats = np.log(area / width)
        if self.tail.min() < _LEAST_AREA and (is_remote := area < _LEAST_AREA).any():
            tails = log_ndtr(-beyond[is_remote]), np.broadcast_to(self.log_tail, b.shape)[is_remote]
            share = -np.expm1(-np.abs(tails[0] - tails[1]))
            logs[is_remote] = np.maximum(*tails) + np.log(share / width[is_remote])
        if (is_narrow := width < _NARROW / (1 + z)).any():
            logs[is_narrow] = _log_narrow_mean((z - b / 2)[is_narrow], width[is_narrow] / 2)
        return logs

    def _log_edge_ratio(self, theta: Floats) -> Floats:
        """log φ(z − b) / f(b), which is 0 at the peak. Far below a row it has lost its digits."""
        z, b, beyond = self._scores(theta)
        logs: Floats = -(beyond**2) / 2 - _LOG_ROOT - self._log_mean(theta)
        return np.minimum(logs, np.log1p(np.abs(b) * (1 + z)))

    def _peaks(self) -> Floats:
        """(1, d) by Newton's method, from a guess that is right for small and for large z."""
        z = self.values * self.sharpness
        b = z[None] + np.minimum(z / 2, np.sqrt(2 * np.log1p(z / 2.5)))
        for _ in range(_NEWTON_STEPS):
            excess = self._log_edge_ratio(b / self.sharpness)
            step = excess / (b - z + np.expm1(excess) / b)
            b = np.where(z > _ALL_BUT_NULL, b + step, b)
        peaks: Floats = b / self.sharpness
        return peaks


def _log_narrow_mean(centres: Floats, radii: Floats) -> Floats:
    """The log of the mean of φ about the `centres`, by its series in Hermite's polynomials."""
    # Each Heₖ(c) rᵏ is a polynomial in (cr)² and r², neither of which can overflow.
    x, r = (centres * radii) ** 2, radii**2
    series = (x - r) / 6 + (x * (x - 6 * r) + 3 * r**2) / 120
    series += (x * (x * (x - 15 * r) + 45 * r**2) - 15 * r**3) / 5040
    logs: Floats = np.log1p(series) - centres**2 / 2 - _LOG_ROOT
    return logs
