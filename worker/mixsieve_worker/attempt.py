"""One claim, inside a pool process: run a whole job or some of its parts, and record that."""

import logging
import math
import time
from collections import ChainMap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict

import orjson

from mixsieve import warm_up
from mixsieve.core.budget import Progress
from mixsieve.errors import MixsieveError
from mixsieve_service.common.problems import Problem, problem_from
from mixsieve_service.common.refusal import StoreUnavailable
from mixsieve_service.execution.running import conclude
from mixsieve_service.execution.tasks import Allowance, Answer
from mixsieve_service.process import logs
from mixsieve_service.store.leases import Leases, Recording, Stage, Work
from mixsieve_service.store.records import SHORT_JOB_SECONDS
from mixsieve_worker.board import Board, Seat
from mixsieve_worker.checkpoints import Checkpoints
from mixsieve_worker.delivery import Delivery, patiently
from mixsieve_worker.loading import Recorded, Shelf, load

# Each report costs the store an fsync, so the quickest jobs make none.
REPORT_SECONDS = 0.25
# The last part of the grace period, in which a job drops its other outputs to save its fit.
SAVING_SHARE = 0.2
# Parts are recorded about this often, which is what a kill loses and what another key waits.
TURN_SECONDS = 0.5
# But a turn lasts this many times as long as the job takes to load, which each turn may repeat.
TURN_TO_LOADING = 10
# Seconds. A slower load has also imported modules, which no later turn repeats.
MOST_LOADING_A_CELL = 1e-5
# The first claim on some parts gets at most this share of them, so that it leaves others a share.
FIRST_SHARE = 0.25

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
    def __init__(self, leases: Leases, board: Board, seat: Seat, shelf: Shelf, work: Work) -> None:
        self._leases = leases
        self._board = board
        self._seat = seat
        self._shelf = shelf
        self._work = work
        self._claim = work.claim
        self._is_split = work.job.parts_total is not None
        # The answers that this claim has yet to record, and all that it has given.
        self._new: dict[int, Answer] = {}
        self._own: dict[int, Answer] = {}
        recorded = Recorded(leases, work.claim) if self._is_split else {}
        self._done: Mapping[int, Answer] = ChainMap(self._own, recorded)  # type: ignore[arg-type]
        self._checkpoints: Checkpoints | None = None
        self._processor_time_at_start = time.process_time()
        self._next_report = time.monotonic() + REPORT_SECONDS

    def run(self) -> None:
        job = self._work.job
        self._seat.take(self._claim)
        if self._is_split:
            logs.event("parts_started", logging.DEBUG, job=job.id, parts=len(self._work.parts))
        else:
            logs.event("job_started", job=job.id, attempt=job.attempts)
        try:
            self._prepare()
            if self._work.parts:
                self._run_for_a_turn(self._work.parts)
                self._record(None)
            elif self._plan.is_one_fit:
                self._checkpoints = Checkpoints(self._leases, self._work)
                with self._checkpoints.journal.kept():
                    self._run_for_a_turn([0])
                self._lead()
            else:
                self._lead()
        except Interrupted:
            pass
        except MixsieveError as error:
            self._fail(problem_from(error))
        except MemoryError:
            self._fail(NO_MEMORY)
        except Exception as error:
            self._fail(CRASHED, error)

    def _prepare(self) -> None:
        """The job's clock counts loading, but neither compiling nor an outage before it."""
        job, settings = self._work.job, self._leases.settings
        kept = self._shelf.take(job.id)
        self._loaded = kept or patiently(lambda: load(self._leases, self._work), self._claim)
        self._plan = plan = self._loaded.plan
        if settings.warm_up and not self._board.is_compiled.value and plan.needs_compiled_loops:
            self._compile()
        spent = self._work.spent + (0 if kept else self._loaded.seconds)
        plan.began = time.perf_counter() - spent
        self._allowed = min(plan.task.request.time_limit or math.inf, settings.max_job_seconds)
        self._turn_began = time.monotonic()
        loading = min(self._loaded.seconds, MOST_LOADING_A_CELL * plan.inputs.data.value.size)
        self._turn_seconds = max(TURN_SECONDS, TURN_TO_LOADING * loading)
        self._deadline = self._turn_began - spent + self._allowed
        # The grace grows with the rows, whose table is computed after the fit has stopped.
        self._grace = grace = settings.time_limit_grace_seconds * (1 + len(plan.inputs.data) / 1e6)
        self._seat.deadline = max(self._deadline, self._turn_began) + grace
        self._cutoff = self._seat.deadline - SAVING_SHARE * grace
        self._threads = self._board.threads_for(self._seat)

    def _compile(self) -> None:
        """Here too, since on a busy machine the keeper's compiler may get no time at all."""
        shown = None if self._is_split else asdict(Progress("compiling", 0))
        self._keep_to_lane(is_long=True)
        patiently(lambda: self._leases.report(self._claim, shown), self._claim)
        warm_up()
        self._board.is_compiled.value = True
        self._processor_time_at_start = time.process_time()
        if not self._is_split:
            with suppress(StoreUnavailable):
                self._leases.restart_clock(self._claim)

    def _lead(self) -> None:
        """Run the job here, until it is finished or has parts that are worth handing out."""
        while ready := self._plan.ready(self._done):
            is_long = self._seat.long or self._is_split or self._turn_is_over()
            if is_long and self._may_split() and self._plan.is_worth_sharing(ready, self._done):
                self._record(ready)
                return
            if self._new and self._turn_is_over() and self._record([]) is not Recording.HELD:
                return
            self._run_for_a_turn(ready)
        outcome = conclude(self._plan, self._done, self._allowance())
        if self._allowed != self._plan.task.request.time_limit and self._time_left() <= 0:
            message = (
                f"This service stops a job after {self._allowed:g} s, whatever its time_limit. "
                "The operator can raise MIXSIEVE_MAX_JOB_SECONDS."
            )
            outcome = outcome.with_warning("time_limit_capped", message)
        if self._delivery().deliver(outcome):
            seconds = round(time.perf_counter() - self._plan.began, 4)
            logs.event("job_succeeded", job=self._claim.id, seconds=seconds)

    def _run_for_a_turn(self, parts: Sequence[int]) -> None:
        for answers in self._plan.run_all(parts, self._done, self._allowance):
            self._new |= answers
            self._own |= answers
            if self._turn_is_over():
                break

    def _turn_is_over(self) -> bool:
        return time.monotonic() - self._turn_began >= self._turn_seconds and self._may_split()

    def _may_split(self) -> bool:
        """A search stays whole while it is as small as a short job, and no checkpoint is due."""
        whole_seconds = min(SHORT_JOB_SECONDS, self._leases.settings.checkpoint_seconds)
        return self._is_split or not self._plan.has_rounds or self._processor_time() > whole_seconds

    def _record(self, ready: Sequence[int] | None) -> Recording:
        """Keep the new answers. A lead hands out the `ready` parts; without any, it may go on."""
        pace = (time.monotonic() - self._turn_began) / len(self._new) if self._new else math.inf
        batch, stage = round(self._turn_seconds / max(pace, 1e-6)), None
        if ready is not None:
            progress = orjson.dumps(self._plan.progress(len(self._done))).decode()
            is_long = self._seat.long or self._processor_time_for(ready) > SHORT_JOB_SECONDS
            stage = Stage(ready, self._plan.parts, progress, "long" if is_long else "short")
            batch = min(batch, math.ceil(FIRST_SHARE * len(ready)))
        deadline = self._seat.deadline
        recording = self._delivery().record(self._plan, self._new, batch, stage)
        if recording:
            logs.event("parts_recorded", logging.DEBUG, job=self._claim.id, parts=len(self._new))
        if recording is Recording.ENDED:
            self._shelf.put(self._loaded)
        elif recording is Recording.HELD:
            self._new, self._is_split, self._turn_began = {}, True, time.monotonic()
            self._seat.deadline = max(deadline, self._turn_began + self._grace)
        return recording

    def _processor_time(self) -> float:
        """Not the clock's, so that a small job is not judged long on a busy machine."""
        return time.process_time() - self._processor_time_at_start

    def _processor_time_for(self, parts: Sequence[int]) -> float:
        return self._processor_time() * len(parts) / max(len(self._new), 1)

    def _time_left(self) -> float:
        return self._deadline - time.monotonic()

    def _allowance(self) -> Allowance:
        return Allowance(self._time_left(), self._threads, self._on_progress, self._cutoff)

    def _keep_to_lane(self, *, is_long: bool) -> None:
        if is_long and not self._seat.long and not self._board.make_long(self._seat):
            patiently(lambda: self._leases.release(self._claim, "long"), self._claim)
            logs.event("job_moved_to_long_lane", job=self._claim.id)
            raise Interrupted

    def _on_progress(self, progress: Progress) -> None:
        self._keep_to_lane(is_long=self._processor_time() > SHORT_JOB_SECONDS)
        if time.monotonic() >= self._next_report:
            # The ledger counts a job's parts itself, so their runners only ask whether to go on.
            shown = None if self._work.parts else asdict(progress)
            with suppress(StoreUnavailable):
                if not self._leases.report(self._claim, shown):
                    logs.event("job_stopped", job=self._claim.id)
                    raise Interrupted
            self._next_report = time.monotonic() + REPORT_SECONDS
        if self._checkpoints:
            self._checkpoints.save_if_due()

    def _delivery(self) -> Delivery:
        # From here the delivery keeps the time: waiting for the store is not the job's fault.
        deadline, self._seat.deadline = self._seat.deadline, math.inf
        return Delivery(self._leases, self._claim, deadline)

    def _fail(self, problem: Problem, cause: Exception | None = None) -> None:
        """Silent if the claim is lost, for then the job's inputs may have gone from under it."""
        if patiently(lambda: self._leases.fail(self._claim, problem), self._claim):
            if cause:
                logs.failure("job_crashed", cause, job=self._claim.id)
            logs.event("job_failed", logging.WARNING, job=self._claim.id, code=problem.code)
