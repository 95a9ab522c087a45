"""Named values of any size under one key, in chunks, so that no command stalls the store.

A bundle is a hash. Its field `NAME` holds a number of chunks, and `NAME:0`, `NAME:1`, … hold them.
For a value that is kept in the bundle's blob, `NAME` holds `BLOB START SIZE`.
"""

import logging
import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from mixsieve_service.common.refusal import NotFound, Refusal, StoreFull, StoreUnavailable
from mixsieve_service.process import logs
from mixsieve_service.store.blobs import BlobMissing
from mixsieve_service.store.connection import TIMEOUT_SECONDS, Store, Word
from mixsieve_service.store.records import key, new_id

Field = tuple[str, bytes | memoryview]

# Lua copies its arguments, so only this much goes through a script.
SCRIPT_BYTES = 2**18
# Redis adds a header, and its allocator rounds up to the next size class.
CHUNK_BYTES = SCRIPT_BYTES - 64
# Each batch costs an fsync, and holds up the store for some milliseconds.
BATCH_BYTES = 2**23
# Batches grow only while they are this quick, so that a slow link stays within the time-out.
QUICK_SECONDS = TIMEOUT_SECONDS / 10
# What a writer that was killed leaves behind goes after this long.
STAGING_SECONDS = 300
# Bulk of more than this goes into a blob, where there is a place for blobs.
BLOB_BYTES = 2**20
# The writer of a blob gets further time for a link as slow as this.
SLOWEST_BYTES_PER_SECOND = 250_000


@dataclass(frozen=True)
class Staged:
    """A bundle on its way in. A script adds the `rest` and moves it into place with `adopt`."""

    place: dict[str, str | int]
    rest: list[Word]


@dataclass(frozen=True)
class Transfer:
    """Past the `deadline`, on the monotonic clock, it raises TimeoutError.

    With `overdraw`, it may take a full store somewhat past its limit. With `insist`, what cannot
    be written to a blob goes into Redis.
    """

    deadline: float = math.inf
    overdraw: bool = False
    insist: bool = False


ORDINARY = Transfer()


def admit(store: Store, values: Mapping[str, bytes], bulk: Mapping[str, bytes]) -> None:
    """Refuse new work if Redis has no room for its share of it."""
    store.admit(_size(values) + (0 if _goes_to_blob(store, bulk) else _size(bulk)))


@contextmanager
def staged(
    store: Store,
    values: Mapping[str, bytes],
    transfer: Transfer = ORDINARY,
    *,
    bulk: Mapping[str, bytes],
) -> Iterator[Staged]:
    """The `values` stay in Redis, and so does the `bulk` unless it is large."""
    place: dict[str, str | int] = {"bytes": _size(values) + _size(bulk)}
    with ExitStack() as stack:
        fields = _fields(bulk)
        if _goes_to_blob(store, bulk):
            try:
                place["blob"] = blob = stack.enter_context(_in_blob(store, bulk))
                fields = _references(blob, bulk)
            except Refusal as error:
                if not transfer.insist:
                    raise
                logs.event("blob_not_written", logging.WARNING, code=error.code)
        yield stack.enter_context(
            _in_redis(store, deque([*_fields(values), *fields]), place, transfer)
        )


@contextmanager
def _in_blob(store: Store, bulk: Mapping[str, bytes]) -> Iterator[str]:
    assert store.blobs is not None
    blob = new_id()
    seconds = STAGING_SECONDS + _size(bulk) / SLOWEST_BYTES_PER_SECOND
    store.run("list_blob", blob=blob, seconds=seconds)
    try:
        store.blobs.write(blob, list(bulk.values()))
        yield blob
    finally:
        with suppress(StoreUnavailable):
            store.run("discard_blob", blob=blob)


@contextmanager
def _in_redis(
    store: Store, fields: deque[Field], place: dict[str, str | int], transfer: Transfer
) -> Iterator[Staged]:
    """Write all but the last small batch, which travels with the script and shares its fsync."""
    staging = key("staging", new_id())
    place = place | {"key": staging, "fields": len(fields)}
    left = total = sum(len(content) for _, content in fields)
    batch_bytes = SCRIPT_BYTES
    try:
        while left > SCRIPT_BYTES:
            if (began := time.monotonic()) > transfer.deadline:
                raise TimeoutError
            batch, size = _take(fields, batch_bytes)
            try:
                store.together(("HSET", staging, *batch), ("EXPIRE", staging, STAGING_SECONDS))
            except StoreFull:
                if not (transfer.overdraw and store.can_overdraw(left)):
                    raise
                store.run("stage", batch, key=staging, seconds=STAGING_SECONDS)
            left -= size
            quick = time.monotonic() - began < QUICK_SECONDS
            batch_bytes = min(4 * size, BATCH_BYTES) if quick else size // 2
        yield Staged(place, [word for field in fields for word in field])
    finally:
        if total > SCRIPT_BYTES:
            with suppress(StoreUnavailable):
                store.command("UNLINK", staging)


def read(store: Store, bundle: str, name: str, thing: str) -> bytes:
    return b"".join(chunks(store, bundle, name, thing))


def chunks(store: Store, bundle: str, name: str, thing: str) -> Iterator[bytes]:
    """One value of a bundle. `thing` names what is missing if it has gone meanwhile."""
    count, first = store.command("HMGET", bundle, name, f"{name}:0")
    if count and not count.isdigit():
        if store.blobs is None:
            raise BlobMissing
        blob, start, size = count.decode().split()
        yield store.blobs.read(blob, int(start), int(size))
        return
    for index in range(int(count or 1)):
        chunk = store.command("HGET", bundle, f"{name}:{index}") if index else first
        if chunk is None:
            raise NotFound(thing)
        yield chunk


def sweep(store: Store) -> None:
    """Delete the blobs that nothing refers to any more."""
    assert store.blobs is not None
    if doomed := store.run("sweep"):
        for blob in doomed:
            store.blobs.delete(blob.decode())
        store.command("ZREM", key("blobs", "doomed"), *doomed)


def _size(values: Mapping[str, bytes]) -> int:
    return sum(map(len, values.values()))


def _goes_to_blob(store: Store, bulk: Mapping[str, bytes]) -> bool:
    return _size(bulk) > BLOB_BYTES and store.blobs is not None


def _references(blob: str, bulk: Mapping[str, bytes]) -> Iterator[Field]:
    start = 0
    for name, value in bulk.items():
        yield name, f"{blob} {start} {len(value)}".encode()
        start += len(value)


def _take(fields: deque[Field], about: int) -> tuple[list[Word], int]:
    """The words of the next fields, of `about` that many bytes but a chunk at least; their size."""
    words: list[Word] = []
    size = 0
    while fields and size < max(about, CHUNK_BYTES):
        name, content = fields.popleft()
        words += (name, content)
        size += len(content)
    return words, size


def _fields(values: Mapping[str, bytes]) -> Iterator[Field]:
    for name, value in values.items():
        starts = range(0, max(len(value), 1), CHUNK_BYTES)
        yield name, b"%d" % len(starts)
        for index, start in enumerate(starts):
            yield f"{name}:{index}", memoryview(value)[start : start + CHUNK_BYTES]
