"""The laws of one normal or t value, whose scale is √(`variance` + the row's se²)."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from mixsieve.core.arrays import Floats
from mixsieve.kernels.law import IDENTITY, Drift, Law
from mixsieve.kernels.profiles import HeavyTailed
from mixsieve.kernels.tails import log_beta_tail

_ROOT_HALF = math.sqrt(0.5)


@dataclass(frozen=True)
class _LocationLaw(Law):
    variance: float

    link = IDENTITY

    def precision(self, size: Floats) -> Floats:
        return 1 / (self.variance + size * size)

    def guess(self, y: Floats, size: Floats) -> tuple[Floats, Floats]:
        return y, self.precision(size)

    def size_at(self, sharpness: Floats) -> Floats:
        return np.sqrt(np.maximum(sharpness**-2 - self.variance, 0))

    def mean(self, eta: Floats, size: Floats) -> Floats:
        return eta


@dataclass(frozen=True)
class NormalLaw(_LocationLaw):
    natural = True

    def within(self, low: float, high: float) -> Self:
        return _TruncatedNormalLaw(self.variance, low, high)  # type: ignore[return-value]

    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        logs = y - eta
        logs *= np.sqrt(self.precision(size) / 2)
        logs *= logs
        return np.negative(logs, out=logs)

    def log_constant(self, y: Floats, size: Floats) -> Floats:
        return np.log(self.precision(size) / (2 * math.pi)) / 2

    def derivatives(self, y: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        precision = self.precision(size)
        return (y - eta) * precision, np.broadcast_to(-precision, eta.shape)

    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        z = eta - cut if upper else cut - eta
        z *= np.sqrt(self.precision(size))
        logs: Floats = special.log_ndtr(z, out=z)
        return logs

    def drift(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Drift:
        return 0.0, height**2 * (self.precision(size) / 2)


@dataclass(frozen=True)
class _TruncatedNormalLaw(NormalLaw):
    """Everything is divided by the kernel at the window's point nearest to η.

    A row near the limit is best explained by an atom very far outside. There the logarithms of
    its density and of the window's probability are huge, and would cancel.
    """

    low: float
    high: float

    def within(self, low: float, high: float) -> Self:
        return replace(self, low=low, high=high)

    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        nearest = eta.clip(self.low, self.high)
        return np.asarray(
            (nearest - y) * ((y - eta) + (nearest - eta)) * (self.precision(size) / 2)
        )

    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        precision = self.precision(size)
        z = (cut - eta if upper else eta - cut) * np.sqrt(precision)
        outer = np.log(special.erfcx(z * _ROOT_HALF) / 2) + self.log_kernel(cut, eta, size)
        inner = special.log_ndtr(-z) + (eta.clip(self.low, self.high) - eta) ** 2 * precision / 2
        return np.where(z > 0, outer, inner)

    def fading(self, eta: Floats, size: Floats) -> Floats:
        return self._variance_left(eta, eta, size)

    def phase_variance(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Floats:
        return height**2 * self.precision(size) * self._variance_left(low, high, size)

    def _variance_left(self, low: Floats, high: Floats, size: Floats) -> Floats:
        # At z scales outside the window the excess is log-concave, with a mean of at most 1/z.
        outside = np.maximum(np.maximum(self.low - high, low - self.high), 0)
        return np.asarray(1 / np.maximum(outside**2 * self.precision(size), 1))


@dataclass(frozen=True)
class StudentLaw(_LocationLaw):
    df: float

    concave = False
    exponential = False

    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        return HeavyTailed(1, self.df).log_shape((y - eta) ** 2 * self.precision(size))

    def log_constant(self, y: Floats, size: Floats) -> Floats:
        return np.log(self.precision(size)) / 2 + HeavyTailed(1, self.df).log_constant

    def derivatives(self, y: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        residual = y - eta
        pull = (self.df + 1) / (self.df / self.precision(size) + residual**2)
        first = pull * residual
        return first, 2 / (self.df + 1) * first**2 - pull

    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        z = (eta - cut if upper else cut - eta) * np.sqrt(self.precision(size))
        logs: Floats = np.log(special.stdtr(self.df, z))
        if (deep := logs < -500).any():
            logit = math.log(self.df) - 2 * np.log(-z[deep])
            logs[deep] = log_beta_tail(self.df / 2, 0.5, logit) - math.log(2)
        return logs

    def drift(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Drift:
        # |1 + (u + it)²/ν| ≥ 1 + (u² − t²)/ν ≥ (1 + u²/ν)(1 − t²/ν).
        return 0.0, HeavyTailed(1, self.df).log_shape(-(height**2) * self.precision(size))
