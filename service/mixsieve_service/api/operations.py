"""Routes for operators: the probes and the metrics. They need no key, and show only counts."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Literal, get_args

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from pydantic import BaseModel

from mixsieve_service.api.context import Shared
from mixsieve_service.api.errors import documented
from mixsieve_service.common.refusal import Refusal, StoreUnavailable
from mixsieve_service.store.census import Census, take_census
from mixsieve_service.store.connection import Store
from mixsieve_service.store.outbox import Fate

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"]


@router.get("/health/live")
async def check_live() -> Health:
    """The API answers."""
    return Health(status="ok")


@router.get("/health/ready", responses=documented(503))
def check_ready(context: Shared) -> Health:
    """The store answers and a worker is alive."""
    if not take_census(context.store).workers:
        raise Refusal(503, "no_worker", "No worker is alive. Jobs are accepted, and will wait.")
    return Health(status="ok")


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def get_metrics(context: Shared) -> Response:
    """Prometheus metrics of the whole service. Every API process gives the same ones."""
    return Response(
        generate_latest(LedgerMetrics(context.store)), media_type=CONTENT_TYPE_PLAIN_0_0_4
    )


class LedgerMetrics(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            census, memory = take_census(self._store), self._store.memory()
        except StoreUnavailable:
            census, memory = None, None
        yield GaugeMetricFamily("mixsieve_store_up", "Whether the store answers", bool(census))
        if memory:
            used, limit = memory.used, memory.limit
            yield GaugeMetricFamily("mixsieve_store_used_bytes", "The store's memory in use", used)
            yield GaugeMetricFamily("mixsieve_store_limit_bytes", "Its limit, or 0", limit)
        if census:
            yield from _job_metrics(census)


def _job_metrics(census: Census) -> Iterator[Metric]:
    yield GaugeMetricFamily("mixsieve_workers", "Live workers", len(census.workers))
    yield GaugeMetricFamily("mixsieve_jobs_running", "Jobs being run", census.running)
    queued = GaugeMetricFamily("mixsieve_jobs_queued", "Queue depth", labels=["lane"])
    for lane, depth in census.queued.items():
        queued.add_metric([lane], depth)
    yield queued

    counted = census.counters
    yield CounterMetricFamily("mixsieve_jobs_submitted", "Jobs accepted", counted["submitted"])
    yield CounterMetricFamily(
        "mixsieve_attempts_lost", "Attempts whose process died", counted["lost_attempts"]
    )
    yield CounterMetricFamily("mixsieve_parts_lost", "Parts that they held", counted["lost_parts"])
    yield GaugeMetricFamily("mixsieve_webhooks_pending", "Not yet delivered", census.webhooks)
    posts = CounterMetricFamily("mixsieve_webhook_posts", "Tries to deliver one", labels=["fate"])
    for fate in get_args(Fate):
        posts.add_metric([fate], counted[f"webhooks:{fate}"])
    yield posts
    finished = CounterMetricFamily("mixsieve_jobs_finished", "Outcomes", labels=["status"])
    for status in ("succeeded", "failed", "cancelled"):
        finished.add_metric([status], counted[status])
    yield finished

    bounds = [*census.bucket_bounds, "+Inf"]
    for name, meaning in (("wait", "Time spent queued"), ("run", "Time from start to outcome")):
        totals = accumulate(counted[f"{name}:{bound}"] for bound in bounds)
        yield HistogramMetricFamily(
            f"mixsieve_job_{name}_seconds",
            meaning,
            buckets=list(zip(bounds, totals, strict=True)),
            sum_value=counted[f"{name}:sum"],
        )
