"""One owner's jobs: the API's side of the ledger."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

from mixsieve_service.common.refusal import NotFound, Refusal, StoreFull, StoreUnavailable
from mixsieve_service.process.settings import Settings
from mixsieve_service.store import bundles, quotas
from mixsieve_service.store.census import take_census
from mixsieve_service.store.connection import ADMISSION_SHARE, Store
from mixsieve_service.store.records import FORMAT, JobRecord, Lane, checked_id, key, new_id

SMALL_BYTES = 2**16


@dataclass(frozen=True)
class Idempotency:
    """The key that a client chose, and a digest of what it sent under that key."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Submission:
    """A validated job. Its data is either its own `table` or a `dataset`.

    `shown` is the request as the job shows it. That and the `webhook` are JSON.
    """

    kind: str
    request: bytes
    table: bytes | None
    dataset: str | None
    lane: Lane
    name: str | None = None
    shown: str | None = None
    webhook: str | None = None


@dataclass(frozen=True)
class Jobs:
    store: Store
    settings: Settings
    owner: str

    def replay(self, idempotency: Idempotency) -> JobRecord | None:
        """The job already accepted under this key, if there is one."""
        reply = self.store.run("replay", idempotency=self._scoped(idempotency))
        return None if reply is None else self._accepted(reply)

    def check_room(self) -> None:
        """What `submit` would refuse whatever the data, to be asked before a file is parsed."""
        self.store.admit(0)
        quota = self.settings.max_queued_jobs_per_key
        if quota and self.store.command("ZCARD", key("index", self.owner, "queued")) >= quota:
            raise quotas.queue_quota_exceeded(self.settings)
        if sum(take_census(self.store).queued.values()) >= self.settings.max_queued_jobs:
            raise self._queue_full()

    def submit(self, submission: Submission, idempotency: Idempotency | None) -> JobRecord:
        """Record the job and queue its message, in one step and one fsync."""
        inputs = {"request": submission.request}
        bulk = {} if submission.table is None else {"table": submission.table}
        # A small one is admitted by the script, which saves a round trip.
        is_small = len(submission.request) + len(submission.table or b"") <= SMALL_BYTES
        if not is_small:
            bundles.admit(self.store, inputs, bulk)
        with bundles.staged(self.store, inputs, bulk=bulk) as staged:
            reply = self.store.run(
                "submit",
                staged.rest,
                staged=staged.place,
                admission_share=ADMISSION_SHARE if is_small else None,
                id=new_id(),
                format=FORMAT,
                owner=self.owner,
                kind=submission.kind,
                dataset=submission.dataset,
                lane=submission.lane,
                name=submission.name,
                request=submission.shown,
                webhook=submission.webhook,
                idempotency=idempotency and self._scoped(idempotency),
                retention=self.settings.retention_seconds,
                max_queued=self.settings.max_queued_jobs,
                max_own_queued=self.settings.max_queued_jobs_per_key,
                max_stored_bytes=self.settings.max_stored_bytes_per_key,
            )
        return self._accepted(reply)

    def get(self, job_id: str) -> JobRecord:
        record = key("job", checked_id(job_id, "job"))
        return _found(self.store.run("get", record=record, owner=self.owner))

    def page(
        self, status: str | None, limit: int, cursor: str | None
    ) -> tuple[list[JobRecord], str | None]:
        """Jobs from the newest back, and the cursor that continues after them."""
        reply = self.store.run(
            "list", kind="job", owner=self.owner, index=status or "all", limit=limit, cursor=cursor
        )
        return JobRecord.page_from_reply(reply)

    def cancel(self, job_id: str) -> JobRecord:
        return _found(self.store.run("cancel", id=checked_id(job_id, "job"), owner=self.owner))

    def delete(self, job_id: str) -> None:
        if self.store.run("delete_job", id=checked_id(job_id, "job"), owner=self.owner) is None:
            raise NotFound("job")

    def output(self, job: JobRecord, name: str) -> bytes:
        return b"".join(self.output_chunks(job, name))

    def output_chunks(self, job: JobRecord, name: str) -> Iterator[bytes]:
        if name == "result" and job.small_result:
            return iter([job.small_result])
        return bundles.chunks(self.store, key("job", job.id, "output"), name, "job")

    def row_blocks(self, job: JobRecord) -> Iterator[bytes]:
        return (self.output(job, f"rows.{index}") for index in range(job.row_blocks or 0))

    def _scoped(self, idempotency: Idempotency) -> dict[str, str]:
        digest = hashlib.sha256(idempotency.key.encode()).hexdigest()
        return {
            "key": key("idempotency", self.owner, digest),
            "fingerprint": idempotency.fingerprint,
        }

    def _accepted(self, reply: list[bytes] | bytes) -> JobRecord:
        match reply:
            case list():
                return JobRecord.from_reply(reply)
            case b"key_reused":
                raise Refusal(
                    422,
                    "idempotency_key_reused",
                    "This Idempotency-Key was already used with another request. Send the same "
                    "request to get its job, or use a new key.",
                )
            case b"store_full":
                raise StoreFull
            case b"queue_full":
                raise self._queue_full()
            case b"queue_quota":
                raise quotas.queue_quota_exceeded(self.settings)
            case b"storage_quota":
                raise quotas.storage_quota_exceeded(self.settings)
            case b"no_dataset":
                raise NotFound("data set")
            case _:  # Staged chunks went missing while the store was down.
                raise StoreUnavailable

    def _queue_full(self) -> Refusal:
        return Refusal(
            429,
            "queue_full",
            f"The queue holds its limit of {self.settings.max_queued_jobs:,} jobs "
            "(MIXSIEVE_MAX_QUEUED_JOBS). Submit again when some have started.",
        )


def _found(reply: list[bytes] | None) -> JobRecord:
    if reply is None:
        raise NotFound("job")
    return JobRecord.from_reply(reply)
