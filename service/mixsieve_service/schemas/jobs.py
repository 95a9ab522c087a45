"""A job, as its sender sees it."""

from datetime import datetime
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import Field

from mixsieve.errors import bad_option
from mixsieve.problem.option_table import Kind
from mixsieve_service.common.problems import Problem
from mixsieve_service.schemas.results import Open, Result

JobKind = Kind
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
RowsFormat = Literal["csv", "json", "parquet"]


class JobProgress(Open):
    stage: str = Field(description="What is being counted, such as `fitting` or `groups`")
    done: int
    total: int | None = Field(default=None, description="Null when it is not known beforehand")
    loglik: float | None = None
    gap: float | None = None
    parts_done: int | None = Field(default=None, description="Parts that will not be run again")
    parts_total: int | None = Field(default=None, description="1 for a job that is run whole")
    seconds: float | None = Field(
        default=None, description="Spent so far, without waits for a turn"
    )
    seconds_left: float | None = Field(default=None, description="At the pace of the parts so far")


class Job(Open):
    id: str
    kind: JobKind
    name: str | None = Field(default=None, description="The request's, or else the file's")
    request: dict[str, Any] | None = Field(default=None, description="What was asked, without data")
    status: JobStatus
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    attempts: int = Field(description="How often a worker has started it")
    progress: JobProgress | None
    links: dict[str, Any] = Field(description="Paths of the job itself and of its outputs")
    result: Result | None = Field(
        default=None, union_mode="left_to_right", description="Null until the job succeeds"
    )
    error: Problem | None = Field(default=None, description="Null unless the job fails")

    def model_post_init(self, _: Any) -> None:
        if self.result is not None:
            self.result._job_id = self.id

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class JobList(Open):
    jobs: list[Job] = Field(description="Newest first, without results")
    next_cursor: str | None = Field(description="Pass as `cursor` for the next page")


def rows_format_of(file: Path) -> RowsFormat:
    """The format of the rows table that a file's name asks for."""
    formats: tuple[RowsFormat, ...] = get_args(RowsFormat)
    for known in formats:
        if file.suffix.lower() == f".{known}":
            return known
    raise bad_option("rows", "The name of the rows file must end in .csv, .json or .parquet.")
