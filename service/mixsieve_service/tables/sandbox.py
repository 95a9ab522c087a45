"""Runs native parsers in a child process, so that a crash, a bomb or a hang ends only that.

A fork would inherit the locks of Polars' threads, so the child is a new interpreter. That takes
most of a second to start, so it stays for the next file. Only JSON and bytes cross the socket.
"""

import os
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from queue import LifoQueue

import orjson
import psutil

from mixsieve.errors import Fault, InputError
from mixsieve_service.common.limits import MIB, LimitError, Limits
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.tables.grid import unreadable
from mixsieve_service.tables.table import Table

_MOST_CHILDREN = 4
_DEADLINE_SECONDS = 300
_IDLE_SECONDS = 600
_MOST_IDLE_MEMORY = 512 * MIB
# Each thread's stack counts against the cap.
_ENVIRONMENT = {"POLARS_MAX_THREADS": "4", "OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"}
_COMMAND = "from mixsieve_service.tables import reader, sandbox; sandbox.serve(reader.read_native)"


class _Child:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _COMMAND],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ENVIRONMENT,
                start_new_session=True,
            )
        # If the child cannot start, this raises: the fault is not the file's.
        self.connection.recv_bytes()
        self.last_used = time.monotonic()

    def is_ready(self) -> bool:
        # The margin keeps a file from reaching a child that is about to leave.
        recent = time.monotonic() - self.last_used < _IDLE_SECONDS - 10
        return recent and self.process.poll() is None

    def read(self, raw: bytes, options: ReadOptions, limits: Limits) -> Table | None:
        own_limits = limits.model_dump(include=set(Limits.model_fields))
        request = [options.model_dump(), own_limits, _DEADLINE_SECONDS]
        try:
            self.connection.send_bytes(orjson.dumps(request))
            self.connection.send_bytes(raw)
            reply = self.connection.recv_bytes()
        except (EOFError, OSError):
            self.end()
            return None
        self.last_used = time.monotonic()
        if psutil.Process(self.process.pid).memory_info().rss > _MOST_IDLE_MEMORY:
            self.end()
        if reply.startswith(b"{"):
            fields = orjson.loads(reply)
            faults = [Fault(**fault) for fault in fields["faults"]]
            kind = LimitError if "status" in fields else InputError
            error = kind(fields["code"], fields["detail"], faults)
            vars(error).update(fields, faults=error.faults)
            raise error
        return Table.from_bytes(reply) if reply else None

    def end(self) -> None:
        self.connection.close()
        self.process.wait()


# Last in, first out: a second child starts only while the first is busy.
_children: LifoQueue[_Child | None] = LifoQueue()
for _ in range(_MOST_CHILDREN):
    _children.put(None)


def read_in_sandbox(raw: bytes, options: ReadOptions, limits: Limits, if_failed: str) -> Table:
    """`if_failed` is the refusal for a parser that fails, crashes or passes its caps."""
    child = _children.get()
    try:
        if child is None or not child.is_ready():
            child = _Child()
        table = child.read(raw, options, limits)
    finally:
        _children.put(child)
    if table is None:
        raise unreadable(if_failed)
    return table


def cap_memory(expected: int, limits: Limits) -> None:
    """In the child: allow the bytes that the table is `expected` to take, and room for its text."""
    if sys.platform == "linux":
        allowed = min(expected + limits.max_unpacked_bytes + 256 * MIB, limits.max_memory_bytes)
        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        cap = psutil.Process().memory_info().data + max(allowed, 256 * MIB)
        resource.setrlimit(resource.RLIMIT_DATA, (cap if hard < 0 else min(cap, hard), hard))


def serve(read: Callable[[bytes, ReadOptions, Limits], Table]) -> None:
    """The child's life. It ends when the parent hangs up, or has long sent nothing."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    uncapped = resource.getrlimit(resource.RLIMIT_DATA)
    parent = Connection(sys.stdin.fileno())
    parent.send_bytes(b"ready")
    while parent.poll(_IDLE_SECONDS):
        options, given_limits, deadline = orjson.loads(parent.recv_bytes())
        limits = Limits(**given_limits)
        raw = parent.recv_bytes()
        cap_memory(0, limits)
        # With no handler, the alarm ends the process even inside native code.
        signal.alarm(deadline)
        try:
            reply = read(raw, ReadOptions(**options), limits).to_bytes()
        except InputError as error:
            reply = orjson.dumps(vars(error))
        except Exception:
            # Each parser has its own errors for a damaged file. An empty reply stands for all.
            reply = b""
        signal.alarm(0)
        resource.setrlimit(resource.RLIMIT_DATA, uncapped)
        parent.send_bytes(reply)
        del raw, reply
