"""Counts across all owners, for the readiness probe and the metrics."""

from collections import defaultdict
from dataclasses import dataclass

from mixsieve_service.store.connection import Store
from mixsieve_service.store.records import LANES, as_fields


@dataclass(frozen=True)
class Census:
    workers: list[str]
    queued: dict[str, int]
    running: int
    webhooks: int
    counters: defaultdict[str, float]
    bucket_bounds: list[str]


def take_census(store: Store) -> Census:
    workers, queued, running, webhooks, counters, bounds = store.run("census")
    return Census(
        workers=[worker.decode() for worker in workers],
        queued=dict(zip(LANES, queued, strict=True)),
        running=running,
        webhooks=webhooks,
        counters=defaultdict(float, {name: float(n) for name, n in as_fields(counters).items()}),
        bucket_bounds=[bound.decode() for bound in bounds],
    )
