"""The finished steps of a regression, kept in the journal so that a later run skips them."""

import base64
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.budget import Budget
from mixsieve.core.journal import Journal
from mixsieve.solvers.regression.climb import Summit
from mixsieve.solvers.regression.position import Quadratic


class Logbook:
    """For one `subject`: a path fits several, and a kernel chosen in haste may differ next time."""

    def __init__(self, journal: Journal, subject: str, budget: Budget) -> None:
        self._subject, self._budget = subject, budget
        saved = journal.saved.get("regression", {})
        steps = saved["steps"] if saved.get("subject") == subject else {}
        self._steps: dict[str, tuple[int, Sequence[Floats]]] = {
            name: (iterations, [_read(*own) for own in arrays])
            for name, (iterations, arrays) in steps.items()
        }
        journal.note("regression", self._describe)

    def step(self, name: str, work: Callable[[], Sequence[Floats]]) -> Sequence[Floats]:
        """What `work` gave in an earlier run, or else gives now."""
        if name in self._steps:
            self._budget.iterations, arrays = self._steps[name]
            return arrays
        arrays = work()
        if not self._budget.exhausted:
            self._steps[name] = self._budget.iterations, arrays
        return arrays

    def summit(self, name: str, climb: Callable[[], Summit]) -> Summit:
        return as_summit(self.step(name, lambda: as_arrays(climb())))

    def _describe(self) -> dict[str, Any] | None:
        steps = {
            name: (iterations, list(map(_written, arrays)))
            for name, (iterations, arrays) in self._steps.items()
        }
        return {"subject": self._subject, "steps": steps} if steps else None


def as_arrays(summit: Summit) -> list[Floats]:
    numbers = np.array([summit.loglik, summit.converged], float)
    return [summit.shared, summit.atoms, summit.masses, numbers, *summit.quadratic]


def as_summit(arrays: Sequence[Floats]) -> Summit:
    shared, atoms, masses, (loglik, converged), *quadratic = arrays
    return Summit(shared, atoms, masses, float(loglik), Quadratic(*quadratic), bool(converged))


def _written(array: Floats) -> tuple[tuple[int, ...], str]:
    """As bytes, since JSON has no infinite numbers."""
    return array.shape, base64.b64encode(array.astype("<f8").tobytes()).decode()


def _read(shape: Sequence[int], text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(shape).astype(float)
