"""What a pool process reads of a job: its plan, and the answers to its finished parts."""

import gc
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import orjson

from mixsieve_service.execution.answers import unpack
from mixsieve_service.execution.plans import Plan
from mixsieve_service.execution.running import plan_for
from mixsieve_service.execution.tasks import Answer
from mixsieve_service.schemas import JobRequest
from mixsieve_service.store.leases import Claim, Leases, Work
from mixsieve_service.tables import Table
from mixsieve_worker.delivery import patiently

KEEP_SECONDS = 5


@dataclass(frozen=True)
class Loaded:
    """With the `seconds` that loading took."""

    job_id: str
    plan: Plan
    seconds: float


def load(leases: Leases, work: Work) -> Loaded:
    began = time.monotonic()
    request, table = leases.inputs(work)
    plan = plan_for(JobRequest.model_validate(orjson.loads(request)), Table.from_bytes(table))
    return Loaded(work.job.id, plan, time.monotonic() - began)


class Shelf:
    """Keeps one plan for a while, since a process's next claim is often on the same job."""

    def __init__(self) -> None:
        self._kept: Loaded | None = None
        self._timer: threading.Timer | None = None

    def put(self, loaded: Loaded) -> None:
        self._kept = loaded
        self._timer = threading.Timer(KEEP_SECONDS, self._clear)
        self._timer.daemon = True
        self._timer.start()

    def take(self, job_id: str) -> Loaded | None:
        """Leaves the shelf empty, so that a process never holds two jobs' tables."""
        if self._timer:
            self._timer.cancel()
        kept, self._kept = self._kept, None
        return kept if kept and kept.job_id == job_id else None

    def _clear(self) -> None:
        self._kept = None
        gc.collect()  # A search that waits in the middle of its rounds refers to itself.


class Recorded(Mapping[int, Answer]):
    """The answers in the ledger, each read when it is first needed."""

    def __init__(self, leases: Leases, claim: Claim) -> None:
        self._leases = leases
        self._claim = claim
        self._read: dict[int, Answer] = {}

    @cached_property
    def _batches(self) -> dict[int, int]:
        return patiently(lambda: self._leases.batches(self._claim.id), self._claim)

    def __getitem__(self, part: int) -> Answer:
        if part not in self._read:
            batch = self._batches[part]
            packed = patiently(lambda: self._leases.answers(self._claim.id, batch), self._claim)
            self._read |= unpack(packed)
        return self._read[part]

    def __contains__(self, part: object) -> bool:
        return part in self._batches

    def __iter__(self) -> Iterator[int]:
        return iter(self._batches)

    def __len__(self) -> int:
        return len(self._batches)
