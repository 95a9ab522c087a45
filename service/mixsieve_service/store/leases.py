"""The workers' side of the ledger: claim a job, keep its lease, and record its one outcome."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import orjson

from mixsieve_service.common.problems import Problem
from mixsieve_service.common.refusal import StoreUnavailable
from mixsieve_service.process.settings import Settings
from mixsieve_service.store import bundles
from mixsieve_service.store.connection import Store
from mixsieve_service.store.datasets import read_dataset_table
from mixsieve_service.store.records import JobRecord, Lane, key


@dataclass(frozen=True)
class Claim:
    """One attempt at a job. The ledger accepts writes only under the job's current `fence`."""

    id: str
    fence: int

    @classmethod
    def on(cls, job_id: str) -> "Claim":
        # 1 to 2**40: never the 0 of an empty seat, and exact in Lua's numbers and their text.
        return cls(job_id, 1 + secrets.randbits(40))


@dataclass(frozen=True)
class Leases:
    """Every method can be repeated safely after a lost reply."""

    store: Store
    settings: Settings

    def claim(self, claim: Claim, worker: str) -> JobRecord | None:
        """Start an attempt. None if the job is no longer queued, as for a duplicate message."""
        reply = self.store.run(
            "claim", claim=claim, worker=worker, lease=self.settings.lease_seconds
        )
        return None if reply is None else JobRecord.from_reply(reply)

    def put_back(self, job_id: str) -> None:
        """Return the message of an unclaimed job to the head of its queue."""
        self.store.run("put_back", id=job_id)

    def inputs(self, job: JobRecord) -> tuple[bytes, bytes]:
        """A claimed job's request and table."""
        bundle = key("job", job.id, "input")
        request = bundles.read(self.store, bundle, "request", "job")
        if job.dataset is None:
            return request, bundles.read(self.store, bundle, "table", "job")
        return request, read_dataset_table(self.store, job.dataset)

    def report(self, claim: Claim, progress: Mapping[str, object]) -> bool:
        """Record progress. False if the claim no longer holds."""
        return bool(self.store.run("report", claim=claim, progress=_json(progress)))

    def succeed(
        self,
        claim: Claim,
        result: bytes,
        rows: Sequence[bytes] | None,
        plot_data: bytes | None,
        plots: Sequence[str],
        transfer: bundles.Transfer = bundles.ORDINARY,
    ) -> bool:
        """Record the outputs and the outcome together. False if the claim no longer holds."""
        outputs = {"result": result, "plot_data": plot_data or b""}
        outputs |= {f"rows.{index}": block for index, block in enumerate(rows or ())}
        with bundles.staged(self.store, outputs, transfer) as staged:
            reply = self.store.run(
                "succeed",
                staged.rest,
                staged=staged.place,
                claim=claim,
                row_blocks=None if rows is None else len(rows),
                plots=_json(plots),
            )
        if reply == b"incomplete":
            raise StoreUnavailable
        return bool(reply)

    def fail(self, claim: Claim, problem: Problem) -> bool:
        return bool(self.store.run("fail", claim=claim, error=_json(problem.to_dict())))

    def release(self, claim: Claim, lane: Lane | None = None) -> bool:
        """Queue the job again, in another `lane` if given, without using up an attempt."""
        return bool(self.store.run("release", claim=claim, lane=lane))

    def abandon(self, claim: Claim) -> bool:
        """The attempt's process died: queue the job again, or fail it after its last attempt."""
        return bool(self.store.run("abandon", claim=claim, **self._attempt_cap()))

    def beat(self, worker: str, claims: Sequence[Claim]) -> list[Claim]:
        """Say that the worker lives and renew its leases. Returns the claims that it has lost."""
        held = self.store.run(
            "beat", worker=worker, claims=claims, lease=self.settings.lease_seconds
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


def _json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()
