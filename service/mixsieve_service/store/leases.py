"""The workers' side of the ledger: claim work, keep its lease, and record it once."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import orjson

from mixsieve_service.common.problems import Problem
from mixsieve_service.common.refusal import StoreUnavailable
from mixsieve_service.process.settings import Settings
from mixsieve_service.store import bundles
from mixsieve_service.store.connection import Store
from mixsieve_service.store.datasets import read_dataset_table
from mixsieve_service.store.records import JobRecord, Lane, key

# Lua passes a claim's parts to one command, and has room for some thousands of arguments.
MAX_BATCH = 2000


def new_fence() -> int:
    """1 to 2**52: never the 0 of an empty seat, and exact in Lua's numbers."""
    return 1 + secrets.randbits(52)


@dataclass(frozen=True)
class Claim:
    """One turn at a job. The ledger accepts writes only under a `fence` that still holds."""

    id: str
    fence: int


@dataclass(frozen=True)
class Work:
    """Some `parts` to run or, if none, the job to lead. It has had `spent` seconds so far.

    Its `request` and its `table` come along if they are small.
    """

    claim: Claim
    job: JobRecord
    parts: list[int]
    spent: float
    request: bytes | None
    table: bytes | None


@dataclass(frozen=True)
class Stage:
    """The `ready` ones of a job's `parts`, for any worker of the `lane`; `progress` is JSON."""

    ready: Sequence[int]
    parts: int
    progress: str
    lane: Lane


class Recording(IntEnum):
    """What became of a claim that recorded its answers. False if it no longer held."""

    REFUSED = 0
    ENDED = 1
    HELD = 2


@dataclass(frozen=True)
class Leases:
    """Every method can be repeated safely after a lost reply."""

    store: Store
    settings: Settings

    def claim(self, lane: Lane, fence: int) -> Work | None:
        """The work whose turn it is. None if nothing waits, as for a spare message."""
        reply = self.store.run("claim", lane=lane, fence=fence, lease=self.settings.lease_seconds)
        if reply is None:
            return None
        record, parts, spent, *inputs = reply
        job = JobRecord.from_reply(record)
        return Work(Claim(job.id, fence), job, list(map(int, parts)), int(spent) / 1e6, *inputs)

    def put_back(self, lane: Lane) -> None:
        """Return a message that was not followed by a claim."""
        self.store.run("put_back", lane=lane)

    def inputs(self, work: Work) -> tuple[bytes, bytes]:
        """A claimed job's request and table."""
        job, bundle = work.job, key("job", work.job.id, "input")
        request = work.request or bundles.read(self.store, bundle, "request", "job")
        if job.dataset is None:
            return request, work.table or bundles.read(self.store, bundle, "table", "job")
        return request, read_dataset_table(self.store, job.dataset)

    def report(self, claim: Claim, progress: Mapping[str, object] | None = None) -> bool:
        """Record progress, if given. False if the claim no longer holds."""
        stored = None if progress is None else _json(progress)
        return bool(self.store.run("report", fence=claim.fence, progress=stored))

    def restart_clock(self, claim: Claim) -> None:
        """Start the job's clock anew, for a wait that was not its own doing."""
        self.store.run("restart_clock", fence=claim.fence)

    def record(
        self,
        claim: Claim,
        done: Sequence[int],
        answers: bytes,
        batch: int,
        stage: Stage | None = None,
        transfer: bundles.Transfer = bundles.ORDINARY,
    ) -> Recording:
        """Keep the `answers` to the parts that are `done`, and end the claim.

        Its other parts wait again, and later claims get a `batch` of so many. With a `stage` that
        hands out nothing, the claim holds on unless another job waits.
        """
        with bundles.staged(self.store, {}, transfer, bulk={"answers": answers}) as staged:
            reply = self.store.run(
                "record",
                staged.rest,
                staged=staged.place,
                fence=claim.fence,
                done=done,
                batch=min(max(batch, 1), MAX_BATCH),
                stage=stage,
            )
        if not _taken(reply):
            return Recording.REFUSED
        return Recording.HELD if reply == b"held" else Recording.ENDED

    def save_checkpoint(self, claim: Claim, saved: bytes) -> bool:
        """In place of the job's last one, if there is room beside the results of accepted jobs."""
        bulk = {"journal": saved}
        bundles.admit(self.store, {}, bulk)
        with bundles.staged(self.store, {}, bulk=bulk) as staged:
            reply = self.store.run(
                "checkpoint", staged.rest, staged=staged.place, fence=claim.fence
            )
        return bool(reply)

    def checkpoint(self, job_id: str) -> bytes:
        return bundles.read(self.store, key("job", job_id, "checkpoint"), "journal", "job")

    def batches(self, job_id: str) -> dict[int, int]:
        """For each finished part, the batch in which it was recorded."""
        stored = self.store.command("HGETALL", key("job", job_id, "answers"))
        return {part: int(batch) for batch, parts in stored.items() for part in orjson.loads(parts)}

    def answers(self, job_id: str, batch: int) -> bytes:
        return bundles.read(self.store, key("job", job_id, "answers", str(batch)), "answers", "job")

    def succeed(
        self,
        claim: Claim,
        result: bytes,
        rows: Sequence[bytes] | None,
        plot_data: bytes | None,
        plots: Sequence[str],
        transfer: bundles.Transfer = bundles.ORDINARY,
        *,
        source: bytes | None = None,
    ) -> bool:
        """Record the outputs and the outcome together. False if the claim no longer holds."""
        bulk = {f"rows.{index}": block for index, block in enumerate(rows or ())}
        bulk["plot_data"] = plot_data or b""
        if source:
            bulk["source"] = source
        with bundles.staged(self.store, {"result": result}, transfer, bulk=bulk) as staged:
            reply = self.store.run(
                "succeed",
                staged.rest,
                staged=staged.place,
                fence=claim.fence,
                row_blocks=None if rows is None else len(rows),
                plots=_json(plots),
            )
        return _taken(reply)

    def fail(self, claim: Claim, problem: Problem) -> bool:
        return bool(self.store.run("fail", fence=claim.fence, error=_json(problem.to_dict())))

    def release(self, claim: Claim, lane: Lane | None = None) -> bool:
        """Queue the work again, in another `lane` if given, without using up an attempt."""
        return bool(self.store.run("release", fence=claim.fence, lane=lane))

    def abandon(self, claim: Claim) -> bool:
        """The claim's process died: queue the work again, or fail the job at the last attempt."""
        return bool(self.store.run("abandon", fence=claim.fence, **self._attempt_cap()))

    def beat(self, worker: str, claims: Sequence[Claim]) -> list[Claim]:
        """Say that the worker lives and renew its leases. Returns the claims that it has lost."""
        fences = [claim.fence for claim in claims]
        held = self.store.run(
            "beat", worker=worker, fences=fences, lease=self.settings.lease_seconds
        )
        return [claim for claim, holds in zip(claims, held, strict=True) if not holds]

    def sign_off(self, worker: str) -> None:
        self.store.command("ZREM", key("workers"), worker)

    def reap(self) -> list[str]:
        """Mend what faults left behind. Returns the ids of the jobs whose leases had run out."""
        return [job_id.decode() for job_id in self.store.run("reap", **self._attempt_cap())]

    def _attempt_cap(self) -> dict[str, object]:
        problem = Problem.of(
            500,
            "worker_lost",
            "This job's worker was killed or crashed on every one of its "
            f"{self.settings.max_attempts} attempts. Most often the job needs more memory than "
            "the machine has: try fewer rows or support points, or a larger worker.",
        )
        return {"max_attempts": self.settings.max_attempts, "error": _json(problem.to_dict())}


def _taken(reply: object) -> bool:
    if reply == b"incomplete":
        raise StoreUnavailable
    return bool(reply)


def _json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()
