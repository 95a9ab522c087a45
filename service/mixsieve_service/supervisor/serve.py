"""Starts the three processes, keeps them running, and stops them in order."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx

from mixsieve_service.common.refusal import StartupError
from mixsieve_service.process import logs
from mixsieve_service.process.settings import PREFIX, Settings
from mixsieve_service.process.stopping import StopRequest
from mixsieve_service.supervisor import append_log
from mixsieve_service.supervisor.child import Child
from mixsieve_service.supervisor.directory import note_processes, occupied
from mixsieve_service.supervisor.embedded import embedded_store
from mixsieve_service.supervisor.listener import listen, local_url

TICK_SECONDS = 0.05
# Beyond the grace that running jobs get: time to requeue them, and to exit.
STOP_SECONDS = 5
# -P keeps a user's `numpy.py` in the working directory from being imported.
PYTHON = (sys.executable, "-P", "-m")
WORKER_COMMAND = (*PYTHON, "mixsieve_worker")


class Supervisor:
    def __init__(self, url: str, data_dir: Path, children: list[Child]) -> None:
        self.url = url
        self._data_dir = data_dir
        self._children = children
        self._stop = StopRequest()

    def wait_until_ready(self) -> bool:
        """False if asked to stop first."""
        has_store = any(child.name == "store" for child in self._children)
        if has_store and append_log.ends_abruptly(self._data_dir):
            self._mend_log()
        probe = httpx.Client(timeout=0.5, trust_env=False, headers={"Connection": "close"})
        while not self._stop.asked:
            if failed := self._tend():
                where = self._data_dir / "store.log" if failed.name == "store" else "the log above"
                raise StartupError("start_failed", f"The {failed.name} did not start. See {where}.")
            with suppress(httpx.TransportError):
                if probe.get(f"{self.url}/health/ready").is_success:
                    return True
            time.sleep(TICK_SECONDS)
        return False

    def run_until_stopped(self) -> None:
        while not self._stop.asked:
            self._tend()
            time.sleep(TICK_SECONDS)

    def _tend(self) -> Child | None:
        """Start what is not running. Returns a child that gave up by itself, if one just has."""
        failed = [child for child in self._children if (child.collect_exit() or 0) > 0]
        failed = [child for child in failed if not (child.name == "store" and self._mend_log())]
        started = [child for child in self._children if child.start_if_due()]
        if started:
            running = (child.process.pid for child in self._children if child.process)
            note_processes(self._data_dir, running)
        return failed[0] if failed else None

    def _mend_log(self) -> bool:
        try:
            return append_log.mend(self._data_dir)
        except OSError as error:  # Such as a full disk, which must not stop the supervisor.
            logs.event("store_log_not_mended", logging.ERROR, why=error.strerror)
            return False


@contextmanager
def supervised(settings: Settings) -> Iterator[Supervisor]:
    data_dir = settings.data_dir.expanduser().resolve()
    with ExitStack() as stack:
        stack.enter_context(occupied(data_dir))
        # Held here, so that connections wait, and are not refused, while the API restarts.
        listener = stack.enter_context(listen(settings))
        environment = child_environment(settings)
        stores = []
        if settings.redis_url is None:
            store = stack.enter_context(embedded_store(data_dir, settings.store_memory_bytes))
            environment[f"{PREFIX}REDIS_URL"] = store.url
            # Only here: with a store from outside, workers on other machines may need the blobs.
            environment[f"{PREFIX}BLOB_URL"] = settings.blob_url or (data_dir / "blobs").as_uri()
            stores.append(Child("store", store.command, os.environ))
        descriptor = listener.fileno()
        api_command = (*PYTHON, "mixsieve_service", "api", "--listener", str(descriptor))
        clients = [
            Child("api", api_command, environment, [descriptor]),
            Child("worker", WORKER_COMMAND, environment),
        ]
        try:
            yield Supervisor(local_url(listener), data_dir, stores + clients)
        finally:
            listener.close()
            _stop(clients, settings.shutdown_grace_seconds + STOP_SECONDS)
            _stop(stores, STOP_SECONDS)
            note_processes(data_dir, ())
            logs.event("stopped")


def child_environment(settings: Settings) -> dict[str, str]:
    """Our own environment, with what the command line's flags may have changed."""
    changed = {
        f"{PREFIX}{name.upper()}": str(getattr(settings, name))
        for name in ("host", "workers", "log_level")
    }
    return os.environ | changed


def _stop(children: list[Child], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for child in children:
        child.ask_to_stop()
    for child in children:
        child.await_stop(max(0, deadline - time.monotonic()))
