"""The log-likelihoods of b rows of one kind, as functions of their linear predictors (m, b).

Censoring and truncation are written here once, for any `Law`.
"""

import copy
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.kernels.law import Drift, Law

# SciPy's incomplete gamma and beta functions are good to about this many units in the last place.
_TAIL_ERROR = 100.0
_STEP = 2e-3


class Jet(NamedTuple):
    """Log-likelihoods with their first and second derivatives."""

    logs: Floats
    first: Floats
    second: Floats


class Term(ABC):
    arrays: ClassVar[tuple[str, ...]]
    """The attributes that run along the rows."""

    law: Law
    size: Floats

    @abstractmethod
    def logs(self, eta: Floats) -> Floats:
        """A fresh array, which lacks the `constant`."""

    @abstractmethod
    def jet(self, eta: Floats) -> Jet: ...

    @abstractmethod
    def magnitude(self, eta: Floats) -> Floats:
        """The size of the numbers whose rounding enters `logs`."""

    def derivatives(self, eta: Floats) -> tuple[Floats, Floats]:
        return self.jet(eta)[1:]

    def constant(self) -> Floats:
        return np.zeros(len(self.size))

    def drift(self, low: Floats, high: Floats, height: Floats) -> Drift:
        return self.law.drift(low, high, height, self.size)

    def take(self, rows: slice | Indices) -> Self:
        subset = copy.copy(self)
        vars(subset).update({name: getattr(self, name)[rows] for name in self.arrays})
        return subset

    def under(self, law: Law) -> Self:
        """The same rows under a law with another sd, shape or size."""
        changed = copy.copy(self)
        changed.law = law
        return changed


class Exact(Term):
    arrays = ("y", "size")

    def __init__(self, law: Law, y: Floats, size: Floats) -> None:
        self.law, self.y, self.size = law, y, size

    def logs(self, eta: Floats) -> Floats:
        return self.law.log_kernel(self.y, eta, self.size)

    def jet(self, eta: Floats) -> Jet:
        return Jet(self.logs(eta), *self.derivatives(eta))

    def derivatives(self, eta: Floats) -> tuple[Floats, Floats]:
        return self.law.derivatives(self.y, eta, self.size)

    def constant(self) -> Floats:
        return self.law.log_constant(self.y, self.size)

    def magnitude(self, eta: Floats) -> Floats:
        return np.asarray(
            1 + np.abs(self.logs(eta)) + (np.abs(self.y * eta) if self.law.discrete else 0)
        )


class Tail(Term):
    """Rows that are known only to lie above a cut, if `upper`, or below it."""

    arrays = ("cut", "size")

    def __init__(self, law: Law, cut: Floats, size: Floats, upper: bool) -> None:
        self.law, self.cut, self.size, self.upper = law, cut, size, upper

    def logs(self, eta: Floats) -> Floats:
        return self.law.log_tail(self.cut, eta, self.size, self.upper)

    def jet(self, eta: Floats) -> Jet:
        logs = self.logs(eta)
        flow, bend = _flow(self.law, self.cut, eta, self.size, logs)
        first, bend = (flow, bend) if self.upper else (-flow, -bend)
        return Jet(logs, first, bend - first * first)

    def magnitude(self, eta: Floats) -> Floats:
        return np.asarray(_TAIL_ERROR + 2 * np.abs(self.logs(eta)))


class Between(Term):
    """Rows that lie between two finite cuts."""

    arrays = ("low", "high", "size")

    def __init__(self, law: Law, low: Floats, high: Floats, size: Floats) -> None:
        self.law, self.low, self.high, self.size = law, low, high, size

    def logs(self, eta: Floats) -> Floats:
        outer, beyond = self._tails(eta)
        logs = outer + np.log(-np.expm1(np.minimum(beyond - outer, -1e-17)))
        return np.where(outer > -np.inf, logs, -np.inf)

    def jet(self, eta: Floats) -> Jet:
        logs = self.logs(eta)
        inflow, rising = _flow(self.law, self.low, eta, self.size, logs)
        outflow, falling = _flow(self.law, self.high, eta, self.size, logs)
        first = inflow - outflow
        return Jet(logs, first, rising - falling - first * first)

    def magnitude(self, eta: Floats) -> Floats:
        # A narrow interval is the small difference of two tails.
        outer = self._tails(eta)[0]
        return np.asarray((_TAIL_ERROR + 2 * np.abs(outer)) * np.exp(outer - self.logs(eta)))

    def _tails(self, eta: Floats) -> tuple[Floats, Floats]:
        """The logs of the smaller tail that holds the interval, and of its part beyond that."""
        law, size = self.law, self.size
        above = law.log_tail(self.low, eta, size, True)
        below = law.log_tail(self.high, eta, size, False)
        beyond = law.log_tail(self.high, eta, size, True), law.log_tail(self.low, eta, size, False)
        return np.minimum(above, below), np.where(above < below, *beyond)


def _flow(law: Law, cut: Floats, eta: Floats, size: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """The first two derivatives of P(Y ≥ cut), divided by exp(`logs`)."""
    edge, slope = law.edge(cut, eta, size)
    # Where the row is all but impossible, both logs are huge and their difference is noise.
    most = np.log(np.abs(slope) + 1e-300)
    flow = np.exp(np.where(logs > -1e9, edge - logs, np.where(edge > 2 * logs, most, -np.inf)))
    return flow, flow * slope


class Truncated(Term):
    """The `seen` rows, given that each lies in the `window`."""

    def __init__(self, seen: Term, window: Term) -> None:
        self.seen, self.window = seen, window
        self.law, self.size = seen.law, seen.size

    def logs(self, eta: Floats) -> Floats:
        return self.seen.logs(eta) - self.window.logs(eta)

    def jet(self, eta: Floats) -> Jet:
        pairs = zip(self.seen.jet(eta), self.window.jet(eta), strict=True)
        logs, first, second = (seen - window for seen, window in pairs)
        if (is_remote := self.law.is_remote(eta)) is not None and is_remote.any():
            fall, rise = logs - self.logs(eta - _STEP), self.logs(eta + _STEP) - logs
            first = np.where(is_remote, (rise + fall) / (2 * _STEP), first)
            second = np.where(is_remote, (rise - fall) / _STEP**2, second)
        if (fading := self.law.fading(eta, self.size)) is not None:
            # Far outside the window the difference is noise, and this is its limit.
            limit = fading * self.law.guess(self.size, self.size)[1]
            second = np.where(fading < 1e-5, -limit, second)
        return Jet(logs, first, second)

    def constant(self) -> Floats:
        return self.seen.constant()

    def magnitude(self, eta: Floats) -> Floats:
        return self.seen.magnitude(eta) + self.window.magnitude(eta)

    def drift(self, low: Floats, high: Floats, height: Floats) -> Drift:
        # The growth cancels. What is left is a characteristic function: |φ| ≥ 1 − variance / 2.
        shift = self.law.drift(low, high, height, self.size)[0]
        least = 1 - self.law.phase_variance(low, high, height, self.size) / 2
        return shift, np.where(least > 0, -np.log(least), np.inf)

    def take(self, rows: slice | Indices) -> Self:
        return type(self)(self.seen.take(rows), self.window.take(rows))

    def under(self, law: Law) -> Self:
        return type(self)(self.seen.under(law), self.window.under(law))


def interval_term(law: Law, low: Floats, high: Floats, size: Floats) -> Term:
    """For rows whose cuts are all open on the same side, or on none."""
    if np.isinf(high[0]):
        return Tail(law, low, size, upper=True)
    if np.isinf(low[0]):
        return Tail(law, high, size, upper=False)
    return Between(law, low, high, size)
