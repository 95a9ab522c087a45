"""Routes that submit, read, list, cancel and delete jobs."""

import asyncio
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from mixsieve_service.api.bodies import received
from mixsieve_service.api.context import Authorized, Id, Paging, QueryModel, in_thread
from mixsieve_service.api.errors import documented
from mixsieve_service.api.openapi import JOB_BODY
from mixsieve_service.api.submission import accept
from mixsieve_service.process import logs
from mixsieve_service.schemas import Job, JobList, JobStatus
from mixsieve_service.store.jobs import Jobs
from mixsieve_service.store.records import JobRecord

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

JSON = "application/json"
# A result of more chunks is sent as the client reads it, and not held whole.
HELD_CHUNKS = 4

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Makes a retry safe: the same key and request give the same job",
    ),
]


class Waiting(QueryModel):
    wait: float = Field(0, ge=0, le=60, description="Seconds to wait for the job to end")


class JobPaging(Paging):
    status: JobStatus | None = None


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses=documented(400, 408, 413, 429),
    openapi_extra=JOB_BODY,
)
async def submit_job(
    request: Request,
    caller: Authorized,
    _: Annotated[QueryModel, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Validate a request and queue it. Once accepted, a job reaches exactly one outcome."""
    async with received(
        request, caller.context.settings, parts=("request", "file"), raw_limit="max_inline_bytes"
    ) as parts:
        job = await accept(caller, parts, idempotency_key)
    # Only a job that has ended has anything to read from the store.
    reply = partial(_reply, caller.jobs, job)
    response = await in_thread(None, reply) if job.ended else reply()
    response.status_code = 202
    response.headers.update({"Location": _path(caller.jobs, job), "Retry-After": "1"})
    return response


@router.get("", response_model=JobList)
def list_jobs(caller: Authorized, paging: Annotated[JobPaging, Query()]) -> Response:
    """Your jobs, newest first, without their results."""
    jobs, next_cursor = caller.jobs.page(paging.status, paging.limit, paging.cursor)
    page = {"jobs": [_describe(caller.jobs, job) for job in jobs], "next_cursor": next_cursor}
    return Response(_json(page), media_type=JSON)


@router.get("/{id}", response_model=Job, responses=documented(404))
async def get_job(job_id: Id, caller: Authorized, query: Annotated[Waiting, Query()]) -> Response:
    """A job with its result. With `wait`, the answer comes as soon as the job ends."""

    def look() -> tuple[bool, Response]:
        job = caller.jobs.get(job_id)
        return job.ended, _reply(caller.jobs, job)

    endings, clock = caller.context.endings, asyncio.get_running_loop()
    deadline = clock.time() + query.wait
    with endings.watch(job_id) as woken:
        while True:
            woken.clear()
            ended, reply = await in_thread(None, look)
            if ended or clock.time() >= deadline or endings.closed:
                return reply
            with suppress(TimeoutError):
                async with asyncio.timeout_at(min(deadline, clock.time() + endings.patience)):
                    await woken.wait()


@router.post("/{id}/cancel", response_model=Job, responses=documented(404))
def cancel_job(job_id: Id, caller: Authorized) -> Response:
    """Cancel a queued or running job. One that has ended is returned unchanged."""
    job = caller.jobs.cancel(job_id)
    logs.event("job_cancel_requested", job=job.id, status=job.status)
    return _reply(caller.jobs, job)


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(job_id: Id, caller: Authorized) -> None:
    """Remove a job and its outputs, cancelling it first if need be."""
    caller.jobs.delete(job_id)
    logs.event("job_deleted", job=job_id)


def _reply(jobs: Jobs, job: JobRecord) -> Response:
    described = _describe(jobs, job)
    if job.status != "succeeded":
        return Response(_json(described), media_type=JSON)
    # The result was stored as JSON by the worker, and is passed on without parsing.
    before, _, after = _json(described).rpartition(b'"result":null')
    result = jobs.output_chunks(job, "result")
    held = list(islice(result, HELD_CHUNKS))
    pieces = chain([before + b'"result":'], held, result, [after])
    if len(held) < HELD_CHUNKS:
        return Response(b"".join(pieces), media_type=JSON)
    return StreamingResponse(pieces, media_type=JSON)


def _json(content: dict[str, Any]) -> bytes:
    return orjson.dumps(content, option=orjson.OPT_UTC_Z)


def _path(jobs: Jobs, job: JobRecord) -> str:
    return f"{jobs.settings.root_path}{router.prefix}/{job.id}"


def _describe(jobs: Jobs, job: JobRecord) -> dict[str, Any]:
    path = _path(jobs, job)
    links: dict[str, Any] = {"self": path}
    if not job.ended:
        links["cancel"] = f"{path}/cancel"
    if job.status == "succeeded":
        links |= {"finding": f"{path}/finding", "report": f"{path}/report"}
    if job.row_blocks is not None:
        links["rows"] = f"{path}/rows"
    if job.plots:
        links["plots"] = {name: f"{path}/plots/{name}.svg" for name in job.plots}
    parts = {
        "parts_done": job.parts_done,
        "parts_total": job.parts_total or 1,
        "seconds": job.seconds,
        "seconds_left": job.seconds_left,
    }
    shown = dict(job) | {"links": links, "progress": job.progress and job.progress | parts}
    return {name: shown.get(name) for name in Job.model_fields}
