"""A process beside the pool for errands that may hang: posting webhooks, and deleting blobs."""

import asyncio
import logging
from contextlib import suppress
from datetime import UTC, datetime

import httpx
import orjson
from standardwebhooks import Webhook

from mixsieve.version import __version__
from mixsieve_service.common.refusal import Refusal
from mixsieve_service.process import logs
from mixsieve_service.process.settings import Settings
from mixsieve_service.store import bundles
from mixsieve_service.store.connection import Store
from mixsieve_service.store.outbox import Letter, Outbox
from mixsieve_worker.lifetime import begin_child

LOOK_SECONDS = 0.25
SWEEP_SECONDS = 1
POST_SECONDS = 10
# Posts in flight. So many that a dead receiver's do not hold up the others.
MAX_POSTS = 200
# After each failure; about three days in all.
RETRY_SECONDS = (1, 5, 30, 120, 600, 1800, 7200, 18_000, 36_000, 86_400, 86_400)


def run_errands(settings: Settings) -> None:
    begin_child(settings)
    try:
        asyncio.run(_errands(settings))
    except Exception as error:
        logs.failure("process_crashed", error)
        raise SystemExit(1) from None


async def _errands(settings: Settings) -> None:
    store = Store(settings.store_url, blob_url=settings.blob_url)
    await asyncio.gather(_sweep(store), Postman(Outbox(store), settings).run())


async def _sweep(store: Store) -> None:
    while store.blobs is not None:
        with suppress(Refusal):
            await asyncio.to_thread(bundles.sweep, store)
        await asyncio.sleep(SWEEP_SECONDS)


class Postman:
    def __init__(self, outbox: Outbox, settings: Settings) -> None:
        self._outbox = outbox
        self._settings = settings

    async def run(self) -> None:
        if not self._settings.webhook_hosts:
            return
        posts: set[asyncio.Task[None]] = set()
        limits = httpx.Limits(max_connections=MAX_POSTS)
        async with httpx.AsyncClient(limits=limits, timeout=None, follow_redirects=False) as client:
            while True:
                # The store is called in the loop: threads may all be waiting for a name server.
                with suppress(Refusal):
                    for letter in self._outbox.take(MAX_POSTS - len(posts), 1.5 * POST_SECONDS):
                        posts.add(asyncio.create_task(self._deliver(client, letter)))
                await asyncio.sleep(LOOK_SECONDS)
                posts = {post for post in posts if not post.done()}

    async def _deliver(self, client: httpx.AsyncClient, letter: Letter) -> None:
        fault = await self._post(client, letter)
        with suppress(Refusal):  # Then the letter falls due again.
            if fault is None:
                self._outbox.settle(letter, "delivered")
            elif letter.tries < len(RETRY_SECONDS):
                logs.event("webhook_failed", logging.WARNING, job=letter.id, why=fault)
                self._outbox.settle(letter, "failed", RETRY_SECONDS[letter.tries])
            else:
                logs.event("webhook_given_up", logging.ERROR, job=letter.id, why=fault)
                self._outbox.settle(letter, "given_up")

    async def _post(self, client: httpx.AsyncClient, letter: Letter) -> str | None:
        """What went wrong, in words that do not quote the URL."""
        url = letter.webhook["url"]
        if not self._settings.allows_webhook(url):
            return "the host is not listed on this worker"
        body, headers = _signed(letter)
        try:
            # The reply's body is never read, so its size cannot matter.
            async with (
                asyncio.timeout(POST_SECONDS),
                client.stream("POST", url, content=body, headers=headers) as reply,
            ):
                return None if reply.is_success else f"status {reply.status_code}"
        except Exception as error:
            return type(error).__name__


def _signed(letter: Letter) -> tuple[bytes, dict[str, str]]:
    event = {
        "type": f"job.{letter.status}",
        "timestamp": letter.finished_at,
        "data": {"id": letter.id, "status": letter.status},
    }
    body, now = orjson.dumps(event, option=orjson.OPT_UTC_Z), datetime.now(UTC)
    return body, {
        "Content-Type": "application/json",
        "User-Agent": f"mixsieve/{__version__}",
        "webhook-id": letter.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(letter.webhook["secret"]).sign(letter.id, now, body.decode()),
    }
