"""Maps values to positions along an axis, so that no outlier, offset or unit can spoil a plot."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats
from mixsieve.data.spread import quantiles

# In units of the bulk's length: the margin around it, and the zone that holds far values.
MARGIN = 0.05
ZONE = 0.13
# A value is far if it lies this many central ranges beyond the central 80% of the weight.
_FENCE = 5.0
# Positive values get a logarithmic scale if their 95% point is this many lower quartiles.
_SKEWED = 50.0


@dataclass(frozen=True)
class Ruler:
    """Puts the bulk, `low` to `high`, at positions 0 to 1.

    With a `knee` the scale is asinh(value / knee): logarithmic, but with room for zero. Values
    beyond the bulk, out to `least` and `most`, are squeezed into a zone at that end.
    """

    low: float
    high: float
    knee: float | None = None
    least: float | None = None
    most: float | None = None

    @classmethod
    def around(
        cls, values: Floats, weights: Floats, *, reach: float = 0.0, positive: bool = False
    ) -> Self:
        """For weighted `values` (n,), with `reach` more on each side.

        Values that are `positive` by nature get a logarithmic scale if they are very skewed.
        """
        least, most = float(values.min()), float(values.max())
        if positive and least == most == 0:
            return cls(-reach, 3.0 + reach)
        if positive and (knee := _knee(values, weights)):
            return cls(least - reach, most + reach, knee)
        lower, upper = quantiles(values, weights, [0.1, 0.9])
        room = _FENCE * max(upper - lower, 2 * reach) or np.inf
        near = values[(values >= lower - room) & (values <= upper + room)]
        bulk = cls.between(near.min() - reach, near.max() + reach)
        span = bulk.high - bulk.low
        # A zone for values that are barely beyond the bulk would take more room than it saves.
        low = least - reach if bulk.low - least < span / 2 else bulk.low
        high = most + reach if most - bulk.high < span / 2 else bulk.high
        bulk = cls.between(low, high)
        return cls(
            bulk.low, bulk.high, None, least if least < low else None, most if most > high else None
        )

    @classmethod
    def between(cls, low: float, high: float) -> Self:
        if high > low:
            return cls(float(low), float(high))
        half = abs(low) / 2 or 1.0
        return cls(float(low - half), float(high + half))

    @classmethod
    def logarithmic(cls, values: ArrayLike) -> Self:
        """For positive values."""
        low, high = float(np.min(values)), float(np.max(values))
        if high == low:
            low, high = low / 3, high * 3
        return cls(low, high, knee=low / 1000)

    @property
    def limits(self) -> tuple[float, float]:
        """The positions at which the axis ends."""
        left, right = (MARGIN + (ZONE + MARGIN) * (end is not None) for end in self._ends)
        return -left, 1 + right

    def position(self, values: ArrayLike) -> Floats:
        plain = self._plain(values)
        for edge, stretch in self._zones():
            excess = (plain - edge) * np.sign(edge)
            squeezed = edge + np.sign(edge) * np.log1p(excess.clip(0) / ZONE) / stretch
            plain = np.where(excess > 0, squeezed, plain)
        return plain

    def value(self, positions: ArrayLike) -> Floats:
        """The inverse of `position`."""
        plain = np.asarray(positions, float)
        for edge, stretch in self._zones():
            excess = (plain - edge) * np.sign(edge)
            released = edge + np.sign(edge) * ZONE * np.expm1(excess.clip(0) * stretch)
            plain = np.where(excess > 0, released, plain)
        bent: Floats = self._bend(self.low) + plain * self._length
        return bent if self.knee is None else self.knee * np.sinh(bent)

    def slope(self, values: Floats) -> Floats:
        """Units of value per unit of position, within the bulk and its margins."""
        local = np.ones_like(values) if self.knee is None else np.hypot(values, self.knee)
        return self._length * local

    @property
    def _ends(self) -> tuple[float | None, float | None]:
        return self.least, self.most

    @property
    def _length(self) -> float:
        return float(self._bend(self.high) - self._bend(self.low))

    def _bend(self, values: ArrayLike) -> Floats:
        array = np.asarray(values, float)
        return array if self.knee is None else np.arcsinh(array / self.knee)

    def _plain(self, values: ArrayLike) -> Floats:
        return (self._bend(values) - self._bend(self.low)) / self._length

    def _zones(self) -> list[tuple[float, float]]:
        """Where each zone starts, and the factor that brings the farthest value to its end."""
        return [
            (edge, float(np.log1p(abs(self._plain(end) - edge) / ZONE)) / ZONE)
            for edge, end in zip((-MARGIN, 1 + MARGIN), self._ends, strict=True)
            if end is not None
        ]


def _knee(values: Floats, weights: Floats) -> float | None:
    positive = (values > 0) & (weights > 0)
    if values.min() < 0 or not positive.any():
        return None
    small, quartile, large = quantiles(values[positive], weights[positive], [0.01, 0.25, 0.95])
    # Over more decades than this, the margins would overflow.
    return float(max(small, values.max() * 1e-100)) if large > _SKEWED * quartile else None
