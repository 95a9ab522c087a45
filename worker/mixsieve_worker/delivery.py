"""Gets a job's outputs into the store. What it cannot take is given up, the fit last of all."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import orjson

from mixsieve_service.common.refusal import Refusal, StoreFull, StoreUnavailable
from mixsieve_service.execution import Outcome
from mixsieve_service.execution.answers import pack
from mixsieve_service.execution.plans import Plan
from mixsieve_service.execution.tasks import Answer
from mixsieve_service.process import logs
from mixsieve_service.store.bundles import Transfer
from mixsieve_service.store.leases import Claim, Leases, Recording, Stage

Returned = TypeVar("Returned")

RETRY_SECONDS = 0.2
# Failures of one transfer, each followed by a small write that went through.
TRIES = 3

_CAUSES = {
    "store_full": (
        "the store had no room. Delete jobs or data sets that you no longer need, and submit again"
    ),
    "store_too_slow": (
        "the worker's link to the store was too slow. Raise `time_limit`, if you set one, or "
        "tell the operator"
    ),
}


def patiently(call: Callable[[], Returned], claim: Claim | None) -> Returned:
    """Wait out an outage of the store, so that finished work is not thrown away."""
    waiting = False
    while True:
        try:
            return call()
        except StoreUnavailable:
            if not waiting:
                logs.event("job_waits_for_store", logging.WARNING, job=claim and claim.id)
            waiting = True
            time.sleep(RETRY_SECONDS)


class Delivery:
    def __init__(self, leases: Leases, claim: Claim, deadline: float) -> None:
        self._leases = leases
        self._claim = claim
        self._deadline = deadline

    def deliver(self, outcome: Outcome) -> bool:
        """False if the claim no longer holds."""
        cause = None
        for smaller, missing in _ever_smaller(outcome):
            if cause:
                logs.event("outputs_left_out", logging.WARNING, job=self._claim.id, code=cause)
                message = f"The fit is whole, but {missing} not kept: {_CAUSES[cause]}."
                smaller = smaller.with_warning("outputs_left_out", message)
            try:
                return self._send(smaller)
            except StoreFull:
                cause = "store_full"
            except TimeoutError:
                cause = "store_too_slow"
        assert cause is not None
        raise Refusal(507, cause, f"The fit ended, but its result was not kept: {_CAUSES[cause]}.")

    def record(
        self, plan: Plan, answers: Mapping[int, Answer], batch: int, stage: Stage | None
    ) -> Recording:
        """Keep the answers to some parts."""

        def send(kept: Mapping[int, Answer], *, overdraw: bool) -> Recording:
            write = partial(self._leases.record, self._claim, list(kept), pack(kept), batch, stage)
            seconds = self._leases.settings.max_job_seconds
            return Recording(self._insist(write, seconds, overdraw=overdraw))

        with suppress(StoreFull, TimeoutError):
            return send(answers, overdraw=False)
        logs.event("outputs_left_out", logging.WARNING, job=self._claim.id)
        try:
            return send({p: plan.without_rows(own) for p, own in answers.items()}, overdraw=True)
        except (StoreFull, TimeoutError) as error:
            cause = "store_full" if isinstance(error, StoreFull) else "store_too_slow"
            raise Refusal(507, cause, f"A finished part was not kept: {_CAUSES[cause]}.") from None

    def _send(self, outcome: Outcome) -> bool:
        result = orjson.dumps(outcome.result, option=orjson.OPT_SERIALIZE_NUMPY)
        outputs = (result, outcome.rows, outcome.plot_data, outcome.plots)
        settings = self._leases.settings
        # However late it is, as after an outage, a transfer gets some time; the bare fit, plenty.
        is_bare = outcome.rows is None and outcome.plot_data is None
        seconds = settings.max_job_seconds if is_bare else settings.time_limit_grace_seconds
        write = partial(self._leases.succeed, self._claim, *outputs, source=outcome.source)
        return bool(self._insist(write, seconds, overdraw=outcome.rows is None))

    def _insist(self, write: Callable[[Transfer], int], seconds: float, *, overdraw: bool) -> int:
        for _ in range(TRIES):
            deadline = max(self._deadline, time.monotonic() + seconds)
            try:
                return write(Transfer(deadline, overdraw, insist=True))
            except StoreUnavailable:
                logs.event("outputs_not_sent", logging.WARNING, job=self._claim.id)
            if not patiently(self._touch, self._claim):
                return False
        raise TimeoutError

    def _touch(self) -> bool:
        return self._leases.report(self._claim)


def _ever_smaller(outcome: Outcome) -> Iterator[tuple[Outcome, str]]:
    """The outcome with less and less of its outputs, and words for what each lacks."""
    yield outcome, ""
    if outcome.rows is not None:
        yield replace(outcome, rows=None, source=None), "its rows table was"
    if outcome.plot_data is not None:
        rows = "" if outcome.rows is None else "rows table and "
        yield Outcome(outcome.result, None), f"its {rows}plots were"
