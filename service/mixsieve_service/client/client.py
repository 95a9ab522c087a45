"""The client's calls: one for each route, and one-call forms that wait for the result."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NotRequired, Self, TypedDict, overload
from urllib.parse import quote

import httpx
import polars as pl

from mixsieve.errors import bad_option
from mixsieve_service.client.answers import Answer, Unclear
from mixsieve_service.client.connection import Connection
from mixsieve_service.client.errors import JobFailed, ServiceError, ServiceUnreachable
from mixsieve_service.client.payloads import as_file, name_of, to_json
from mixsieve_service.questions.records import Plan, TaskName
from mixsieve_service.schemas import (
    ClusterResult,
    Dataset,
    DatasetList,
    Finding,
    FitResult,
    GroupedResult,
    Job,
    JobList,
    JobStatus,
    PathResult,
    PredictResult,
    Result,
    rows_format_of,
)
from mixsieve_service.schemas.results import RowsLink

JobReference = str | Job | Result
Watcher = Callable[[Job], None]

_LONG_POLL_SECONDS = 30.0
_WATCHED_POLL_SECONDS = 0.5
# A job outlives a restart of the service, so a wait does too.
_OUTAGE_SECONDS = 120.0


class GroupedColumns(TypedDict):
    """Roles with a `group`, which make the result a GroupedResult."""

    group: str
    value: NotRequired[str | list[str]]
    weight: NotRequired[str]
    se: NotRequired[str | list[str]]
    correlation: NotRequired[str | list[str]]
    exposure: NotRequired[str]
    trials: NotRequired[str]
    covariate: NotRequired[str | list[str]]
    slope: NotRequired[str | list[str]]
    unit: NotRequired[str]
    lower: NotRequired[str]
    upper: NotRequired[str]
    df: NotRequired[str]
    event: NotRequired[str]
    id: NotRequired[str]


class Client:
    """Talks to a mixsieve service.

    Wherever a call takes `data`, give a file's path, its bytes, an open file, a NumPy array, a
    pandas or Polars data frame, lists, a dictionary of columns, or a Dataset from `upload`.
    Wherever it takes `**request`, give the fields of the HTTP request. `fit`, `path`, `cluster`
    and `predict` also take the `timeout` and `progress` of `wait`.

    Args:
        url: By default `MIXSIEVE_URL`, or else http://127.0.0.1:8000.
        api_key: By default `MIXSIEVE_API_KEY`.
        timeout: Seconds that one HTTP exchange may stall.
        retries: How often to repeat a request after a lost connection, a 429 or a 502–504.
        transport: An httpx transport, for a Unix socket, client certificates or tests.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float = 120.0,
        retries: int = 5,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._connection = Connection(url, api_key, timeout, retries, transport)
        self._reopen = partial(
            Client, url, api_key=api_key, timeout=timeout, retries=retries, transport=transport
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def ask(
        self,
        task: TaskName,
        data: Any,
        *,
        timeout: float | None = None,
        progress: Watcher | None = None,
        **request: Any,
    ) -> Answer:
        """Answer a task, such as "groups" or "effects", with the columns that `plan` suggests.

        Raises:
            Unclear: the table leaves a question open. Its message has the keywords to add.
        """
        with self._uploaded(data, request.pop("read", {})) as dataset:
            plan = self.plan(task, dataset, **request)
            if plan.questions or plan.objection:
                raise Unclear(plan)
            job = self.submit(dataset, **plan.request)
            result = self.result(job, timeout=timeout, progress=progress)
        return Answer(plan, self._linked(result, data), self.finding(result))

    def plan(
        self, task: TaskName, data: Any, *, variant: str | None = None, **request: Any
    ) -> Plan:
        """What `ask` would fit, and what is unclear. What `request` gives is never overruled."""
        for field in ("fit", "start"):
            if isinstance(job := request.get(field), Job):
                request[field] = job.id
        with self._uploaded(data, request.pop("read", {})) as dataset:
            body = {"task": task, "variant": variant, "dataset": dataset.id, "request": request}
            headers = {"Content-Type": "application/json"}
            return self._connection.ask(
                Plan, "POST", "/v1/plans", headers=headers, content=to_json(body)
            )

    @overload
    def fit(self, data: Any, *, columns: GroupedColumns, **request: Any) -> GroupedResult: ...
    @overload
    def fit(self, data: Any, **request: Any) -> FitResult: ...
    def fit(self, data: Any, **request: Any) -> Result:
        """Fit a mixture, and wait for it."""
        return self._run(data, **request)

    @overload
    def path(self, data: Any, *, columns: GroupedColumns, **request: Any) -> GroupedResult: ...
    @overload
    def path(self, data: Any, **request: Any) -> PathResult: ...
    def path(self, data: Any, **request: Any) -> Result:
        """Fit a mixture tree, and wait for it."""
        return self._run(data, kind="path", **request)

    @overload
    def cluster(self, data: Any, *, columns: GroupedColumns, **request: Any) -> GroupedResult: ...
    @overload
    def cluster(self, data: Any, **request: Any) -> ClusterResult: ...
    def cluster(self, data: Any, **request: Any) -> Result:
        """Find the groups in the rows, and wait for them."""
        return self._run(data, kind="cluster", **request)

    def predict(
        self, data: Any, fit: JobReference | dict[str, Any], **request: Any
    ) -> PredictResult | GroupedResult:
        """Score new rows under a finished job or a result, which may have outlived its job."""
        saved = fit.id if isinstance(fit, Job) else fit
        result = self._run(data, kind="predict", fit=saved, **request)
        assert isinstance(result, PredictResult | GroupedResult)
        return result

    def submit(
        self, data: Any = None, *, idempotency_key: str | None = None, **request: Any
    ) -> Job:
        """Queue a job and return at once. However often it is retried, there is one job."""
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        if isinstance(start := request.get("start"), Job):
            request["start"] = start.id
        if isinstance(data, Dataset):
            data, request = None, request | {"dataset": data.id}
        if data is None:
            headers["Content-Type"] = "application/json"
            body = to_json(request)
            return self._connection.ask(Job, "POST", "/v1/jobs", headers=headers, content=body)
        with as_file(data) as file:
            parts = {
                "request": ("request", to_json(request), "application/json"),
                "file": (name_of(data), file),
            }
            return self._connection.ask(Job, "POST", "/v1/jobs", headers=headers, files=parts)

    def get(self, job: JobReference) -> Job:
        return self._connection.ask(Job, "GET", _path_of(job))

    def wait(
        self, job: JobReference, *, timeout: float | None = None, progress: Watcher | None = None
    ) -> Job:
        """The job once it has ended, in any way. On a TimeoutError it goes on running."""
        last_answer = time.monotonic()
        deadline = last_answer + (float("inf") if timeout is None else timeout)
        poll = _WATCHED_POLL_SECONDS if progress else _LONG_POLL_SECONDS
        while True:
            seconds = max(0.0, min(poll, deadline - time.monotonic()))
            try:
                current = self._connection.ask(
                    Job,
                    "GET",
                    _path_of(job),
                    params={"wait": f"{seconds:.3f}"},
                    timeout=self._connection.timeout + seconds,
                )
            except (ServiceUnreachable, ServiceError) as error:
                is_outage = isinstance(error, ServiceUnreachable) or error.status == 503
                # With nothing but an id, no service has answered yet, and the URL may be wrong.
                patience = min(deadline, last_answer + _OUTAGE_SECONDS)
                if not is_outage or isinstance(job, str) or time.monotonic() > patience:
                    raise
                time.sleep(_WATCHED_POLL_SECONDS)
                continue
            job, last_answer = current, time.monotonic()
            if current.ended:
                return current
            if progress:
                progress(current)
            if last_answer >= deadline:
                raise TimeoutError(f"Job {current.id} is still {current.status}.")

    def result(
        self, job: JobReference, *, timeout: float | None = None, progress: Watcher | None = None
    ) -> Result:
        """Wait for the job's result. Raises JobFailed if it fails or is cancelled."""
        ended = self.wait(job, timeout=timeout, progress=progress)
        if ended.result is None:
            raise JobFailed(ended)
        return self._linked(ended.result)

    def cancel(self, job: JobReference) -> Job:
        return self._connection.ask(Job, "POST", f"{_path_of(job)}/cancel")

    def delete(self, item: JobReference | Dataset) -> None:
        """Remove a job with its outputs, or a data set."""
        path = f"/v1/datasets/{item.id}" if isinstance(item, Dataset) else _path_of(item)
        self._connection.send("DELETE", path)

    def jobs(self, status: JobStatus | None = None) -> Iterator[Job]:
        """All your jobs, newest first and without results, fetched page by page."""
        query = _query(status=status)
        while True:
            page = self._connection.ask(JobList, "GET", "/v1/jobs", params=query)
            yield from page.jobs
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def upload(self, data: Any, **read: Any) -> Dataset:
        """Store a table for several jobs. `read` takes `decimal`, `sheet` and the like."""
        query = _query(**read)
        with as_file(data) as file:
            parts = {"file": (name_of(data), file)}
            return self._connection.ask(Dataset, "POST", "/v1/datasets", params=query, files=parts)

    def dataset(self, dataset_id: str) -> Dataset:
        return self._connection.ask(Dataset, "GET", f"/v1/datasets/{quote(dataset_id, safe='')}")

    def datasets(self) -> Iterator[Dataset]:
        """All your data sets, newest first, fetched page by page."""
        query: dict[str, str] = {}
        while True:
            page = self._connection.ask(DatasetList, "GET", "/v1/datasets", params=query)
            yield from page.datasets
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def finding(
        self, job: JobReference, *, group: str | None = None, level: int | None = None
    ) -> Finding:
        """What the result says, in words and small tables: for one `group` or `level`, if given."""
        query = _query(group=group, level=level)
        return self._connection.ask(Finding, "GET", f"{_path_of(job)}/finding", params=query)

    def report(
        self, job: JobReference, *, group: str | None = None, level: int | None = None
    ) -> bytes:
        """The finding with its plots and methods, as the bytes of one HTML file."""
        query = _query(group=group, level=level)
        return self._connection.send("GET", f"{_path_of(job)}/report", params=query).content

    def rows(self, job: JobReference, **query: Any) -> pl.DataFrame:
        """The rows table. `query` takes `group`, `level`, `sort`, `limit` and the like."""
        path, query = f"{_path_of(job)}/rows", _query(**query, format="parquet")
        return pl.read_parquet(self._connection.send("GET", path, params=query).content)

    def save_rows(self, job: JobReference, file: str | PathLike[str], **query: Any) -> None:
        """Stream the rows table to a .csv, .json or .parquet file. `query` also takes `decimal`."""

        def save(response: httpx.Response) -> None:
            with Path(file).open("wb") as target:
                target.writelines(response.iter_bytes())

        query = _query(**query, format=rows_format_of(Path(file)))
        self._connection.send("GET", f"{_path_of(job)}/rows", save, params=query)

    def plot(
        self,
        job: JobReference,
        name: str,
        format: Literal["svg", "png"] = "svg",
        *,
        column: str | None = None,
        level: int | None = None,
        group: str | None = None,
    ) -> bytes:
        """A plot as an image file's bytes. `level` picks one of a path's, from 0."""
        path = f"{_path_of(job)}/plots/{quote(name, safe='')}.{format}"
        query = _query(column=column, level=level, group=group)
        return self._connection.send("GET", path, params=query).content

    @contextmanager
    def _uploaded(self, data: Any, read: dict[str, Any]) -> Iterator[Dataset]:
        """An upload of the caller's own stays. One that is made here is removed again."""
        if isinstance(data, Dataset):
            if read:
                raise bad_option("read", "A data set is read at upload. Give these to `upload`.")
            yield data
            return
        dataset = self.upload(data, **read)
        try:
            yield dataset
        finally:
            with suppress(ServiceError):  # A job that still runs keeps it, until it expires.
                self.delete(dataset)

    def _linked(self, result: Result, data: Any = None) -> Result:
        """The result's `to_frame` must work after this client is closed, so it opens its own."""

        def fetch() -> pl.DataFrame:
            with self._reopen() as client:
                return client.rows(job_id)

        job_id = result.job_id or ""
        result._rows = RowsLink(fetch, data.index if hasattr(data, "iloc") else None)
        return result

    def _run(
        self,
        data: Any,
        *,
        timeout: float | None = None,
        progress: Watcher | None = None,
        **request: Any,
    ) -> Result:
        job = self.submit(data, **request)
        return self._linked(self.result(job, timeout=timeout, progress=progress), data)


def _query(**parameters: Any) -> dict[str, Any]:
    """Without those that are None, which httpx would send as empty text."""
    return {name: value for name, value in parameters.items() if value is not None}


def _path_of(job: JobReference) -> str:
    job_id = job if isinstance(job, str) else job.id if isinstance(job, Job) else job.job_id
    if not job_id or not job_id.strip("."):
        raise bad_option("job", "Give a job, its id, or the result that the client got from it.")
    return f"/v1/jobs/{quote(job_id, safe='')}"
