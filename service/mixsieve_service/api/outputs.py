"""Routes for what a job leaves beside its result: the rows table and the plots."""

from typing import Annotated, Literal

import orjson
from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from mixsieve_service.api.context import Authorized, Id, QueryModel, in_thread
from mixsieve_service.api.downloads import Download
from mixsieve_service.api.errors import documented
from mixsieve_service.common.refusal import Refusal
from mixsieve_service.execution import ROWS_MEDIA_TYPES, stream_rows
from mixsieve_service.schemas import RowsFormat
from mixsieve_service.store.jobs import Jobs
from mixsieve_service.store.records import JobRecord

router = APIRouter(prefix="/v1/jobs/{id}", tags=["outputs"], responses=documented(404, 409))

PlotFormat = Literal["svg", "png"]
PLOT_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
# An SVG opened on its own is a document: let it run and load nothing.
PLOT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class RowsQuery(QueryModel):
    format: RowsFormat = "csv"


class PlotQuery(QueryModel):
    column: str | None = Field(
        None, max_length=1000, description="The value column to show, where there are several"
    )
    level: int | None = Field(
        None, ge=0, description="A path's level, from 0; by default the selected one"
    )


@router.get(
    "/rows",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in ROWS_MEDIA_TYPES.values()}}},
)
async def get_rows(
    job_id: Id, caller: Authorized, query: Annotated[RowsQuery, Query()]
) -> Response:
    """One row for each row of the input, in the same order: posteriors, component and cluster."""
    job = await in_thread(None, _succeeded, caller.jobs, job_id)
    if job.row_blocks is None:
        raise Refusal(
            404,
            "no_rows",
            'This job has no rows table: it had `"posterior": false`, or else its result\'s '
            "warnings say why.",
        )
    chunks = stream_rows(caller.jobs.row_blocks(job), query.format)
    turn = caller.context.exporting if job.row_blocks > 1 else caller.context.turn(0)
    reply = await Download.of(chunks, turn, ROWS_MEDIA_TYPES[query.format])
    reply.headers["Content-Disposition"] = f'attachment; filename="rows-{job.id}.{query.format}"'
    return reply


@router.get(
    "/plots/{name}.{format}",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in PLOT_MEDIA_TYPES.values()}}},
)
async def get_plot(
    job_id: Id,
    name: Annotated[str, Path(description="One of the job's `links.plots`", examples=["fit"])],
    plot_format: Annotated[PlotFormat, Path(alias="format")],
    caller: Authorized,
    query: Annotated[PlotQuery, Query()],
) -> Response:
    """A figure, such as `fit`, `mixing` or `coefficients`. The job's links name all of its own."""
    job = await in_thread(None, _succeeded, caller.jobs, job_id)
    if name not in job.plots:
        available = ", ".join(job.plots) or "none"
        raise Refusal(404, "no_plot", f"This job has no such plot. It has: {available}.")
    image = await in_thread(
        caller.context.drawing, _draw, caller.jobs, job, name, plot_format, query
    )
    return Response(
        image,
        media_type=PLOT_MEDIA_TYPES[plot_format],
        headers={"Content-Security-Policy": PLOT_POLICY},
    )


def _draw(
    jobs: Jobs, job: JobRecord, name: str, plot_format: PlotFormat, query: PlotQuery
) -> bytes:
    from mixsieve_service.plots import render  # Matplotlib would slow every start.

    result, plot_data = orjson.loads(jobs.output(job, "result")), jobs.output(job, "plot_data")
    return render(name, plot_format, result, plot_data, column=query.column, level=query.level)


def _succeeded(jobs: Jobs, job_id: str) -> JobRecord:
    job = jobs.get(job_id)
    if not job.ended:
        path = f"{jobs.settings.root_path}/v1/jobs/{job.id}"
        raise Refusal(
            409,
            "job_not_finished",
            f"The job is still {job.status}. Wait for it with GET {path}?wait=60.",
        )
    if job.status != "succeeded":
        raise Refusal(
            409, "job_not_succeeded", f"The job's status is `{job.status}`, so it has no outputs."
        )
    return job
