"""One job on many workers, and many keys on one: python -m benchmarks.sharing [--scale 1]

Workers are started one by one, each with one place for a long job. Small jobs are compared with
the `--release`, a revision of this repository.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import psutil
from threadpoolctl import threadpool_limits

from benchmarks.report import duration, factor, hardware, print_table, timed
from benchmarks.service import SMALL_BODY, Connection, large_csv, through_service
from mixsieve_service.common.limits import Limits
from mixsieve_service.execution import execute
from mixsieve_service.process.settings import Settings
from mixsieve_service.schemas import JobRequest
from mixsieve_service.store.connection import Store
from mixsieve_service.store.jobs import Jobs, Submission
from mixsieve_service.store.leases import Leases, Stage, new_fence
from mixsieve_service.store.records import key
from mixsieve_service.tables import table_from_inline
from mixsieve_worker.attempt import REPORT_SECONDS, TURN_SECONDS
from mixsieve_worker.keeper import TICK_SECONDS
from tests.support.requests import in_groups, lasting, resampled, untimed
from tests.support.stack import COMMAND, BareStore, Cluster, Json, Stack, until

RELEASE = "1bf4e69"
LONG_JOBS = 30
LONG_JOB_SECONDS = 2
ROUNDS = 10
# The machine's speed drifts by more than splitting costs, so that is measured in many short pairs,
# on jobs of this share of the size. What a job pays only once then weighs more, not less.
PAIRS, PAIRED_SHARE = 7, 0.1
PATIENCE_SECONDS = 600

Row = tuple[str, str]


class Scalable(NamedTuple):
    """The `name` has a place for the `size`, which is what `request` takes."""

    name: str
    size: int
    request: Callable[[int], Json]


@contextmanager
def folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mixsieve-") as name:
        yield Path(name)


def between(job: Json, first: str, last: str) -> float:
    return (datetime.fromisoformat(job[last]) - datetime.fromisoformat(job[first])).total_seconds()


def unsplit(request: Json) -> float:
    def run() -> object:
        table = table_from_inline(request["data"], Limits())
        return execute(JobRequest.model_validate(request), table, progress=lambda _: None)

    with threadpool_limits(1):
        return timed(run, seconds=0)[0]


def on_workers(cluster: Cluster, request: Json) -> tuple[float, Json]:
    job = cluster.outcome(cluster.submit(request), PATIENCE_SECONDS)
    return between(job, "created_at", "finished_at"), untimed(job["result"])


def killed_late(cluster: Cluster, request: Json, expected: Json) -> str:
    def is_late() -> bool:
        progress = cluster.job(job_id)["progress"] or {}
        return bool(progress.get("parts_done", 0) >= 0.75 * progress.get("parts_total", 1))

    before = cluster.metrics()["mixsieve_parts_lost_total",]
    job_id = cluster.submit(request)
    until(is_late, PATIENCE_SECONDS)
    total = cluster.job(job_id)["progress"]["parts_total"]
    time.sleep(0.8 * TURN_SECONDS)  # Late in a turn, when the most is lost.
    for process in cluster.worker.children():
        process.kill()
    if untimed(cluster.outcome(job_id, PATIENCE_SECONDS)["result"]) != expected:
        raise RuntimeError("The kill changed the result")
    lost = cluster.metrics()["mixsieve_parts_lost_total",] - before
    return f"{lost:.0f} of {total:,} parts ({lost / total:.1%}) handed out again"


def cost_of_splitting(cluster: Cluster, request: Json) -> str:
    pairs = [(on_workers(cluster, request)[0], unsplit(request)) for _ in range(PAIRS)]
    costs = sorted(split / whole - 1 for split, whole in pairs)
    whole = statistics.median(whole for _, whole in pairs)
    return (
        f"{statistics.median(costs):+.1%} of {duration(whole)}; "
        f"all but the extremes of {PAIRS} pairs within {costs[1]:+.1%} to {costs[-2]:+.1%}"
    )


def scaling(jobs: Sequence[Scalable]) -> Iterator[Row]:
    with folder() as place, Cluster(place, workers=1) as cluster:
        alone = []
        for name, size, request in jobs:
            small = round(PAIRED_SHARE * size)
            cost = cost_of_splitting(cluster, request(small))
            yield f"{name.format(small)}: the cost of splitting, on one worker", cost
            alone.append(on_workers(cluster, request(size)))
        cluster.spawn(*COMMAND, "worker")
        until(lambda: cluster.metrics()["mixsieve_workers",] == 2)
        for (name, size, request), (on_one, expected) in zip(jobs, alone, strict=True):
            seconds, result = on_workers(cluster, request(size))
            if result != expected:
                raise RuntimeError("Two workers gave another result than one")
            speed = f"{factor(on_one / seconds)} as fast as one, in {duration(seconds)}"
            yield f"{name.format(size)}: two workers", speed
            lost = killed_late(cluster, request(size), expected)
            yield f"{name.format(size)}: a kill at 75%", lost


def fairness() -> Iterator[Row]:
    cases = {
        f"unsplit ones of {LONG_JOB_SECONDS} s": lasting(LONG_JOB_SECONDS),
        "bootstraps": resampled(10_000),
    }
    with folder() as place, Cluster(place, workers=1, api_keys="busy,other") as cluster:
        busy, other = ({"Authorization": f"Bearer {name}"} for name in ("busy", "other"))
        for name, request in cases.items():
            ids = [cluster.submit(request, headers=busy) for _ in range(LONG_JOBS)]
            cluster.http.headers.update(other)
            job = cluster.run(lasting(1.1))
            waited = duration(between(job, "created_at", "started_at"))
            yield f"Another key's long job, behind {LONG_JOBS} {name}", f"starts after {waited}"
            for job_id in ids:
                cluster.http.delete(f"/v1/jobs/{job_id}", headers=busy)


def memory_kept(stack: Stack) -> Row:
    def used() -> float:
        return stack.metrics()["mixsieve_store_used_bytes",]

    with closing(Connection(stack)) as connection:
        connection.run(SMALL_BODY)  # So that the scripts are loaded.
        before = used()
        through_service(connection, large_csv())
    return "Redis memory kept by a million-row job", f"{(used() - before) / 1e6:.2f} MB"


def small_jobs(stack: Stack, release: str) -> Row:
    with folder() as sources, folder() as place, ExitStack() as exits:
        archive = subprocess.run(["git", "archive", release], check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", sources], input=archive.stdout, check=True)
        packages = os.pathsep.join(str(sources / own) for own in ("solver", "service", "worker"))
        released = Stack(place)
        released.program = ("env", f"PYTHONPATH={packages}", *COMMAND)
        stacks = (stack, exits.enter_context(released))
        clients = [exits.enter_context(closing(Connection(each))) for each in stacks]

        def latency(client: Connection) -> float:
            return timed(lambda: client.run(SMALL_BODY), seconds=0.5)[0]

        rounds = [list(map(latency, clients)) for _ in range(ROUNDS)]
    now, then = map(statistics.median, zip(*rounds, strict=True))
    return (
        "A small job, from POST to result",
        f"{duration(now)}: {factor(now / then)} the release's {duration(then)}",
    )


def store_load(turns: int = 500) -> Iterator[Row]:
    """All that a busy process and its keeper ask of the store, one call after another."""
    with folder() as place, BareStore(place) as server:
        store = Store(server.store.url)
        leases = Leases(store, Settings())
        Jobs(store, Settings(), "owner").submit(Submission("fit", b"", b"", None, "long"), None)
        lead = leases.claim("long", new_fence())
        assert lead is not None
        stage = Stage(list(range(20 * turns)), 20 * turns, '{"done": 0, "total": 1}', "long")
        leases.record(lead.claim, [], b"", 20, stage)
        process = psutil.Process(server.store_process.pid)
        began, processor_began = time.perf_counter(), sum(process.cpu_times()[:2])
        for _ in range(turns):
            store.command("BRPOP", key("calls", "long"), 1)
            work = leases.claim("long", new_fence())
            assert work is not None
            for _ in range(round(TURN_SECONDS / REPORT_SECONDS)):
                leases.report(work.claim)
            for _ in range(int(TURN_SECONDS / TICK_SECONDS) + 1):
                leases.beat("worker", [work.claim])
            leases.reap()
            leases.record(work.claim, work.parts, bytes(100_000), 20)
        seconds = (time.perf_counter() - began) / turns
        processor = (sum(process.cpu_times()[:2]) - processor_began) / turns
    yield (
        "One turn in the store: 20 parts, with 100 kB of answers",
        f"{duration(seconds)} with its fsyncs, of which {duration(processor)} is Redis's processor",
    )
    # Not by the clock: the client's own time is in it, and many clients share each fsync.
    fed = TURN_SECONDS / processor / 2
    yield "Busy processes that would take half of Redis's one core", f"{fed:.0f}"


def measure(scale: float, release: str) -> Iterator[Row]:
    def bootstrap(replicates: int) -> Json:
        return resampled(replicates) | {"support": {"type": "continuous"}}

    yield from scaling(
        [
            Scalable("{:,} groups", round(2000 * scale), in_groups),
            Scalable("A bootstrap of {:,}", round(1000 * scale), bootstrap),
        ]
    )
    yield from fairness()
    with folder() as place, Stack(place) as stack:
        yield small_jobs(stack, release)
        yield memory_kept(stack)
    yield from store_load()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--release", default=RELEASE)
    arguments = parser.parse_args()
    print_table(
        "A shared service", ("Case", "Measured"), measure(arguments.scale, arguments.release)
    )
    print(hardware())


if __name__ == "__main__":
    main()
