"""A search as rounds of numbered parts, which may run in any order and in any process.

Which round comes next depends on the findings alone, never on the clock. So a process that is
given the findings so far arrives at the same round, without fitting anything.
"""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace

from mixsieve.core.blocks import each
from mixsieve.core.budget import Budget, Progress
from mixsieve.selection.building.table import Cell

# Parts in flight between two chances to cancel.
BATCH = 8


@dataclass(frozen=True)
class Finding:
    """What one part gives. It took `seconds`, and `is_late` if the time had run out by its end."""

    cells: Sequence[Cell] = ()
    numbers: Sequence[float] = ()
    seconds: float = 0.0
    is_late: bool = False


Part = Callable[[], Finding]


@dataclass(frozen=True)
class Round:
    """`prepare` makes each of `size` parts, and computes what they share when it is first needed.

    Rounds of one `kind` take about as long. A `progress` with a total counts the parts.
    """

    kind: str
    size: int
    prepare: Callable[[int], Part]
    progress: Progress


Rounds = Generator[Round, Sequence[Finding], None]


class Schedule:
    """The present `round`, None after the last, and the numbers of its `parts`."""

    def __init__(self, rounds: Rounds, budget: Budget, *, is_threaded: bool) -> None:
        self._rounds, self._budget, self.is_threaded = rounds, budget, is_threaded
        self.round: Round | None = next(rounds)
        self.parts = range(self.round.size)

    def run(self, parts: Sequence[int]) -> Iterator[Finding]:
        """Some parts of the present round."""
        assert self.round is not None
        progress, size = self.round.progress, BATCH if self.is_threaded else 1
        for first in range(0, len(parts), size):
            places = [self.parts.index(part) for part in parts[first : first + size]]
            self._budget.report(replace(progress, done=places[0]) if progress.total else progress)
            yield from each(self._timed, [self.round.prepare(place) for place in places])

    def settle(self, findings: Sequence[Finding]) -> None:
        """Go on to the next round, given a finding for each part of this one."""
        try:
            self.round = self._rounds.send(findings)
        except StopIteration:
            self.round = None
        first = self.parts.stop
        self.parts = range(first, first + (self.round.size if self.round else 0))

    def complete(self) -> None:
        while self.round:
            self.settle(list(self.run(self.parts)))

    def _timed(self, part: Part) -> Finding:
        began = time.thread_time()
        found = part()
        seconds = time.thread_time() - began
        return Finding(found.cells, found.numbers, seconds, self._budget.out_of_time)
