"""Submits jobs while every kind of process is killed at random, then checks each outcome.

python -m benchmarks.chaos [--jobs 500] [--kills 60] [--seed 0]
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.report import duration, hardware, print_table
from mixsieve_service.store.connection import Store
from mixsieve_service.store.records import key
from tests.support.receiver import Receiver, receiving
from tests.support.requests import clustered, in_groups, resampled, untimed
from tests.support.stack import Json, Stack, until

VICTIMS = ("pool process",) * 4 + ("worker", "api", "store") * 2 + ("serve",)
SECONDS_BETWEEN_KILLS = 1.5
CLIENTS = 24
# On a busy machine the kills leave little time between restarts, and the queue grows.
PATIENCE_SECONDS = 300
# A request that is taken for a long one, and so is split at once.
LONG_LANE = {"algorithm": "em", "max_iterations": 50}


@dataclass(frozen=True)
class Seen:
    """A job and its rows table, as a client read them."""

    job: Json
    rows: bytes

    @property
    def answer(self) -> tuple[Json, bytes]:
        return untimed(self.job["result"]), self.rows


def make_request(seed: int, number: int) -> Json:
    """No two alike. A third run in parts; of the rest, some are slow and some have blobs."""
    generator = np.random.default_rng([seed, number])
    own_seed = int(generator.integers(2**31))
    if number % 36 == 1:
        return clustered(30_000, own_seed)
    if number % 36 == 22:
        return clustered(300, own_seed) | {"bootstrap": {"replicates": 100}}
    if number % 6 == 1:
        return in_groups(40, own_seed) | LONG_LANE
    if number % 6 == 4:
        return resampled(60, own_seed)
    if number % 30 == 2:
        values = generator.normal(size=150_000).round(6).tolist()
        return {
            "data": values,
            "model": {"sd": 1},
            "support": {"type": "points", "points": [-1, 0, 1]},
        }
    counts = generator.poisson(generator.choice([1.0, 4.0, 9.0], size=300))
    request: Json = {"data": counts.tolist(), "model": {"family": "poisson"}}
    if number % 6 == 0:
        grid = {"type": "grid", "start": 0, "stop": 20, "step": 0.01}
        request |= {"algorithm": "em", "support": grid, "tolerance": 1e-8, "max_iterations": 10_000}
    return request


def submit(stack: Stack, number: int, request: Json) -> str:
    """As a careful client does: again and again with one key, until it hears a 202."""

    def attempt() -> str | None:
        reply = stack.http.post("/v1/jobs", json=request, headers={"Idempotency-Key": str(number)})
        assert reply.status_code in (202, 503), reply.text
        return str(reply.json()["id"]) if reply.is_success else None

    return until(attempt)


def read(stack: Stack, job_id: str) -> Seen:
    job = stack.outcome(job_id, PATIENCE_SECONDS)
    if job["status"] != "succeeded":
        return Seen(job, b"")
    path = job["links"]["rows"]
    return Seen(job, until(lambda: r.content if (r := stack.http.get(path)).is_success else None))


def run_jobs(stack: Stack, requests: list[Json], seconds: float) -> list[Seen]:
    """Spread the submissions over `seconds`, and return the first outcome seen of each."""
    began = time.monotonic()

    def follow(number: int) -> Seen:
        time.sleep(max(0, began + seconds * number / len(requests) - time.monotonic()))
        return read(stack, submit(stack, number, requests[number]))

    with ThreadPoolExecutor(CLIENTS) as clients:
        return list(clients.map(follow, range(len(requests))))


def kill(stack: Stack, victim: str, chance: random.Random) -> None:
    if victim == "serve":
        stack.supervisor.kill()
        stack.supervisor.wait()
        stack.start()
    elif victim == "pool process":
        pool = until(lambda: stack.child("worker").children())
        busy = [process for process in pool if process.status() == psutil.STATUS_RUNNING]
        chance.choice(busy or pool).kill()
    else:
        stack.child(victim).kill()


def wreak_havoc(stack: Stack, kills: int, chance: random.Random) -> Counter[str]:
    done: Counter[str] = Counter()
    while done.total() < kills:
        for victim in chance.sample(VICTIMS, len(VICTIMS))[: kills - done.total()]:
            time.sleep(chance.uniform(0, 2 * SECONDS_BETWEEN_KILLS))
            with suppress(psutil.NoSuchProcess):
                kill(stack, victim, chance)
                done[victim] += 1
    return done


@contextmanager
def fresh_stack(**settings: object) -> Iterator[Stack]:
    with (
        tempfile.TemporaryDirectory(prefix="mixsieve-chaos-") as folder,
        Stack(Path(folder), workers=2, lease_seconds=3, log_level="debug", **settings) as stack,
    ):
        yield stack


def count_unannounced(stack: Stack, receiver: Receiver, jobs: list[Json]) -> int:
    with suppress(TimeoutError):
        until(lambda: stack.metrics().get(("mixsieve_webhooks_pending",)) == 0)
    heard = {(post.data["id"], post.data["status"]) for post in receiver.posts}
    return len(heard ^ {(job["id"], job["status"]) for job in jobs})


def count_orphans(stack: Stack, jobs: list[Json]) -> int:
    """The keys and blobs that are left when every job has been deleted."""
    store = Store(f"unix://{stack.data_dir / 'store.sock'}")
    for job in jobs:
        stack.http.delete(job["links"]["self"]).raise_for_status()
    # What a killed writer left goes after five minutes, which are skipped here.
    for blob in store.command("ZRANGE", key("blobs", "loose"), 0, -1):
        store.command("ZADD", key("blobs", "loose"), 1, blob)

    def left() -> int:
        names = set(store.scan("*")) - {key("metrics"), key("workers")}
        lasting = [
            name for name in names if "staging" not in name or store.command("TTL", name) < 0
        ]
        return len(lasting) + len(list(stack.data_dir.glob("blobs/*")))

    with suppress(TimeoutError):
        until(lambda: left() == 0, seconds=10)
    return left()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("jobs", 500), ("kills", 60), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    requests = [make_request(arguments.seed, number) for number in range(arguments.jobs)]
    began = time.monotonic()

    with fresh_stack() as stack:
        undisturbed = run_jobs(stack, requests, seconds=0)
    with (
        receiving() as receiver,
        fresh_stack(webhook_hosts=receiver.host) as stack,
        ThreadPoolExecutor(1) as killer,
    ):
        requests = [own | {"webhook": {"url": f"http://{receiver.host}/204"}} for own in requests]
        havoc = killer.submit(wreak_havoc, stack, arguments.kills, random.Random(arguments.seed))
        # A little longer than the kills should take, so that the last still meets running jobs.
        first = run_jobs(stack, requests, 1.2 * arguments.kills * SECONDS_BETWEEN_KILLS)
        kills = havoc.result()
        kill(stack, "serve", random.Random())
        last = [read(stack, seen.job["id"]) for seen in first]
        metrics, jobs = stack.metrics(), [seen.job for seen in last]
        split = {event["job"] for event in stack.events("parts_recorded")}
        unannounced = count_unannounced(stack, receiver, jobs)
        orphans = count_orphans(stack, jobs)

    kinds = Counter(job["kind"] for job in jobs if job["id"] in split)
    outcomes = Counter(seen.job["status"] for seen in last)
    recorded = sum(n for name, n in metrics.items() if name[0] == "mixsieve_jobs_finished_total")
    faults = {
        "Jobs stored twice, or not at all": abs(
            metrics["mixsieve_jobs_submitted_total",] - len(requests)
        ),
        "Outcomes recorded twice, or not at all": abs(recorded - len(requests)),
        "Outcomes that changed after they were first read": sum(
            before != after for before, after in zip(first, last, strict=True)
        ),
        "Results or rows that differ from an undisturbed run": sum(
            seen.job["status"] == "succeeded" and seen.answer != reference.answer
            for seen, reference in zip(last, undisturbed, strict=True)
        ),
        "Failures other than three killed attempts": sum(
            seen.job["status"] != "succeeded" and seen.job["error"]["code"] != "worker_lost"
            for seen in last
        ),
        "Webhooks missing or wrong": unannounced,
        "Keys and blobs left after deleting the jobs": orphans,
    }
    rows = [
        ("Accepted jobs", len(last)),
        ("Of those, run in parts", f"{len(split)} ({_listing(kinds)})"),
        ("SIGKILLs", f"{kills.total()} ({_listing(kills)})"),
        ("Attempts lost to them", int(metrics["mixsieve_attempts_lost_total",])),
        ("Outcomes", _listing(outcomes)),
        *((name, int(count)) for name, count in faults.items()),
    ]
    print_table("Jobs under random kills", ("", "Count"), rows)
    print(f"Seed {arguments.seed}, {duration(time.monotonic() - began)}. {hardware()}")
    return 1 if any(faults.values()) else 0


def _listing(counts: Counter[str]) -> str:
    return ", ".join(f"{name} {count}" for name, count in counts.most_common())


if __name__ == "__main__":
    sys.exit(main())
