"""The connection to Redis: runs the scripts, and turns outages into refusals."""

import hashlib
import logging
import math
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import resources
from typing import Any

import orjson
import redis
from redis.backoff import NoBackoff
from redis.exceptions import (
    NoPermissionError,
    NoScriptError,
    OutOfMemoryError,
    ReadOnlyError,
    ResponseError,
)
from redis.retry import Retry

from mixsieve_service.common.refusal import Refusal, StartupError, StoreFull, StoreUnavailable
from mixsieve_service.process import logs
from mixsieve_service.store.blobs import Blobs, open_blobs

Word = str | int | bytes | memoryview

# The scripts declare flags, which came with Redis 7.
OLDEST_VERSION = 7
TIMEOUT_SECONDS = 3
# After a time-out, calls fail at once for this long, so that they do not pile up behind it.
SILENCE_SECONDS = 1
# New work may fill this share of `maxmemory`. The rest is kept for the results of accepted jobs.
ADMISSION_SHARE = 0.7
# Rather than be lost, finished fits may fill this share.
OVERDRAWN_SHARE = 1.25


# Replies of a server that is up, but will not serve us now: it is a replica, lacks replicas, has a
# bad disk or a stuck script, or forbids the command (in Redis 7.0's and in later words).
_NOT_SERVING = re.compile(
    r"\b(MASTERDOWN|NOREPLICAS|MISCONF|BUSY|ACL failure|user executing the script)\b"
)


@dataclass(frozen=True)
class Memory:
    """In bytes. A `limit` of 0 is none."""

    used: int
    limit: int
    when_empty: int


class Store:
    """A thread-safe handle on the store. Nothing is retried here: a lost reply may hide a write."""

    def __init__(
        self, url: str, on_call: Callable[[], None] = lambda: None, blob_url: str | None = None
    ) -> None:
        self.url = url
        self._blob_url = blob_url
        self._on_call = on_call
        self._redis = self._connect()
        self._silent_until = -math.inf
        self._last_refusal = ""

    @cached_property
    def blobs(self) -> Blobs | None:
        """Opened on first use, since a bucket's client does not survive a fork."""
        return open_blobs(self._blob_url) if self._blob_url else None

    def _connect(self) -> redis.Redis:
        return redis.Redis.from_url(
            self.url,
            protocol=2,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            socket_read_size=2**19,
            retry=Retry(NoBackoff(), 0),
        )

    def reconnect(self) -> None:
        """After a failover the address leads to the new primary, but open connections do not."""
        stale, self._redis = self._redis, self._connect()
        stale.connection_pool.disconnect(inuse_connections=False)

    def command(self, *words: Word) -> Any:
        with self._client() as client:
            return client.execute_command(*words)  # type: ignore[no-untyped-call]

    def scan(self, pattern: str) -> list[str]:
        with self._client() as client:
            return [name.decode() for name in client.scan_iter(pattern, count=1000)]

    def together(self, *commands: Sequence[Word]) -> None:
        """All or none. For bulk, which a script would copy in and out of Lua."""
        with self._client() as client, client.pipeline() as transaction:
            for words in commands:
                transaction.execute_command(*words)  # type: ignore[no-untyped-call]
            transaction.execute()

    @contextmanager
    def _client(self) -> Iterator[redis.Redis]:
        self._on_call()
        if time.monotonic() < self._silent_until:
            raise StoreUnavailable
        client = self._redis
        try:
            yield client
        except redis.TimeoutError as error:
            self._silent_until = time.monotonic() + SILENCE_SECONDS
            self.reconnect()
            raise StoreUnavailable from error
        except redis.ConnectionError as error:
            raise StoreUnavailable from error
        except OutOfMemoryError as error:
            raise StoreFull from error
        except ResponseError as error:
            # A transaction's error quotes its command, and with it users' data.
            reason = str(error).rpartition("caused error: ")[2][:200]
            if isinstance(error, ReadOnlyError | NoPermissionError) or _NOT_SERVING.search(reason):
                self._note_refusal(reason)
                if not isinstance(error, NoPermissionError):
                    self.reconnect()
                raise StoreUnavailable from error
            raise

    def _note_refusal(self, reason: str) -> None:
        if reason != self._last_refusal:
            logs.event("store_refused", logging.WARNING, reason=reason)
        self._last_refusal = reason

    def run(self, script: str, payload: Sequence[Word] = (), /, **arguments: object) -> Any:
        """Run `lua/<script>.lua`, which sees `arguments` as `args`, without those that are None."""
        source, digest = _load(script)
        given = orjson.dumps({name: each for name, each in arguments.items() if each is not None})
        try:
            return self.command("EVALSHA", digest, 0, given, *payload)
        except NoScriptError:
            return self.command("EVAL", source, 0, given, *payload)

    def memory(self) -> Memory | None:
        """None if the server does not tell."""
        if info := self._info("memory"):
            empty = info.get("used_memory_startup", 0)
            return Memory(info["used_memory"], info.get("maxmemory", 0), empty)
        return None

    def admit(self, size: int) -> None:
        """Refuse `size` bytes of new work unless room for results remains."""
        memory = self.memory()
        if memory is None or memory.limit == 0:
            return
        room = int(ADMISSION_SHARE * memory.limit)
        if size > room - memory.when_empty > 0:
            raise Refusal(
                413,
                "limit_exceeded",
                f"The table takes {size:,} bytes, and even an empty store has room for only "
                f"{room - memory.when_empty:,}. Leave out the rows and columns you do not need, or "
                "have the operator raise the store's `maxmemory` (MIXSIEVE_STORE_MEMORY_BYTES).",
            )
        if memory.used + size > room:
            raise StoreFull

    def can_overdraw(self, size: int) -> bool:
        memory = self.memory()
        if memory is None or memory.limit == 0:
            return True
        return memory.used + size <= OVERDRAWN_SHARE * memory.limit

    def weaknesses(self) -> list[str] | None:
        """The settings that the server lacks, without which a job can be lost. None if untold."""
        if not (info := self._info()):
            return None
        if int(str(info["redis_version"]).split(".")[0]) < OLDEST_VERSION:
            raise StartupError(
                "store_too_old",
                f"The store is Redis {info['redis_version']}. mixsieve needs Valkey, or Redis "
                f"{OLDEST_VERSION} or newer.",
            )
        wanted = {
            "appendonly yes": info.get("aof_enabled") == 1,
            "maxmemory-policy noeviction": info.get("maxmemory_policy") == "noeviction",
        }
        return [setting for setting, holds in wanted.items() if not holds]

    def _info(self, *sections: str) -> dict[str, Any] | None:
        with self._client() as client:
            try:
                return client.info(*sections)
            except ResponseError:  # Forbidden or renamed, as hosted servers may have it.
                return None

    def close(self) -> None:
        self._redis.close()


@cache
def _load(script: str) -> tuple[str, str]:
    """A script's source, with the prelude put in after its line of flags, and its digest."""
    folder = resources.files(__package__) / "lua"
    flags, body = (folder / f"{script}.lua").read_text("utf-8").split("\n", 1)
    prelude = sorted((folder / "prelude").iterdir(), key=lambda file: file.name)
    source = "\n".join((flags, *(file.read_text("utf-8") for file in prelude), body))
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
