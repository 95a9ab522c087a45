"""From a request's body to an accepted job."""

import base64
import hashlib
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import orjson

from mixsieve.errors import bad_option
from mixsieve_service.api.bodies import Part
from mixsieve_service.api.context import Caller, in_thread
from mixsieve_service.common.refusal import NotFound
from mixsieve_service.execution import estimate_cost, validate
from mixsieve_service.process import logs
from mixsieve_service.process.settings import Settings
from mixsieve_service.schemas import JobRequest, parse_request
from mixsieve_service.store.datasets import read_dataset_table
from mixsieve_service.store.jobs import Idempotency, Submission
from mixsieve_service.store.records import SHORT_JOB_SECONDS, JobRecord, Lane
from mixsieve_service.tables import Table, read_table, table_from_inline

# A field of more JSON than this, such as a saved fit, is data, and is not repeated in each reply.
MAX_SHOWN_BYTES = 2**14


async def accept(caller: Caller, parts: dict[str, Part], idempotency_key: str | None) -> JobRecord:
    turn, size = caller.context.turn, sum(part.size for part in parts.values())
    try:
        begun = await in_thread(turn(size), _begin, caller, parts, idempotency_key)
        if isinstance(begun, JobRecord):
            return begun
        return await in_thread(turn(size + begun.dataset_size), begun.submit)
    except NotFound as error:
        raise bad_option("dataset", error.detail, "unknown_dataset") from None


@dataclass(frozen=True)
class Deferred:
    """A submission that has to wait for the turn that its data set's size calls for."""

    dataset_size: int
    submit: Callable[[], JobRecord]


def _begin(
    caller: Caller, parts: dict[str, Part], idempotency_key: str | None
) -> JobRecord | Deferred:
    request, file = _parse(caller, parts), parts.get("file")
    idempotency = None
    if idempotency_key is not None:
        idempotency = Idempotency(idempotency_key, _fingerprint(request, file))
        if earlier := caller.jobs.replay(idempotency):
            return earlier
    submit = partial(_submit, caller, request, file, idempotency)
    if request.dataset is None:
        return submit(file.name if file else None)
    dataset = caller.datasets.get(request.dataset)
    return Deferred(dataset.size, partial(submit, dataset.description.get("name")))


def _parse(caller: Caller, parts: dict[str, Part]) -> JobRequest:
    limits = caller.context.settings
    request = JobRequest()
    if text := parts.get("request"):
        limits.check("max_inline_bytes", text.size)
        request = parse_request(text.read(), limits)
    sources = (request.data, request.dataset, parts.get("file"))
    if sum(source is not None for source in sources) != 1:
        raise bad_option(
            "data",
            "Give the data in exactly one way: inline as `data`, by an upload's id as `dataset`, "
            "or as the multipart part `file`.",
            "invalid_request",
        )
    return request


def _fingerprint(request: JobRequest, file: Part | None) -> str:
    """Of the parsed request, since a retry may space its JSON or bound its form differently."""
    digest = hashlib.sha256(request.model_dump_json(exclude_unset=True).encode())
    if file is not None:
        digest.update(file.read())
    return digest.hexdigest()


def _submit(
    caller: Caller,
    request: JobRequest,
    file: Part | None,
    idempotency: Idempotency | None,
    file_name: str | None,
) -> JobRecord:
    shown = _shown(request, caller.context.settings)
    for field in ("fit", "start"):
        if isinstance(job_id := getattr(request, field), str):
            # Copied into the job, so that it does not matter when the earlier one expires.
            request = request.model_copy(update={field: _saved_fit(caller, job_id, field)})
    table = _table(caller, request, file)
    validate(request, table, caller.context.settings)
    lane: Lane = "long" if estimate_cost(request, table.shape) > SHORT_JOB_SECONDS else "short"
    submission = Submission(
        kind=request.kind,
        request=request.model_dump_json(exclude_unset=True, exclude={"data"}).encode(),
        table=None if request.dataset else table.to_bytes(),
        dataset=request.dataset,
        lane=lane,
        name=request.name or file_name,
        shown=orjson.dumps(shown).decode(),
        webhook=orjson.dumps(shown["webhook"]).decode() if request.webhook else None,
    )
    job = caller.jobs.submit(submission, idempotency)
    logs.event("job_accepted", job=job.id, kind=job.kind, lane=lane, rows=table.shape[0])
    return job


def _shown(request: JobRequest, settings: Settings) -> dict[str, Any]:
    """What was asked, without data, and with the secret that its webhook will be signed with."""
    fields = orjson.loads(request.model_dump_json(exclude_unset=True, exclude={"data"}))
    shown = {name: own for name, own in fields.items() if len(orjson.dumps(own)) <= MAX_SHOWN_BYTES}
    if webhook := request.webhook:
        if not settings.allows_webhook(webhook.url):
            detail = "Webhooks go only to hosts that the operator lists in MIXSIEVE_WEBHOOK_HOSTS."
            raise bad_option("webhook.url", detail, "webhook_not_allowed")
        secret = webhook.secret or f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
        shown["webhook"] = {"url": webhook.url, "secret": secret}
    return shown


def _table(caller: Caller, request: JobRequest, file: Part | None) -> Table:
    limits = caller.context.settings
    if request.data is not None:
        return table_from_inline(request.data, limits, request.read)
    caller.jobs.check_room()
    if file is not None:
        return read_table(file.read(), request.read, limits)
    assert request.dataset is not None
    return Table.from_bytes(read_dataset_table(caller.context.store, request.dataset))


def _saved_fit(caller: Caller, job_id: str, field: str) -> object:
    try:
        job = caller.jobs.get(job_id)
        if job.status == "succeeded" and job.kind != "predict":
            return orjson.loads(caller.jobs.output(job, "result"))
    except NotFound as error:
        raise bad_option(
            field, f"{error.detail} A saved `result` object works too.", "unknown_job"
        ) from None
    raise bad_option(
        field,
        f"That job is a {job.kind} with the status `{job.status}`. Name a fit, path or "
        "clustering that has succeeded.",
        "no_fit",
    )
