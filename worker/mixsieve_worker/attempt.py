"""One attempt at one job, inside a pool process: claim, run, record."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import asdict

import orjson

from mixsieve.core.budget import Progress
from mixsieve.errors import MixsieveError
from mixsieve_service.common.problems import Problem, problem_from
from mixsieve_service.common.refusal import StoreUnavailable
from mixsieve_service.execution import Outcome, execute
from mixsieve_service.process import logs
from mixsieve_service.schemas import JobRequest
from mixsieve_service.store.leases import Claim, Leases
from mixsieve_service.store.records import SHORT_JOB_SECONDS, JobRecord
from mixsieve_service.tables import Table
from mixsieve_worker.board import Board, Seat
from mixsieve_worker.delivery import Delivery, patiently

# Each report costs the store an fsync, so the quickest jobs make none.
REPORT_SECONDS = 0.25
# The last part of the grace period, in which a job drops its other outputs to save its fit.
SAVING_SHARE = 0.2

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
        job = patiently(lambda: self._leases.claim(self._claim, worker), self._claim)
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
        except MixsieveError as error:
            self._fail(problem_from(error))
        except MemoryError:
            self._fail(NO_MEMORY)
        except Exception as error:
            logs.failure("job_crashed", error, job=job.id)
            self._fail(CRASHED)

    def _execute(self, job: JobRecord) -> Outcome:
        began, request, table = patiently(lambda: self._load(job), self._claim)
        settings = self._leases.settings
        allowed = min(request.time_limit or math.inf, settings.max_job_seconds)
        # The grace grows with the rows, whose table is computed after the fit has stopped.
        grace = settings.time_limit_grace_seconds * (1 + table.shape[0] / 1e6)
        self._seat.deadline = max(began + allowed, time.monotonic()) + grace
        outcome = execute(
            request,
            table,
            progress=self._on_progress,
            threads=self._board.threads_for(self._seat),
            deadline=began + allowed,
            cutoff=self._seat.deadline - SAVING_SHARE * grace,
        )
        if allowed != request.time_limit and time.monotonic() >= began + allowed:
            message = (
                f"This service stops a job after {allowed:g} s, whatever its time_limit. The "
                "operator can raise MIXSIEVE_MAX_JOB_SECONDS."
            )
            return outcome.with_warning("time_limit_capped", message)
        return outcome

    def _load(self, job: JobRecord) -> tuple[float, JobRequest, Table]:
        """With when it began: the job's clock counts loading, but not an outage before it."""
        began = time.monotonic()
        request, table = self._leases.inputs(job)
        return began, JobRequest.model_validate(orjson.loads(request)), Table.from_bytes(table)

    def _on_progress(self, progress: Progress) -> None:
        # Processor time, so that a small job is not judged long on a busy machine.
        spent = time.process_time() - self._processor_time_at_start
        outgrown = spent > SHORT_JOB_SECONDS and not self._seat.long
        if outgrown and not self._board.make_long(self._seat):
            patiently(lambda: self._leases.release(self._claim, "long"), self._claim)
            logs.event("job_moved_to_long_lane", job=self._claim.id)
            raise Interrupted
        if time.monotonic() >= self._next_report:
            with suppress(StoreUnavailable):
                if not self._leases.report(self._claim, asdict(progress)):
                    logs.event("job_stopped", job=self._claim.id)
                    raise Interrupted
            self._next_report = time.monotonic() + REPORT_SECONDS

    def _record(self, outcome: Outcome) -> bool:
        # From here the delivery keeps the time: waiting for the store is not the job's fault.
        deadline, self._seat.deadline = self._seat.deadline, math.inf
        return Delivery(self._leases, self._claim, deadline).deliver(outcome)

    def _fail(self, problem: Problem) -> None:
        if patiently(lambda: self._leases.fail(self._claim, problem), self._claim):
            logs.event("job_failed", logging.WARNING, job=self._claim.id, code=problem.code)
