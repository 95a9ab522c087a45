"""A grouped job beside the same fits in a loop over the library: python -m benchmarks.groups

The job is what a worker runs, from the stored table to the result as JSON. The cases take turns
in one process, on one thread, and the median processor time of each is shown.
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
from mixsieve.core.arrays import Floats
from mixsieve_service.common.limits import Limits
from mixsieve_service.execution import execute
from mixsieve_service.schemas import JobRequest, ReadOptions
from mixsieve_service.tables import Table, read_table

GROUPS, ROWS = 1_000, 50
ROUNDS = 3
TARGET = 1.2


def in_library(values: Floats, errors: Floats) -> list[float]:
    return [
        mixsieve.fit(mixsieve.Data(value, se=se), threads=1).loglik
        for value, se in zip(values, errors, strict=True)
    ]


def as_job(stored: bytes, posterior: bool) -> list[float]:
    roles = {"value": "value", "se": "se", "group": "group"}
    request = JobRequest.model_validate({"columns": roles, "posterior": posterior})
    result = execute(request, Table.from_bytes(stored), progress=lambda _: None, threads=1).result
    orjson.dumps(result)
    return [entry["result"]["loglik"] for entry in result["groups"]]


def median_times(works: dict[str, Callable[[], list[float]]]) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in works}
    answers = set()
    for _ in range(ROUNDS):
        for name, work in works.items():
            began = time.process_time()
            answers.add(tuple(work()))
            times[name].append(time.process_time() - began)
    if len(answers) > 1:
        raise SystemExit("The job's fits differ from the library's.")
    return {name: median(own) for name, own in times.items()}


def main() -> None:
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.5, 1.5, (GROUPS, ROWS))
    values = rng.normal(rng.choice([0.0, 4.0], (GROUPS, ROWS)), errors)
    groups = np.repeat(np.arange(GROUPS), ROWS)
    text = pl.DataFrame(
        {"group": groups, "value": values.ravel(), "se": errors.ravel()}
    ).write_csv()
    stored = read_table(text.encode(), ReadOptions(), Limits()).to_bytes()

    with threadpool_limits(1):
        times = median_times(
            {
                "The fits in a library loop": partial(in_library, values, errors),
                "One job, without the rows table": partial(as_job, stored, posterior=False),
                "One job, with the rows table": partial(as_job, stored, posterior=True),
            }
        )
    loop = next(iter(times.values()))
    print(hardware(), end="\n\n")
    print_table(
        f"{GROUPS:,} groups of {ROWS} rows",
        ("Work", "Processor time", f"Against the loop (target: at most {TARGET}×)"),
        [(name, duration(seconds), factor(seconds / loop)) for name, seconds in times.items()],
    )


if __name__ == "__main__":
    main()
