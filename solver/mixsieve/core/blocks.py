"""Runs row-wise work in blocks that fit the cache, on as many threads as the fit was given."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blas import SingleThreadedBlas
from mixsieve.core.machine import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

BLOCK_ELEMENTS = 1 << 16
MIN_BLOCK_ROWS = 256
_MAX_BLOCK_ELEMENTS = 1 << 21
# Blocks in hand for each thread, whose results may have to wait for an earlier one.
_BATCH = 16

# glibc hands freed arrays back to the system, so every block's temporaries would be paged in anew,
# which can take longer than the arithmetic. It keeps up to twice the largest array that it has seen
# freed, if that was under 32 MiB. This one is never touched, so it takes no memory.
np.empty(31 << 20, np.uint8)


@dataclass
class _Crew:
    threads: int = 1
    pulse: Callable[[], None] = lambda: None
    helpers: ThreadPoolExecutor | None = None

    def hired(self) -> ThreadPoolExecutor:
        self.helpers = self.helpers or ThreadPoolExecutor(self.threads - 1)
        return self.helpers


_SINGLE_BLAS = SingleThreadedBlas()
# The default crew has one thread, so it never gains helpers.
_crew: ContextVar[_Crew] = ContextVar("crew", default=_Crew())  # noqa: B039


@contextmanager
def working(threads: int | None, pulse: Callable[[], None]) -> Iterator[None]:
    """Within this context blocks run on `threads` threads, and `pulse` is called between them.

    Floating-point warnings are off: zero likelihoods and their logarithms are routine here.
    """
    crew = _Crew(threads or usable_cores(), pulse)
    token = _crew.set(crew)
    try:
        with _SINGLE_BLAS, np.errstate(all="ignore"):
            yield
    finally:
        _crew.reset(token)
        if crew.helpers is not None:
            crew.helpers.shutdown()


def heed_cancellation() -> None:
    """Give the running fit its chance to be cancelled."""
    _crew.get().pulse()


class _OverdueError(Exception):
    pass


@contextmanager
def abandoned_at(deadline: float) -> Iterator[None]:
    """Leave the body at its first pulse after `deadline`, on the monotonic clock.

    For work that only improves on a result which is already at hand.
    """
    crew = _crew.get()
    pulse, overdue = crew.pulse, _OverdueError()

    def watchful_pulse() -> None:
        if time.monotonic() >= deadline:
            raise overdue
        pulse()

    crew.pulse = watchful_pulse if deadline < np.inf else pulse
    try:
        yield
    except _OverdueError as error:
        if error is not overdue:
            raise
    finally:
        crew.pulse = pulse


def row_blocks(rows: int, width: int) -> list[slice]:
    """Near-equal slices of `rows` rows, for work that takes `width` numbers a row."""
    width = max(width, 1)
    # Long rows keep NumPy's inner loops efficient, but no block may be huge.
    fewest = min(MIN_BLOCK_ROWS, _MAX_BLOCK_ELEMENTS // width + 1)
    count = max(1, round(rows / max(fewest, BLOCK_ELEMENTS // width)))
    return [slice(rows * block // count, rows * (block + 1) // count) for block in range(count)]


def neighbourly_blocks(points: Floats, width: int) -> list[Indices]:
    """Like `row_blocks`, but the `points` (d, p) within each block lie close together."""
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0], kind="stable")
    else:
        spans = np.ptp(points, axis=0)
        order = KDTree(points / np.where(spans > 0, spans, 1), leafsize=64).indices
    return [order[block] for block in row_blocks(len(order), width)]


def each(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """`function` of every item, in order, so that sums do not depend on the number of threads."""
    crew = _crew.get()
    if crew.threads == 1 or len(items) < 2:
        for item in items:
            crew.pulse()
            yield function(item)
        return

    for first in range(0, len(items), _BATCH * crew.threads):
        yield from _shared_out(function, items[first : first + _BATCH * crew.threads], crew)


def _shared_out(
    function: Callable[[Item], Result], items: Sequence[Item], crew: _Crew
) -> Iterator[Result]:
    """Whichever thread is free takes the next item. A helper that is busy is never waited for."""
    waiting, done, given = deque(enumerate(items)), dict[int, Result](), 0

    def take_one() -> bool:
        try:
            index, item = waiting.popleft()
        except IndexError:
            return False
        done[index] = function(item)
        return True

    def assist() -> None:
        with np.errstate(all="ignore"):
            while take_one():
                pass

    assistants = [crew.hired().submit(assist) for _ in range(min(crew.threads, len(items)) - 1)]
    try:
        crew.pulse()
        while take_one():
            while given in done:
                yield done.pop(given)
                given += 1
            crew.pulse()
    finally:
        waiting.clear()
    for assistant in assistants:
        if not assistant.cancel():
            assistant.result()
    yield from (done.pop(index) for index in range(given, len(items)))


def together(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """Both results. A free thread takes the `first`, and then helps with the `second`."""
    crew = _crew.get()
    if crew.threads == 1:
        return first(), second()
    aside = crew.hired().submit(np.errstate(all="ignore")(first))
    own = second()
    return first() if aside.cancel() else aside.result(), own


def total(function: Callable[[Item], Floats], items: Sequence[Item]) -> Floats:
    """The sum of `function` over the items. Each result must be a fresh array."""
    parts = each(function, items)
    result = next(parts)
    for part in parts:
        result += part
    return result


def totals(function: Callable[[Item], Sequence[Floats]], items: Sequence[Item]) -> Sequence[Floats]:
    """Like `total`, for a function that returns several arrays."""
    return added(each(function, items))


def added(parts: Iterator[Sequence[Floats]]) -> Sequence[Floats]:
    results = next(parts)
    for part in parts:
        for result, term in zip(results, part, strict=True):
            result += term
    return results
