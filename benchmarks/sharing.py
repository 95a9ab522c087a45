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
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from pathlib import Path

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
PATIENCE_SECONDS = 600

Row = tuple[str, str]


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


def scaling(requests: dict[str, Json]) -> Iterator[Row]:
    with folder() as place, Cluster(place, workers=1) as cluster:
        alone = {}
        for name, request in requests.items():
            whole = unsplit(request)
            seconds, result = alone[name] = on_workers(cluster, request)
            yield (
                f"{name}: the cost of splitting, on one worker",
                f"{seconds / whole - 1:+.1%}: {duration(seconds)}, and {duration(whole)} unsplit",
            )
            yield f"{name}: a kill at 75%", killed_late(cluster, request, result)
        cluster.spawn(*COMMAND, "worker")
        until(lambda: cluster.metrics()["mixsieve_workers",] == 2)
        for name, request in requests.items():
            seconds, result = on_workers(cluster, request)
            if result != alone[name][1]:
                raise RuntimeError("Two workers gave another result than one")
            speed = factor(alone[name][0] / seconds)
            yield f"{name}: two workers", f"{speed} as fast as one, in {duration(seconds)}"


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
    groups, replicates = round(2000 * scale), round(1000 * scale)
    bootstrap = resampled(replicates) | {"support": {"type": "continuous"}}
    yield from scaling(
        {f"{groups:,} groups": in_groups(groups), f"A bootstrap of {replicates:,}": bootstrap}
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
