"""What the service adds to the library, on a `mixsieve serve` with its default, durable settings.

python -m benchmarks.service

The clients run on the same machine, and so compete with the service for its cores.
"""

import http.client
import io
import json
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import polars as pl

import mixsieve
from benchmarks.report import duration, factor, hardware, print_table, timed
from mixsieve_service.common.limits import Limits
from mixsieve_service.execution import execute, stream_rows
from mixsieve_service.schemas import JobRequest, ReadOptions
from mixsieve_service.tables import read_table
from tests.support.requests import SMALL
from tests.support.stack import Json, Stack

CLIENTS = 8
JOBS_EACH = 100
ROWS = 1_000_000
ROUNDS = 5
LARGE: Json = {"model": {"family": "normal", "sd": 1}}
JSON = "application/json"
SMALL_BODY = json.dumps(SMALL).encode()

Row = tuple[str, str, str, str]


class Connection:
    """The leanest of clients, to leave the cores to the service."""

    def __init__(self, stack: Stack) -> None:
        self._http = http.client.HTTPConnection(stack.url.removeprefix("http://"), timeout=300)

    def call(self, method: str, path: str, body: bytes | None = None, kind: str = JSON) -> bytes:
        self._http.request(method, path, body, {"Content-Type": kind})
        reply = self._http.getresponse()
        content = reply.read()
        if reply.status >= 400:
            raise RuntimeError(content.decode())
        return content

    def run(self, body: bytes, kind: str = JSON) -> Any:
        job = json.loads(self.call("POST", "/v1/jobs", body, kind))
        while job["finished_at"] is None:
            job = json.loads(self.call("GET", f"/v1/jobs/{job['id']}?wait=60"))
        if not (job["status"] == "succeeded" and job["result"]["converged"]):
            raise RuntimeError(f"The job did not converge: {job['error']}")
        return job

    def close(self) -> None:
        self._http.close()


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def small_job_latency(stack: Stack) -> Row:
    data = mixsieve.Data(SMALL["data"]["notices"], weight=SMALL["data"]["days"])
    grid = mixsieve.Grid(*(SMALL["support"][name] for name in ("start", "stop", "step")))
    library, _ = timed(lambda: mixsieve.fit(data, mixsieve.Poisson(), support=grid))
    with closing(Connection(stack)) as connection:
        service, _ = timed(lambda: connection.run(SMALL_BODY), seconds=4)
    return (
        "A small job, from POST to result",
        f"{duration(service - library)} above the library's {duration(library)} (medians)",
        "at most 30 ms",
        verdict(service - library <= 0.03),
    )


def small_job_throughput(stack: Stack) -> Row:
    def client(_: int) -> None:
        with closing(Connection(stack)) as connection:
            for _ in range(JOBS_EACH):
                connection.run(SMALL_BODY)

    began = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(client, range(CLIENTS)))
    rate = CLIENTS * JOBS_EACH / (time.perf_counter() - began)
    return (
        f"Small jobs from {CLIENTS} clients",
        f"{rate:.0f} jobs/s",
        "80 jobs/s",
        verdict(rate >= 80),
    )


def large_csv() -> bytes:
    generator = np.random.default_rng(0)
    means = generator.choice([-3.0, 0.0, 2.0], size=ROWS, p=[0.2, 0.6, 0.2])
    values = (means + generator.standard_normal(ROWS)).round(6)
    frame = pl.DataFrame({"value": values}).with_row_index("id")
    return frame.with_columns(id=pl.format("gene{}", "id")).write_csv().encode()


def through_library(content: bytes) -> bytes:
    frame = pl.read_csv(content)
    data = mixsieve.Data(frame["value"].to_numpy())
    columns = mixsieve.fit(data, mixsieve.Normal(sd=1)).predict(data).columns
    table = io.BytesIO()
    frame.select("id").with_row_index("row", 1).with_columns(**columns).write_csv(table)
    return table.getvalue()


def in_process(content: bytes) -> bytes:
    """The service's own reading, checks and writing, with neither HTTP nor a store between."""
    outcome = execute(
        JobRequest.model_validate(LARGE), read_table(content, ReadOptions(), Limits())
    )
    return b"".join(stream_rows(outcome.rows or (), "csv"))


def through_service(connection: Connection, content: bytes) -> bytes:
    """File and request in one form, as the client and the command line send them."""
    form = httpx.Request("POST", "/", files={"file": content}, data={"request": json.dumps(LARGE)})
    job = connection.run(form.read(), form.headers["Content-Type"])
    return connection.call("GET", job["links"]["rows"])


def seconds_for_all_rows(way: Callable[[bytes], bytes], content: bytes) -> float:
    seconds, table = timed(lambda: way(content), seconds=0)
    if table.count(b"\n") != ROWS + 1:
        raise RuntimeError("The rows table is not whole")
    return seconds


def large_job(stack: Stack, content: bytes) -> list[Row]:
    with closing(Connection(stack)) as connection:
        ways = (through_library, in_process, partial(through_service, connection))
        rounds = [[seconds_for_all_rows(way, content) for way in ways] for _ in range(ROUNDS)]
    library, local, service = map(statistics.median, zip(*rounds, strict=True))
    return [
        (
            "A million-row CSV, from upload to rows table",
            f"{duration(service)}: {factor(service / library)} the library with plain polars "
            f"({duration(library)})",
            "at most 2×",
            verdict(service <= 2 * library),
        ),
        (
            "The same, against the service's own reader and writer",
            f"{factor(service / local)} those in one process ({duration(local)})",
            "",
            "",
        ),
    ]


def polls_during_intake(stack: Stack, content: bytes) -> Row:
    def upload() -> None:
        with closing(Connection(stack)) as connection:
            for _ in range(ROUNDS):
                connection.call("POST", "/v1/datasets", content, "text/csv")

    waits = []
    with closing(Connection(stack)) as connection, ThreadPoolExecutor(1) as pool:
        path = connection.run(SMALL_BODY)["links"]["self"]
        uploading = pool.submit(upload)
        while not uploading.done():
            waits.append(timed(lambda: connection.call("GET", path), seconds=0)[0])
            time.sleep(0.005)
        uploading.result()
    return (
        "Status polls while that CSV is taken in",
        f"slowest of {len(waits)}: {duration(max(waits))}; "
        f"median {duration(statistics.median(waits))}",
        "at most 200 ms",
        verdict(max(waits) <= 0.2),
    )


def main() -> None:
    content = large_csv()
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder)) as stack:
        rows = [
            small_job_latency(stack),
            small_job_throughput(stack),
            *large_job(stack, content),
            polls_during_intake(stack, content),
        ]
    print_table("The service", ("Case", "Measured", "Target", ""), rows)
    print(hardware())


if __name__ == "__main__":
    main()
