"""The connection to Redis: runs the scripts, and turns outages into refusals."""

import hashlib
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import resources
from typing import Any

import orjson
import redis
from redis.backoff import NoBackoff
from redis.exceptions import NoScriptError, OutOfMemoryError, ReadOnlyError, ResponseError
from redis.retry import Retry

from mixsieve_service.common.refusal import StartupError, StoreFull, StoreUnavailable

Word = str | int | bytes | memoryview

# The scripts declare flags, which came with Redis 7.
OLDEST_VERSION = 7
TIMEOUT_SECONDS = 3
# After a time-out, calls fail at once for this long, so that they do not pile up behind it.
SILENCE_SECONDS = 1
# New work may fill this share of `maxmemory`. The rest is kept for the results of accepted jobs.
ADMISSION_SHARE = 0.7


class Store:
    """A thread-safe handle on the store. Nothing is retried here: a lost reply may hide a write."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._redis = redis.Redis.from_url(
            url,
            protocol=2,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            socket_read_size=2**19,
            retry=Retry(NoBackoff(), 0),
        )
        self._silent_until = -math.inf

    def command(self, *words: Word) -> Any:
        with self._refusals():
            return self._redis.execute_command(*words)  # type: ignore[no-untyped-call]

    def together(self, *commands: Sequence[Word]) -> None:
        """All or none. For bulk, which a script would copy in and out of Lua."""
        with self._refusals(), self._redis.pipeline() as transaction:
            for words in commands:
                transaction.execute_command(*words)  # type: ignore[no-untyped-call]
            transaction.execute()

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        if time.monotonic() < self._silent_until:
            raise StoreUnavailable
        try:
            yield
        except redis.TimeoutError as error:
            self._silent_until = time.monotonic() + SILENCE_SECONDS
            raise StoreUnavailable from error
        except (redis.ConnectionError, ReadOnlyError) as error:
            raise StoreUnavailable from error
        except OutOfMemoryError as error:
            raise StoreFull from error
        except ResponseError as error:
            if "MISCONF" in str(error) or "BUSY" in str(error):  # A bad disk; a stuck script.
                raise StoreUnavailable from error
            raise

    def run(self, script: str, payload: Sequence[Word] = (), /, **arguments: object) -> Any:
        """Run `lua/<script>.lua`, which sees `arguments` as `args`, without those that are None."""
        source, digest = _load(script)
        given = orjson.dumps({name: each for name, each in arguments.items() if each is not None})
        try:
            return self.command("EVALSHA", digest, 0, given, *payload)
        except NoScriptError:
            return self.command("EVAL", source, 0, given, *payload)

    def memory(self) -> tuple[int, int]:
        """Bytes in use, and the most allowed (0 for no limit)."""
        info = self.command("INFO", "memory")
        return info["used_memory"], info["maxmemory"]

    def admit(self, size: int) -> None:
        """Refuse `size` bytes of new work unless room for results remains."""
        used, limit = self.memory()
        if limit and used + size > ADMISSION_SHARE * limit:
            raise StoreFull

    def weaknesses(self) -> list[str]:
        """The settings that the server lacks, and without which an accepted job can be lost."""
        info = self.command("INFO")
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

    def close(self) -> None:
        self._redis.close()


@cache
def _load(script: str) -> tuple[str, str]:
    """A script's source, with the prelude put in after its line of flags, and its digest."""
    folder = resources.files(__package__) / "lua"
    flags, body = (folder / f"{script}.lua").read_text("utf-8").split("\n", 1)
    source = "\n".join((flags, (folder / "prelude.lua").read_text("utf-8"), body))
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
