"""One row's distribution as a function of its linear predictor η: all that the wrappers ask.

Throughout, `eta`, `low`, `high` and `height` are (m, b) for b rows, and `y`, `cut` and `size` are
(b,). Values and cuts are on the scale of `place`. A cut divides Y < cut from Y ≥ cut. `size` is
what else a row's distribution depends on: its trials, or its own standard error.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from scipy.special import expit, logit

from mixsieve.core.arrays import Floats, Mask
from mixsieve.core.validation import LARGEST

Drift: TypeAlias = tuple[Floats | float, Floats]


class Link(NamedTuple):
    """η is `forward` of an atom, and lies within ± `limit`."""

    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    limit: float


IDENTITY = Link(np.asarray, np.asarray, LARGEST)
LOG = Link(np.log, np.exp, math.log(1e80) - 1e-9)
POSITIVE = Link(np.log, np.exp, math.log(LARGEST) - 1e-9)
LOGIT = Link(logit, expit, LOG.limit)
# Beyond this height in the complex plane, the bounds that rest on a cosine give up.
_MAX_ANGLE = 1.5


class Law(ABC):
    link: ClassVar[Link] = LOG
    discrete: ClassVar[bool] = False
    concave: ClassVar[bool] = True
    """Whether every log density and log probability of an interval is concave in η. If not, each
    must still have a single peak."""
    natural: ClassVar[bool] = False
    """Whether η is the natural parameter, so that this holds under truncation too."""
    exponential: ClassVar[bool] = True
    """Whether it is an exponential family, whose rows keep a single peak under truncation."""

    def place(self, values: Floats) -> Floats:
        """Values on the law's own scale. Below the range of a positive law, that is −∞."""
        return values

    def cuts(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The cuts around lower ≤ Y ≤ upper. One that no value lies beyond is infinite."""
        if self.discrete:
            return np.where(lower > 0, np.ceil(lower), -np.inf), np.floor(upper) + 1
        return self.place(lower), self.place(upper)

    def largest(self, size: Floats) -> Floats | float:
        """The largest value that a row can have."""
        return np.inf

    def within(self, low: float, high: float) -> Self:
        """The law for rows truncated to these cuts.

        All its densities and tails may carry a common factor that depends on η and `size`.
        """
        return self

    def is_remote(self, eta: Floats) -> Mask | None:
        """Where the derivatives of a truncated row cancel, though its logarithms do not."""
        return None

    def fading(self, eta: Floats, size: Floats) -> Floats | None:
        """The share of a row's information that truncation leaves, where that can be minute."""
        return None

    @abstractmethod
    def log_kernel(self, y: Floats, eta: Floats, size: Floats) -> Floats:
        """The terms of the log density that depend on η, as a fresh array."""

    @abstractmethod
    def log_constant(self, y: Floats, size: Floats) -> Floats:
        """(b,) its other terms."""

    @abstractmethod
    def derivatives(self, y: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        """The first and second derivatives of `log_kernel`, each (m, b)."""

    @abstractmethod
    def log_tail(self, cut: Floats, eta: Floats, size: Floats, upper: bool) -> Floats:
        """log P(Y ≥ cut) if `upper`, else log P(Y < cut), for finite cuts."""

    def edge(self, cut: Floats, eta: Floats, size: Floats) -> tuple[Floats, Floats]:
        """The logarithm of ∂P(Y ≥ cut)/∂η, and that logarithm's derivative."""
        factor = np.log(cut) if self.discrete else 0.0 if self.link is IDENTITY else cut
        logs = self.log_kernel(cut, eta, size) + (self.log_constant(cut, size) + factor)
        return logs, self.derivatives(cut, eta, size)[0]

    @abstractmethod
    def guess(self, y: Floats, size: Floats) -> tuple[Floats, Floats]:
        """(b,) a finite η near each value's own estimate, and the row's information there."""

    @abstractmethod
    def mean(self, eta: Floats, size: Floats) -> Floats: ...

    @abstractmethod
    def drift(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Drift:
        """A shift s and a growth g for the rectangle low ≤ x ≤ high, |t| ≤ height.

        There |f(y | x + it)| ≤ exp(g) × f(y | x′) for all y, with one x′ from x to x + s. Since
        they hold for all y, they hold for the probability of an interval. Proofs rest on this.
        A `concave` law has the same x′ for all rows.
        """

    def size_at(self, sharpness: Floats) -> Floats:
        """For the identity link: the `size` of rows whose information is `sharpness`²."""
        raise NotImplementedError

    def phase_variance(self, low: Floats, high: Floats, height: Floats, size: Floats) -> Floats:
        """A bound on the variance of arg f(Y | x + it), where Y has the truncated law at x′."""
        raise NotImplementedError


class PositiveLaw(Law):
    """That of positive measurements, whose values it takes as logarithms."""

    link = POSITIVE

    def place(self, values: Floats) -> Floats:
        return np.asarray(np.log(values.clip(0)))


def log_secant(angle: Floats) -> Floats:
    """−log cos(angle), or ∞ for a large angle."""
    return np.where(angle < _MAX_ANGLE, -np.log(np.cos(np.minimum(angle, _MAX_ANGLE))), np.inf)


def squared_tangent(angle: Floats) -> Floats:
    return np.expm1(2 * log_secant(angle))


def versine(angle: Floats) -> Floats:
    """The largest 1 − cos t for |t| ≤ angle."""
    return np.asarray(2 * np.sin(np.minimum(angle, np.pi) / 2) ** 2)
