"""The data directory: one `serve` at a time, and nothing left running from the one before."""

import fcntl
import json
import os
import signal
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from mixsieve_service.common.refusal import StartupError
from mixsieve_service.process import logs

PROCESSES_FILE = "processes.json"


@contextmanager
def occupied(data_dir: Path) -> Iterator[None]:
    """Hold the directory. The kernel frees the lock when this process ends, however it ends."""
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (data_dir / "serve.lock").open("w")
    except OSError as error:
        raise StartupError(
            "bad_data_dir",
            f"Cannot write to {data_dir} ({error.strerror}). Use another --data-dir.",
        ) from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StartupError(
                "data_dir_in_use",
                f"Another `mixsieve serve` is already using {data_dir}. Stop it, or use another "
                "--data-dir.",
            ) from None
        _end_leftovers(data_dir)
        yield


def note_processes(data_dir: Path, pids: Iterable[int]) -> None:
    """Write down our children, for the next `serve` in case this one is killed."""
    with suppress(psutil.Error, OSError):  # A full disk must not stop the supervisor.
        draft = data_dir / f"{PROCESSES_FILE}.new"
        draft.write_text(json.dumps({pid: psutil.Process(pid).create_time() for pid in pids}))
        draft.replace(data_dir / PROCESSES_FILE)


def kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _end_leftovers(data_dir: Path) -> None:
    """Two stores on one append-only file would corrupt it, so wait until the old one is gone."""
    try:
        noted = json.loads((data_dir / PROCESSES_FILE).read_text())
    except (FileNotFoundError, ValueError):
        return
    for pid, created in noted.items():
        with suppress(psutil.Error):
            process = psutil.Process(int(pid))
            # Process ids are reused. The time of creation tells ours from a stranger.
            if process.create_time() == created and process.status() != psutil.STATUS_ZOMBIE:
                logs.event("leftover_killed", child=process.pid)
                process.kill()
                kill_group(process.pid)
                while process.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(0.01)
