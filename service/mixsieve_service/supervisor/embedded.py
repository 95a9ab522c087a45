"""The store that `mixsieve serve` runs for itself: private, durable, and never evicting."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from mixsieve_service.supervisor.binary import store_binary

# A socket's path may have 103 bytes on macOS, and 107 on Linux.
MAX_SOCKET_PATH = 100


@dataclass(frozen=True)
class EmbeddedStore:
    command: list[str]
    url: str


@contextmanager
def embedded_store(data_dir: Path, memory_bytes: int) -> Iterator[EmbeddedStore]:
    """How to start and reach a store that keeps its files in `data_dir`."""
    with _socket_path(data_dir) as socket:
        options = {
            "port": 0,
            "unixsocket": socket,
            "unixsocketperm": 600,
            "dir": data_dir,
            "logfile": data_dir / "store.log",
            "loglevel": "warning",
            "save": "",
            "appendonly": "yes",
            # With `everysec`, even a plain kill can lose a job that was already accepted.
            "appendfsync": "always",
            # The server would drop a torn end with no copy. `append_log.mend` keeps one.
            "aof-load-truncated": "no",
            # Rewriting the log copies all data: not worth it until the log is large.
            "auto-aof-rewrite-min-size": "256mb",
            "rdbcompression": "no",
            "maxmemory": memory_bytes,
            "maxmemory-policy": "noeviction",
        }
        words = [word for name, value in options.items() for word in (f"--{name}", str(value))]
        command = [str(store_binary(data_dir)), *words]
        yield EmbeddedStore(command, f"unix://{quote(str(socket))}")


@contextmanager
def _socket_path(data_dir: Path) -> Iterator[Path]:
    path = data_dir / "store.sock"
    if len(bytes(path)) <= MAX_SOCKET_PATH:
        yield path
    else:
        # Not $TMPDIR, which may be too long itself. The folder is the user's alone.
        with tempfile.TemporaryDirectory(prefix="mixsieve-", dir="/tmp") as folder:
            yield Path(folder) / path.name
