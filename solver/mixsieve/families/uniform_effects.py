"""The posterior of an effect that is either null or uniform on one side of the mode."""

from collections.abc import Sequence

import numpy as np
from scipy.special import erfcx, log_ndtr

from mixsieve.core.arrays import Floats, Indices
from mixsieve.families.effects import EffectPosterior
from mixsieve.families.spread_posteriors import quantile_of

# Within this many errors, or past them, a cut normal is taken for a uniform, or an exponential.
_NARROW = 1e-3
_REMOTE = 100.0


class UniformEffects(EffectPosterior):
    def __init__(
        self, mode: float, reaches: Floats, shares: Floats, values: Floats, errors: Floats
    ) -> None:
        """`reaches` (k,) and `values` (b,) are from the `mode`; `errors` is (k, b)."""
        super().__init__(mode, shares[reaches == 0])
        self.sides = {
            sign: _Side(sign * reaches[own], shares[own], sign * values, errors[own])
            for sign, own in ((1, reaches > 0), (-1, reaches < 0))
        }

    def moments(self) -> tuple[Floats, Floats]:
        mean = sum(sign * side.total(side.means) for sign, side in self.sides.items())
        variance = self.null * mean**2
        for sign, side in self.sides.items():
            variance += side.total((sign * side.means - mean) ** 2 + side.variances)
        return np.atleast_2d(self.mode + mean), np.sqrt(variance)[None]

    def exceedance(self, threshold: float) -> Floats:
        distance, every = threshold - self.mode, np.arange(len(self.null))
        side = self.sides[1 if distance >= 0 else -1]
        tail = side.tail(np.full(len(every), abs(distance)), every)[0].clip(0, 1)
        return np.atleast_2d(tail if distance >= 0 else 1 - tail)

    def wrong_sign(self) -> Floats:
        smaller: Floats = np.minimum(self.sides[1].mass, self.sides[-1].mass)
        return smaller

    def quantiles(self, levels: Sequence[float]) -> Floats:
        values = np.zeros((len(levels), 1, len(self.null)))
        for sign, side in self.sides.items():
            for index, level in enumerate(levels):
                tail = 1 - level if sign > 0 else level
                if (rows := np.flatnonzero(side.mass > tail)).size:
                    values[index, 0, rows] = sign * side.upper_point(tail, rows)
        return values + self.mode


class _Side:
    """Normals about the `values`, cut to between 0 and the positive `reaches`."""

    def __init__(self, reaches: Floats, shares: Floats, values: Floats, errors: Floats) -> None:
        self.reaches, self.shares, self.values = reaches[:, None], shares, values
        self.errors, self.mass = errors, shares.sum(axis=0)
        low, high = -values / errors, (self.reaches - values) / errors
        self.log_areas = _log_area(low, high)
        # Moments are taken from the end nearer to the value, in errors.
        is_turned, width = low + high < 0, self.reaches / errors
        near = np.where(is_turned, -high, low)
        inward, variances = _cut_moments(near, width)
        self.means = np.where(is_turned, width - inward, inward) * errors
        self.variances = variances * errors**2
        self.is_flat = width * (1 + np.abs(near)) < _NARROW

    def total(self, terms: Floats) -> Floats:
        sums: Floats = np.einsum("kb,kb->b", self.shares, terms)
        return sums

    def tail(self, points: Floats, rows: Indices) -> tuple[Floats, Floats]:
        """The mass above each of these rows' `points`, and the density there."""
        errors, log_areas, is_flat = (
            x[:, rows] for x in (self.errors, self.log_areas, self.is_flat)
        )
        cuts, values = np.minimum(np.maximum(points, 0), self.reaches), self.values[rows]
        scores = (cuts - values) / errors
        above = np.exp(_log_area(scores, (self.reaches - values) / errors) - log_areas)
        above = np.where(is_flat, 1 - cuts / self.reaches, above)
        densities = np.exp(-(scores**2) / 2 - log_areas) / (np.sqrt(2 * np.pi) * errors)
        densities = np.where(cuts == points, np.where(is_flat, 1 / self.reaches, densities), 0)
        shares = self.shares[:, rows]
        tail, density = (np.vecdot(shares.T, np.nan_to_num(x).T) for x in (above, densities))
        return tail, density

    def upper_point(self, tail: float, rows: Indices) -> Floats:
        """The points above which these rows have the mass `tail`."""
        mean = self.total(self.means) / self.mass
        sd = np.sqrt(self.total((self.means - mean) ** 2 + self.variances) / self.mass)

        def curve(points: Floats, own: Indices) -> tuple[Floats, Floats]:
            above, density = self.tail(points, rows[own])
            return 1 - above / self.mass[rows[own]], density / self.mass[rows[own]]

        return quantile_of(curve, 1 - tail / self.mass[rows], mean[rows], sd[rows]).clip(0)


def _log_area(low: Floats, high: Floats) -> Floats:
    """log (Φ(high) − Φ(low)), from the tail in which both are small."""
    is_turned = low + high > 0
    larger, smaller = (log_ndtr(np.where(is_turned, -a, b)) for a, b in ((low, high), (high, low)))
    logs: Floats = larger + np.log(-np.expm1(np.minimum(smaller - larger, 0)))
    return logs


def _cut_moments(near: Floats, width: Floats) -> tuple[Floats, Floats]:
    """Of Z − `near`, for a standard normal Z cut to `width` from there; near ≥ −width / 2."""
    far, root = near + width, np.sqrt(2)
    fall = np.exp(-width * (near + far) / 2)
    # φ(near) over the area, which is 0 if the value lies deep inside.
    edge = np.sqrt(2 / np.pi) / (erfcx(near / root) - fall * erfcx(far / root))
    mean = edge * (1 - fall)
    inward, variance = mean - near, 1 + edge * (near - far * fall) - mean**2
    rate = np.maximum(near, 1) * width
    is_remote = near > _REMOTE
    inward = np.where(is_remote, width * (1 / rate - 1 / np.expm1(rate)), inward)
    variance = np.where(is_remote, width**2 * (rate**-2 - 0.25 / np.sinh(rate / 2) ** 2), variance)
    is_flat = width * (1 + np.abs(near)) < _NARROW
    inward = np.where(is_flat, width / 2, inward).clip(0, width)
    return inward, np.where(is_flat, width**2 / 12, variance).clip(0, width**2 / 12)
