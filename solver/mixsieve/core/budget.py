"""Counts a fit's steps and time, keeps its trace, and reports its progress."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from mixsieve.core.arrays import MaybeInfinite
from mixsieve.core.blocks import Result, abandoned_at
from mixsieve.core.mixing import Mixing

MAX_TRACE = 200
REPORT_INTERVAL = 0.1
# Seconds that a certificate, or the clusters, may take once the time has run out.
GRACE = 1.0


@dataclass(frozen=True)
class Progress:
    """Where a fit stands: `done` of `total` (None if unknown) units of its `stage`."""

    stage: str
    done: int
    total: int | None = None
    loglik: float | None = None
    gap: float | None = None


@dataclass(frozen=True)
class Step:
    """One entry of a trace. `gap` covers the atoms that the step knew; `gamma` is the penalty."""

    iteration: int
    loglik: MaybeInfinite
    gap: MaybeInfinite
    gamma: float | None = None


class Budget:
    """The allowance of one fit. Running out is a state to check, never an exception.

    The `progress` callback is the only way out of a running fit: it may raise to cancel.
    """

    def __init__(
        self,
        max_iterations: float = math.inf,
        time_limit: float = math.inf,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.max_iterations = max_iterations
        self.deadline = time.monotonic() + time_limit
        self.iterations = 0
        # Gives the solver's latest mixing distribution, for a checkpoint.
        self.position: Callable[[], Mixing] | None = None
        self._progress = progress
        self._state = Progress("fitting", 0)
        self._next_report = -math.inf
        self._trace: list[Step] = []
        self._stride = 1
        self._last: tuple[float, float, float | None] | None = None

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    @property
    def exhausted(self) -> bool:
        return self.iterations >= self.max_iterations or self.out_of_time

    @property
    def trace(self) -> tuple[Step, ...]:
        """Evenly thinned steps, always ending with the latest."""
        if self._last is None or self.iterations % self._stride == 0:
            return tuple(self._trace)
        return (*self._trace, Step(self.iterations, *self._last))

    def while_time_lasts(self) -> AbstractContextManager[None]:
        """A context that is left unfinished when the time runs out, even within a long step."""
        return abandoned_at(self.deadline)

    def within_grace(self, work: Callable[[], Result]) -> Result | None:
        """What `work` gives, or None if it has to be dropped a moment after the time runs out."""
        with abandoned_at(max(self.deadline, time.monotonic()) + GRACE):
            return work()
        return None

    def step(self, loglik: float, gap: float, gamma: float | None = None) -> None:
        """Count one iteration, which ended at this log-likelihood and gap."""
        self.iterations += 1
        self._last = (loglik, gap, gamma)
        if self.iterations % self._stride == 0:
            self._trace.append(Step(self.iterations, float(loglik), float(gap), gamma))
            if len(self._trace) >= MAX_TRACE:
                self._trace = self._trace[1::2]
                self._stride *= 2
        if self._progress is not None and time.monotonic() >= self._next_report:
            self.report(Progress("fitting", self.iterations, None, float(loglik), float(gap)))

    def pulse(self) -> None:
        """Give the callback its chance to cancel. Call this inside every long loop."""
        if self._progress is not None and time.monotonic() >= self._next_report:
            self.report(self._state)

    def report(self, state: Progress) -> None:
        self._state = state
        self._next_report = time.monotonic() + REPORT_INTERVAL
        if self._progress is not None:
            self._progress(state)

    def branch(self, max_iterations: float = math.inf) -> "Budget":
        """A budget for a sub-fit: its own steps and trace, this one's deadline and progress."""
        child = Budget(max_iterations, progress=self._progress and (lambda _: self.pulse()))
        child.deadline = self.deadline
        return child

    def absorb(self, child: "Budget") -> None:
        """Count a branch's steps as this budget's own."""
        before = self.iterations
        for step in child.trace:
            self.iterations = before + step.iteration - 1
            self.step(step.loglik, step.gap, step.gamma)
