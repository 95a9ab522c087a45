"""Routes for what a job leaves beside its result: its finding, rows, plots and report."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Literal

import orjson
import polars as pl
from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from mixsieve.errors import bad_option
from mixsieve_service.api.context import Authorized, Id, QueryModel, in_thread
from mixsieve_service.api.downloads import Download
from mixsieve_service.api.errors import documented
from mixsieve_service.common.refusal import NotFound, Refusal
from mixsieve_service.execution.browsing import stretch
from mixsieve_service.execution.exports import ROWS_MEDIA_TYPES, export_rows
from mixsieve_service.findings import Outputs, Part, html_report
from mixsieve_service.schemas import Finding, RowsFormat
from mixsieve_service.store.jobs import Jobs
from mixsieve_service.store.records import JobRecord

router = APIRouter(prefix="/v1/jobs/{id}", tags=["outputs"], responses=documented(404, 409))

PlotFormat = Literal["svg", "png"]
PLOT_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
# An SVG or a report opened on its own is a document: let it run and load nothing.
DOCUMENT_POLICY = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
}
_EXPORTED_ROWS = 2**15
_LARGEST_COUNT = 2**31


class PartQuery(QueryModel):
    group: str | None = Field(None, description="One group of a job with the role `group`")
    level: int | None = Field(
        None, ge=0, description="A path's level, from 0; by default the selected one"
    )

    @property
    def part(self) -> Part:
        return Part(self.group, self.level)


class RowsQuery(PartQuery):
    format: RowsFormat = "csv"
    decimal: Literal[".", ","] = Field(".", description="For CSV; `,` separates by semicolons")
    sort: str | None = Field(None, max_length=1000, description="A column; nulls come last")
    descending: bool = Field(False, description="With `sort`: the greatest first")
    offset: int = Field(0, ge=0, le=_LARGEST_COUNT, description="Rows to pass over")
    limit: int | None = Field(None, ge=0, le=_LARGEST_COUNT, description="The most rows to give")

    @property
    def is_stretch(self) -> bool:
        return self.sort is not None or self.offset > 0 or self.limit is not None


class PlotQuery(PartQuery):
    column: str | None = Field(
        None, max_length=1000, description="The value column to show, where there are several"
    )


@router.get("/finding")
async def get_finding(
    job_id: Id, caller: Authorized, query: Annotated[PartQuery, Query()]
) -> Finding:
    """What the result says, in words and small tables."""
    job = await in_thread(None, _succeeded, caller.jobs, job_id)
    return await in_thread(caller.context.exporting, _outputs(caller.jobs, job).finding, query.part)


@router.get(
    "/rows",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in ROWS_MEDIA_TYPES.values()}}},
)
async def get_rows(
    job_id: Id, caller: Authorized, query: Annotated[RowsQuery, Query()]
) -> Response:
    """One row for each row of the input, in the same order: posteriors, component and cluster.

    With `sort`, `offset` or `limit`, the header `X-Total-Count` has the number of all rows.
    """
    if query.decimal == "," and query.format != "csv":
        raise bad_option("decimal", "Only CSV has a decimal mark. Remove decimal.")
    if query.descending and query.sort is None:
        raise bad_option("descending", "Also name the column to sort by, as sort.")
    job = await in_thread(None, _succeeded, caller.jobs, job_id)
    is_light = (job.row_blocks or 0) <= 1 and query.level is None
    turn = caller.context.turn(0) if is_light else caller.context.exporting
    frames, headers = await in_thread(turn, _selected, _outputs(caller.jobs, job), query)
    chunks = export_rows(frames, query.format, query.decimal)
    reply = await Download.of(chunks, turn, ROWS_MEDIA_TYPES[query.format])
    reply.headers.update(headers | _attachment("rows", job, query, query.format))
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
    """A figure, such as `fit`, `mixing` or `coefficients`. The finding names all that apply."""
    job = await in_thread(None, _succeeded, caller.jobs, job_id)
    draw = _outputs(caller.jobs, job).plot
    image = await in_thread(
        caller.context.drawing, draw, name, plot_format, query.part, query.column
    )
    return Response(image, media_type=PLOT_MEDIA_TYPES[plot_format], headers=DOCUMENT_POLICY)


@router.get("/report", response_class=Response, responses={200: {"content": {"text/html": {}}}})
async def get_report(
    job_id: Id, caller: Authorized, query: Annotated[PartQuery, Query()]
) -> Response:
    """The finding, its plots, its leading rows and a paragraph of methods, as one HTML file."""
    job = await in_thread(None, _succeeded, caller.jobs, job_id)
    outputs = _outputs(caller.jobs, job)
    page = await in_thread(caller.context.drawing, html_report, outputs, job.name, query.part)
    headers = DOCUMENT_POLICY | _attachment("report", job, query, "html")
    return Response(page, media_type="text/html", headers=headers)


def _selected(outputs: Outputs, query: RowsQuery) -> tuple[Iterator[pl.DataFrame], dict[str, str]]:
    blocks = outputs.rows(query.part)
    if not query.is_stretch:
        return blocks, {}
    rows, total = stretch(
        blocks, sort=query.sort, descending=query.descending, offset=query.offset, limit=query.limit
    )
    frames = rows.iter_slices(_EXPORTED_ROWS) if len(rows) else iter([rows])
    return frames, {"X-Total-Count": str(total)}


def _attachment(stem: str, job: JobRecord, query: PartQuery, suffix: str) -> dict[str, str]:
    """A group's label keeps only its plain letters and digits here."""
    words = [stem, job.id]
    if query.group is not None:
        words += ["group", *re.findall("[A-Za-z0-9]+", query.group[:40])]
    if query.level is not None:
        words += ["level", str(query.level)]
    return {"Content-Disposition": f'attachment; filename="{"-".join(words)}.{suffix}"'}


def _outputs(jobs: Jobs, job: JobRecord) -> Outputs:
    def source() -> bytes | None:
        try:
            return jobs.output(job, "source")
        except NotFound:
            return None

    return Outputs(
        read_result=lambda: orjson.loads(jobs.output(job, "result")),
        request=job.request or {},
        row_blocks=None if job.row_blocks is None else partial(jobs.row_blocks, job),
        plot_names=job.plots,
        plot_data=partial(jobs.output, job, "plot_data"),
        source=source,
    )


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
