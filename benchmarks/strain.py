"""The API's memory beside awkward clients, and whole jobs beside their `time_limit`.

python -m benchmarks.strain
"""

import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.report import duration, hardware, print_table
from mixsieve.core.arrays import Floats
from tests.support.stack import Stack, until

CLIENTS = 16
ROWS = 500_000
TIME_LIMIT = 3
MEGABYTE = 10**6


def upload(stack: Stack, values: Floats) -> str:
    return stack.upload(pl.DataFrame({"value": values.round(6)}).write_csv().encode())


def growth(stack: Stack, work: Callable[[], object]) -> float:
    """Megabytes by which a fresh API process grows, at its peak, during `work`."""
    stack.child("api").kill()
    until(lambda: stack.http.get("/health/ready").is_success)
    api = stack.child("api")
    before = peak = api.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        working = pool.submit(work)
        while not working.done():
            peak = max(peak, api.memory_info().rss)
            time.sleep(0.005)
        working.result()
    return (peak - before) / MEGABYTE


def stop_reading(stack: Stack, path: str, clients: int) -> None:
    address = ("127.0.0.1", int(stack.url.rpartition(":")[2]))
    with ExitStack() as open_ones:
        stalled = [
            open_ones.enter_context(socket.create_connection(address)) for _ in range(clients)
        ]
        for each in stalled:
            each.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        for each in stalled:
            if not each.recv(12).endswith(b"200"):
                raise RuntimeError("The download was refused")
        api = stack.child("api")
        until(lambda: api.cpu_percent(interval=1) < 5)


def send_nameless(stack: Stack, name: str) -> None:
    def form() -> Iterator[bytes]:
        yield f'--b\r\nContent-Disposition: form-data; name="{name}"\r\n\r\n'.encode()
        yield from [b" " * 2**20] * 300
        yield b"\r\n--b--\r\n"

    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    reply = stack.http.post("/v1/jobs", content=form(), headers=headers)
    if reply.status_code != 413:
        raise RuntimeError(reply.text)


def memory_rows(stack: Stack) -> Iterator[tuple[str, str]]:
    dataset = upload(stack, np.random.default_rng(0).normal(size=ROWS))
    rows = stack.run({"dataset": dataset, "model": {"family": "normal", "sd": 1}})["links"]["rows"]
    for form in ("json", "csv", "parquet"):
        stall = partial(stop_reading, stack, f"{rows}?format={form}")
        few, many = (growth(stack, partial(stall, count)) for count in (CLIENTS, 3 * CLIENTS))
        yield (
            f"{CLIENTS} clients stop reading {ROWS:,} rows as {form}",
            f"{few:.0f} MB; {(many - few) / (2 * CLIENTS):.1f} MB for each further client",
        )
    grown = growth(stack, partial(send_nameless, stack, "request"))
    yield "A form field of 300 MiB", f"{grown:.0f} MB"


def time_rows(stack: Stack) -> Iterator[tuple[str, str]]:
    for rows, sd in ((50_000, 0.01), (1_000_000, 1), (3_000_000, 1)):
        dataset = upload(stack, np.random.default_rng(0).uniform(0, 200, rows))
        model = {"family": "normal", "sd": sd}
        job = stack.run({"dataset": dataset, "model": model, "time_limit": TIME_LIMIT})
        began, ended = (datetime.fromisoformat(job[name]) for name in ("started_at", "finished_at"))
        outputs = ", ".join(name for name in ("rows", "plots") if name in job["links"])
        yield (
            f"{rows:,} values from U(0, 200), sd {sd}",
            f"{duration((ended - began).total_seconds())}: {job['status']}, with {outputs}",
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder)) as stack:
        print_table("The API's memory", ("Case", "Peak growth"), memory_rows(stack))
        title = f"Jobs with a time_limit of {TIME_LIMIT} s"
        print_table(title, ("Case", "From start to outcome"), time_rows(stack))
    print(hardware())


if __name__ == "__main__":
    main()
