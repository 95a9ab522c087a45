"""Named values of any size under one key, in chunks, so that no command stalls the store.

A bundle is a hash. Its field `NAME` holds a number of chunks, and `NAME:0`, `NAME:1`, … hold them.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from mixsieve_service.common.refusal import NotFound, StoreUnavailable
from mixsieve_service.store.connection import Store, Word
from mixsieve_service.store.records import key, new_id

# Just under 1 MiB: Redis adds a header, and its allocator rounds up to the next size class.
CHUNK_BYTES = 2**20 - 64
# Each batch costs an fsync, and holds up the store for some milliseconds.
BATCH_BYTES = 2**23
# Lua copies its arguments, so only this much goes through a script.
SCRIPT_BYTES = 2**18
# What a writer that was killed leaves behind goes after this long.
STAGING_SECONDS = 300


@dataclass(frozen=True)
class Staged:
    """A bundle on its way in. A script adds the `rest` and moves it into place with `adopt`."""

    place: dict[str, str | int]
    rest: list[Word]


@contextmanager
def staged(store: Store, values: Mapping[str, bytes]) -> Iterator[Staged]:
    """Write all but the last small batch, which travels with the script and shares its fsync."""
    staging = key("staging", new_id())
    fields = list(_fields(values))
    batch: list[Word] = []
    size, written = 0, False
    try:
        for number, (field, content) in enumerate(fields, 1):
            batch += (field, content)
            size += len(content)
            if size > (BATCH_BYTES if number < len(fields) else SCRIPT_BYTES):
                written = True
                store.together(("HSET", staging, *batch), ("EXPIRE", staging, STAGING_SECONDS))
                batch, size = [], 0
        yield Staged({"key": staging, "fields": len(fields)}, batch)
    finally:
        if written:
            with suppress(StoreUnavailable):
                store.command("UNLINK", staging)


def read(store: Store, bundle: str, name: str, thing: str) -> bytes:
    """One value of a bundle. `thing` names what is missing if it has gone meanwhile."""
    count, first = store.command("HMGET", bundle, name, f"{name}:0")
    chunks = [first]
    chunks += (store.command("HGET", bundle, f"{name}:{i}") for i in range(1, int(count or 0)))
    if None in chunks:
        raise NotFound(thing)
    return b"".join(chunks)


def _fields(values: Mapping[str, bytes]) -> Iterator[tuple[str, bytes | memoryview]]:
    for name, value in values.items():
        starts = range(0, max(len(value), 1), CHUNK_BYTES)
        yield name, b"%d" % len(starts)
        for index, start in enumerate(starts):
            yield f"{name}:{index}", memoryview(value)[start : start + CHUNK_BYTES]
