"""Celery, set up to deliver calls to the two lanes and to do nothing else."""

import os
from typing import Any
from urllib.parse import quote, urlsplit

from celery import Celery
from kombu.entity import Queue
from kombu.utils.scheduling import round_robin_cycle
from redis.connection import parse_url

from mixsieve_service.process.settings import Settings
from mixsieve_service.store.connection import TIMEOUT_SECONDS
from mixsieve_service.store.records import LANES, key
from mixsieve_worker.board import Board, Seat

LONG_QUEUE = key("calls", "long")


def create_app(settings: Settings, board: Board, seat: Seat) -> Celery:
    # Celery lets these override any setting, but here they were meant for some other program.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]

    class OpenLanes(round_robin_cycle):
        """Listens to the long lane only while a long job would find a place."""

        def consume(self, n: int) -> list[str]:
            seat.pulse()  # Kombu asks before each wait for a message, which lasts a second.
            room = board.has_room_for_long_job()
            return [queue for queue in self.items[:n] if room or queue != LONG_QUEUE]

    # Declaring is a write, which a full store would refuse just when it needs draining.
    queues = [
        Queue(key("calls", lane), no_declare=True, no_ack=True)  # type: ignore[no-untyped-call]
        for lane in LANES
    ]
    app = Celery("mixsieve", fixups=[])  # Its one fix-up would load a Django project.
    app.conf.update(
        **_broker(settings.store_url),
        broker_connection_retry=False,
        broker_connection_retry_on_startup=False,
        broker_transport_options={
            "ack_emulation": False,  # The ledger redelivers; acknowledging would cost two fsyncs.
            "priority_steps": [0],
            "queue_order_strategy": OpenLanes,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "socket_keepalive": True,
        },
        accept_content=["json"],
        task_ignore_result=True,
        task_queues=queues,
        task_default_queue=LONG_QUEUE,
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=0,
    )
    return app


def _broker(url: str) -> dict[str, Any]:
    """Celery's settings for the server that redis-py finds at `url`. Kombu spells it otherwise."""
    parts: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    login = ":".join(quote(parts.get(name, ""), safe="") for name in ("username", "password"))
    database = parts.get("db", 0)
    if "path" in parts:
        address = f"redis+socket://{login}@{quote(parts['path'])}?virtual_host={database}"
        return {"broker_read_url": address}
    tls = {name: value for name, value in parts.items() if name.startswith("ssl_")}
    return {
        "broker_read_url": f"redis://{login}@{urlsplit(url).netloc.rpartition('@')[2]}/{database}",
        "broker_use_ssl": url.startswith("rediss://") and {"ssl_cert_reqs": "required", **tls},
    }
