"""One attempt at one job, inside a pool process: claim, run, record."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import TypeVar

import orjson

from mixsieve.core.budget import Progress
from mixsieve.errors import MixsieveError
from mixsieve_service.common.problems import Problem, problem_from
from mixsieve_service.common.refusal import StoreFull, StoreUnavailable
from mixsieve_service.execution import Outcome, execute
from mixsieve_service.process import logs
from mixsieve_service.schemas import JobRequest
from mixsieve_service.store.leases import Claim, Leases
from mixsieve_service.store.records import SHORT_JOB_SECONDS, JobRecord
from mixsieve_service.tables import Table
from mixsieve_worker.board import Board, Seat

Returned = TypeVar("Returned")

# Each report costs the store an fsync, so the quickest jobs make none.
REPORT_SECONDS = 0.25
RETRY_SECONDS = 0.2

NO_ROOM = Problem.of(
    507,
    "store_full",
    "The fit ended, but the store had no room for its outputs. Delete jobs or data sets that you "
    'no longer need, or set `"posterior": false` to skip the rows table, and submit again.',
)
NO_MEMORY = Problem.of(
    500, "out_of_memory", "The worker ran out of memory. Use fewer rows, columns or support points."
)
CRASHED = Problem.of(
    500,
    "internal_error",
    "The fit met a fault in mixsieve itself. The worker's log has the details under the job's id.",
)


class Interrupted(Exception):
    """Raised through the solver when this attempt should not go on."""


class Attempt:
    def __init__(self, leases: Leases, board: Board, seat: Seat, job_id: str) -> None:
        self._leases = leases
        self._board = board
        self._seat = seat
        self._claim = Claim.on(job_id)
        self._processor_time_at_start = time.process_time()
        self._next_report = time.monotonic() + REPORT_SECONDS

    def run(self, worker: str) -> None:
        job = _patiently(lambda: self._leases.claim(self._claim, worker))
        if job is None:
            return
        self._seat.take(self._claim)
        logs.event("job_started", job=job.id, attempt=job.attempts)
        began = time.monotonic()
        try:
            if self._record(self._execute(job)):
                logs.event("job_succeeded", job=job.id, seconds=round(time.monotonic() - began, 4))
        except Interrupted:
            pass
        except StoreFull:
            self._fail(NO_ROOM)
        except MixsieveError as error:
            self._fail(problem_from(error))
        except MemoryError:
            self._fail(NO_MEMORY)
        except Exception as error:
            logs.failure("job_crashed", error, job=job.id)
            self._fail(CRASHED)

    def _execute(self, job: JobRecord) -> Outcome:
        request, table = self._load(job)
        settings = self._leases.settings
        allowed = settings.max_job_seconds
        if request.time_limit is not None:
            # The grace grows with the rows, whose table is computed after the fit has stopped.
            grace = settings.time_limit_grace_seconds * (1 + table.shape[0] / 1e6)
            allowed = min(allowed, request.time_limit + grace)
        self._seat.deadline = time.monotonic() + allowed
        threads = self._board.threads_for(self._seat)
        return execute(request, table, progress=self._on_progress, threads=threads)

    def _load(self, job: JobRecord) -> tuple[JobRequest, Table]:
        request, table = _patiently(lambda: self._leases.inputs(job))
        return JobRequest.model_validate(orjson.loads(request)), Table.from_bytes(table)

    def _on_progress(self, progress: Progress) -> None:
        # Processor time, so that a small job is not judged long on a busy machine.
        spent = time.process_time() - self._processor_time_at_start
        outgrown = spent > SHORT_JOB_SECONDS and not self._seat.long
        if outgrown and not self._board.make_long(self._seat):
            _patiently(lambda: self._leases.release(self._claim, "long"))
            logs.event("job_moved_to_long_lane", job=self._claim.id)
            raise Interrupted
        if time.monotonic() >= self._next_report:
            with suppress(StoreUnavailable):
                if not self._leases.report(self._claim, asdict(progress)):
                    logs.event("job_stopped", job=self._claim.id)
                    raise Interrupted
            self._next_report = time.monotonic() + REPORT_SECONDS

    def _record(self, outcome: Outcome) -> bool:
        self._seat.deadline = float("inf")  # Waiting for the store is not the job's fault.
        result = orjson.dumps(outcome.result, option=orjson.OPT_SERIALIZE_NUMPY)
        return _patiently(
            lambda: self._leases.succeed(
                self._claim, result, outcome.rows, outcome.plot_data, outcome.plots
            )
        )

    def _fail(self, problem: Problem) -> None:
        if _patiently(lambda: self._leases.fail(self._claim, problem)):
            logs.event("job_failed", logging.WARNING, job=self._claim.id, code=problem.code)


def _patiently(call: Callable[[], Returned]) -> Returned:
    """Wait out an outage of the store, so that finished work is not thrown away."""
    while True:
        try:
            return call()
        except StoreUnavailable:
            time.sleep(RETRY_SECONDS)
