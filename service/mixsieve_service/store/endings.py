"""Wakes long polls. One subscription serves them all, so a poll holds no connection or thread."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from mixsieve_service.store.connection import TIMEOUT_SECONDS
from mixsieve_service.store.records import ENDINGS_CHANNEL

RECONNECT_SECONDS = 0.2


class Endings:
    def __init__(self, url: str) -> None:
        self._url = url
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

    async def listen(self) -> None:
        while True:
            with suppress(redis.RedisError, OSError):
                await self._subscribe()
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _subscribe(self) -> None:
        client = redis.asyncio.Redis.from_url(
            self._url,
            protocol=2,
            socket_timeout=None,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )
        async with client, client.pubsub() as subscription:
            await subscription.subscribe(ENDINGS_CHANNEL)
            async for message in subscription.listen():
                if message["type"] == "message":
                    self._wake(message["data"].decode())
                else:  # Just subscribed: any job may have ended unheard.
                    self._wake(*self._watchers)

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for event in self._watchers.get(job_id, ()):
                event.set()
