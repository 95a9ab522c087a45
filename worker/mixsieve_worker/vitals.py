"""Tells a pool process that is frozen from one that is idle, waiting, or deep in a long step."""

import time
from contextlib import suppress
from multiprocessing.process import BaseProcess

import psutil

from mixsieve_worker.board import Seat


class Vitals:
    def __init__(self, process: BaseProcess, seat: Seat) -> None:
        self._pid = process.pid
        self._seat = seat
        self._signs: tuple[int, float] | None = None
        self._next_look = 0.0
        # Counted by looks, so that time in which the keeper was frozen too is not held against it.
        self.still_seconds = 0

    def look(self) -> None:
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + 1
        with suppress(psutil.Error):
            before, self._signs = self._signs, (self._seat.pulses, self._work_done())
            self.still_seconds = self.still_seconds + 1 if self._signs == before else 0

    def _work_done(self) -> float:
        """Processor time, while it starts or fits. An idle one has to keep asking for jobs."""
        if self._seat.pulses and self._seat.claim is None:
            return 0
        times = psutil.Process(self._pid).cpu_times()
        return times.user + times.system
