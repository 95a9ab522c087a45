"""The worker's parent process. It never fits, so it can always beat, reap and kill on time."""

import gc
import logging
import math
import multiprocessing
import multiprocessing.connection
import os
import socket
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.process import BaseProcess

from mixsieve.core.machine import usable_cores
from mixsieve_service.common.problems import Problem
from mixsieve_service.common.refusal import StoreUnavailable
from mixsieve_service.process import logs
from mixsieve_service.process.settings import Settings
from mixsieve_service.process.stopping import StopRequest
from mixsieve_service.store.census import take_census
from mixsieve_service.store.connection import TIMEOUT_SECONDS, Store
from mixsieve_service.store.leases import Claim, Leases
from mixsieve_worker.board import Board, Seat
from mixsieve_worker.compiler import compile_ahead, provide_cache
from mixsieve_worker.consumer import consume
from mixsieve_worker.courier import run_errands
from mixsieve_worker.vitals import Vitals

TICK_SECONDS = 0.2
# How long a process may take to notice by itself that its job was cancelled.
NOTICE_SECONDS = 0.8
# Forking saves each new process the imports. macOS's system libraries do not survive it.
PROCESSES = (
    multiprocessing.get_context("fork")
    if sys.platform == "linux"
    else multiprocessing.get_context("spawn")
)

TIMED_OUT = Problem.of(
    422,
    "time_limit_exceeded",
    "The job did not stop at its `time_limit`, or at the longest run allowed "
    "(MIXSIEVE_MAX_JOB_SECONDS), and was killed. Allow it more time, or make it smaller.",
)


@dataclass
class Slot:
    index: int
    seat: Seat
    process: BaseProcess | None = None
    vitals: Vitals | None = None
    frozen: bool = False
    next_start: float = 0


class Keeper:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._leases = Leases(Store(settings.store_url), settings)
        self._board = Board(settings.workers, usable_cores())
        self._slots = [Slot(index, seat) for index, seat in enumerate(self._board.seats)]
        self._courier: BaseProcess | None = None
        self._next_courier = 0.0
        self._compiler: BaseProcess | None = None
        self._lost_since: dict[Claim, float] = {}
        # What the ledger has yet to hear of attempts that ended. Kept through an outage.
        self._unsent: deque[Callable[[], object]] = deque()
        self._next_reap = 0.0
        self._store_answers: bool | None = None
        self._lacking: list[str] | None = None

    def run(self) -> None:
        stop = StopRequest()
        provide_cache(self._settings)
        gc.freeze()  # Spares the pool's collections a walk over everything that was imported.
        logs.event("worker_started", worker=self._name, processes=len(self._slots))
        while not stop.asked:
            self._tend()
            if self._store_answers:
                self._fill_pool()
                self._keep_courier()
                self._compile_once()
            self._sleep()
        self._drain()
        logs.event("worker_stopped", worker=self._name)

    def _drain(self) -> None:
        """Let running jobs finish within the grace period, and requeue the rest."""
        deadline = time.monotonic() + self._settings.shutdown_grace_seconds
        for process in self._processes():
            process.terminate()
        while self._processes() and time.monotonic() < deadline:
            self._sleep()
            self._tend()
        for slot in self._slots:
            self._kill(slot)
        if self._courier:
            self._courier.kill()  # What it was doing is still listed in the ledger.
        if self._compiler:
            self._compiler.kill()  # Each function is cached whole or not at all.
        with suppress(StoreUnavailable):
            self._send_unsent()
            self._leases.sign_off(self._name)

    def _tend(self) -> None:
        for slot in self._slots:
            self._watch(slot)
        try:
            if not self._store_answers:
                self._lacking = self._leases.store.weaknesses()
                take_census(self._leases.store)  # Fails unless the store would take a write.
            self._send_unsent()
            if self._board.connected.value:  # A pool that cannot start must not look ready.
                self._beat()
        except StoreUnavailable as error:
            if self._store_answers is not False:
                logs.event("store_unreachable", logging.WARNING, why=type(error.__cause__).__name__)
            self._store_answers = False
        else:
            if not self._store_answers:
                self._greet_store()
            self._store_answers = True

    def _greet_store(self) -> None:
        if self._lacking is None:
            logs.event("store_unchecked", logging.WARNING, why="INFO is not allowed")
        elif self._lacking:
            logs.event("store_may_lose_jobs", logging.WARNING, lacking=self._lacking)
        logs.event("store_reachable")

    def _watch(self, slot: Slot) -> None:
        if slot.process is None:
            return
        if (exit_code := slot.process.exitcode) is not None:
            if claim := self._vacate(slot):
                logs.event("job_interrupted", logging.WARNING, job=claim.id, exit_code=exit_code)
                self._unsent.append(partial(self._leases.abandon, claim))
            elif exit_code and self._store_answers:
                logs.event("idle_process_ended", logging.WARNING, exit_code=exit_code)
        elif slot.frozen or self._has_frozen(slot):
            # Not waited for: a process stuck in the kernel may outlast even this signal.
            slot.frozen = True
            slot.process.kill()
        elif claim := slot.seat.claim:
            now = time.monotonic()
            if now > slot.seat.deadline:
                logs.event("job_failed", logging.WARNING, job=claim.id, code=TIMED_OUT.code)
                self._unsent.append(partial(self._leases.fail, claim, TIMED_OUT))
                self._kill(slot)
            elif now > self._lost_since.get(claim, math.inf) + NOTICE_SECONDS:
                self._kill(slot)

    def _has_frozen(self, slot: Slot) -> bool:
        assert slot.vitals is not None
        slot.vitals.look()
        if not self._store_answers:
            slot.vitals.still_seconds = 0
        # A living process may be silent for as long as one call to the store can take.
        if slot.vitals.still_seconds < self._settings.lease_seconds + TIMEOUT_SECONDS:
            return False
        claim = slot.seat.claim
        logs.event("process_frozen", logging.WARNING, job=claim and claim.id)
        return True

    def _kill(self, slot: Slot) -> None:
        """End a process on purpose. Whichever job it holds by then is not to blame."""
        if slot.process is not None:
            slot.process.kill()
            if claim := self._vacate(slot):
                logs.event("job_stopped", job=claim.id)
                self._unsent.append(partial(self._leases.release, claim))

    def _vacate(self, slot: Slot) -> Claim | None:
        assert slot.process is not None
        slot.process.join()
        slot.process.close()
        slot.process, claim = None, slot.seat.claim
        slot.seat.leave()
        slot.seat.pulses, slot.frozen = 0, False
        return claim

    def _send_unsent(self) -> None:
        while self._unsent:
            self._unsent[0]()
            self._unsent.popleft()

    def _beat(self) -> None:
        """At every tick while there are jobs, to hear of cancellations; less often when idle."""
        now = time.monotonic()
        claims = [claim for slot in self._slots if (claim := slot.seat.claim) and not slot.frozen]
        if claims or now >= self._next_reap:
            lost = self._leases.beat(self._name, claims)
            self._lost_since = {claim: self._lost_since.get(claim, now) for claim in lost}
        if now >= self._next_reap:
            for job_id in self._leases.reap():
                logs.event("lease_expired", logging.WARNING, job=job_id)
            self._next_reap = now + min(1, self._settings.lease_seconds / 10)

    def _fill_pool(self) -> None:
        for slot in self._slots:
            if slot.process is None and time.monotonic() >= slot.next_start:
                slot.next_start = time.monotonic() + 1  # In case it fails at once, every time.
                arguments = (self._settings, self._board, slot.index)
                slot.process = PROCESSES.Process(target=consume, args=arguments, daemon=True)
                slot.process.start()
                slot.vitals = Vitals(slot.process, slot.seat)

    def _keep_courier(self) -> None:
        has_errands = self._settings.blob_url or self._settings.webhook_hosts
        is_running = self._courier is not None and self._courier.is_alive()
        if has_errands and not is_running and time.monotonic() >= self._next_courier:
            self._next_courier = time.monotonic() + 1
            self._courier = PROCESSES.Process(
                target=run_errands, args=(self._settings,), daemon=True
            )
            self._courier.start()

    def _compile_once(self) -> None:
        if self._compiler is not None:
            self._compiler.join(0)
        elif self._settings.warm_up and self._board.connected.value:
            arguments = (self._settings, self._board)
            self._compiler = PROCESSES.Process(target=compile_ahead, args=arguments, daemon=True)
            self._compiler.start()

    def _processes(self) -> list[BaseProcess]:
        return [slot.process for slot in self._slots if slot.process is not None]

    def _sleep(self) -> None:
        """Until the next tick, or until a process ends."""
        multiprocessing.connection.wait([each.sentinel for each in self._processes()], TICK_SECONDS)
