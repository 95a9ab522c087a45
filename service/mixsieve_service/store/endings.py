"""Wakes long polls. One subscription serves them all, so a poll holds no connection or thread."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis.asyncio
from redis.asyncio.client import PubSub
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import NoPermissionError

from mixsieve_service.store.connection import TIMEOUT_SECONDS, Store
from mixsieve_service.store.records import ENDINGS_CHANNEL

RECONNECT_SECONDS = 0.2
SUBSCRIBED_SECONDS = 10.0
UNSUBSCRIBED_SECONDS = 0.25
PROBE_SECONDS = 1
# Writes nothing, but says that it may, so a replica refuses it.
WRITE_PROBE = "#!lua flags=allow-oom\nreturn 1"


class Endings:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._subscribed = False
        self._watchers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self.closed = False

    @contextmanager
    def watch(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that is set whenever the job may have ended. Enter this before reading it."""
        event = asyncio.Event()
        self._watchers[job_id].add(event)
        try:
            yield event
        finally:
            self._watchers[job_id].discard(event)
            if not self._watchers[job_id]:
                del self._watchers[job_id]

    def close(self) -> None:
        """Let every long poll answer now, since the server is stopping."""
        self.closed = True
        self._wake(*self._watchers)

    @property
    def patience(self) -> float:
        """Seconds after which a poll should look again, since an ending may go unheard."""
        return SUBSCRIBED_SECONDS if self._subscribed else UNSUBSCRIBED_SECONDS

    async def listen(self) -> None:
        while True:
            with suppress(redis.RedisError, OSError):
                await self._follow_primary()
            # The store's other connections may lead to a demoted server too, and read stale jobs.
            self._store.reconnect()
            self._subscribed = False
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _follow_primary(self) -> None:
        client = redis.asyncio.Redis.from_url(
            self._store.url,
            protocol=2,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )
        async with client, client.pubsub() as subscription:
            await client.ping()  # Opens the probe's connection to the same server.
            await subscription.subscribe(ENDINGS_CHANNEL)
            while True:
                with suppress(NoPermissionError):
                    await self._hear(subscription, time.monotonic() + PROBE_SECONDS)
                await client.eval(WRITE_PROBE, 0)

    async def _hear(self, subscription: PubSub, until: float) -> None:
        while (left := until - time.monotonic()) > 0:
            match await subscription.get_message(timeout=left):
                case {"type": "message", "data": job_id}:
                    self._wake(job_id.decode())
                case {"type": "subscribe"}:  # Until now, any job may have ended unheard.
                    self._subscribed = True
                    self._wake(*self._watchers)

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for event in self._watchers.get(job_id, ()):
                event.set()
