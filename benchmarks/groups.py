"""A grouped job beside the same fits in a loop over the library: python -m benchmarks.groups

The job is what a worker runs, from the stored table to the result as JSON. Both sides take turns
in one process, on one thread, and are timed by processor time.
"""

import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
import orjson
import polars as pl
from threadpoolctl import threadpool_limits

import mixsieve
from benchmarks.report import duration, factor, hardware, print_table
from mixsieve.arrays import Floats
from mixsieve_service.execution import execute
from mixsieve_service.limits import Limits
from mixsieve_service.schemas import JobRequest, ReadOptions
from mixsieve_service.tables import Table, read_table

GROUPS, ROWS = 1_000, 50
ROUNDS = 3
TARGET = 1.2


def in_library(values: Floats, errors: Floats, posterior: bool) -> list[float]:
    logliks = []
    for value, se in zip(values, errors, strict=True):
        data = mixsieve.Data(value, se=se)
        fit = mixsieve.fit(data, threads=1)
        if posterior:
            fit.predict(data, threads=1)
        logliks.append(fit.loglik)
    return logliks


def as_job(stored: bytes, posterior: bool) -> list[float]:
    roles = {"value": "value", "se": "se", "group": "group"}
    request = JobRequest.model_validate({"columns": roles, "posterior": posterior})
    result = execute(request, Table.from_bytes(stored), progress=lambda _: None, threads=1).result
    orjson.dumps(result)
    return [entry["result"]["loglik"] for entry in result["groups"]]


def processor_time(work: Callable[[], list[float]]) -> tuple[float, list[float]]:
    began = time.process_time()
    logliks = work()
    return time.process_time() - began, logliks


def compare(library: Callable[[], list[float]], job: Callable[[], list[float]]) -> list[str]:
    loop_times, job_times = [], []
    for _ in range(ROUNDS):
        (loop_time, expected), (job_time, got) = processor_time(library), processor_time(job)
        if got != expected:
            raise SystemExit("The job's fits differ from the library's.")
        loop_times.append(loop_time)
        job_times.append(job_time)
    ratio = median(job_times) / median(loop_times)
    times = [duration(median(each)) for each in (loop_times, job_times)]
    return [*times, factor(ratio), f"at most {TARGET}×: {'met' if ratio <= TARGET else 'missed'}"]


def main() -> None:
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.5, 1.5, (GROUPS, ROWS))
    values = rng.normal(rng.choice([0.0, 4.0], (GROUPS, ROWS)), errors)
    groups = np.repeat(np.arange(GROUPS), ROWS)
    text = pl.DataFrame(
        {"group": groups, "value": values.ravel(), "se": errors.ravel()}
    ).write_csv()
    stored = read_table(text.encode(), ReadOptions(), Limits()).to_bytes()

    print(hardware(), end="\n\n")
    with threadpool_limits(1):
        print_table(
            f"{GROUPS:,} groups of {ROWS} rows",
            ("Work", "Library loop", "Job", "Ratio", "Target"),
            (
                (
                    name,
                    *compare(
                        partial(in_library, values, errors, rows), partial(as_job, stored, rows)
                    ),
                )
                for name, rows in (("Fits", False), ("Fits and posteriors", True))
            ),
        )


if __name__ == "__main__":
    main()
