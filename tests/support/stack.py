"""The service as real processes: all under `mixsieve serve`, or each started on its own."""

import atexit
import json
import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from mixsieve_service.common.refusal import StoreUnavailable
from mixsieve_service.store.connection import Store
from mixsieve_service.supervisor.embedded import embedded_store

Found = TypeVar("Found")
Json = dict[str, Any]

COMMAND = (sys.executable, "-m", "mixsieve_service")
# Only ever reached by a failure, so it can be generous enough for a loaded machine.
PATIENCE_SECONDS = 60


def until(look: Callable[[], Found | None], seconds: float = PATIENCE_SECONDS) -> Found:
    """The first true value that `look` gives. Not getting through counts as not yet."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, StoreUnavailable, psutil.NoSuchProcess):
            if found := look():
                return found
        time.sleep(0.03)
    raise TimeoutError(f"Still false after {seconds} s: {look}")


def free_port() -> int:
    """A port that a server can bind, but that the kernel gives to no test running beside us."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    atexit.register(holder.close)
    return int(holder.getsockname()[1])


def environment(**settings: object) -> dict[str, str]:
    """Our environment with exactly these settings, whatever the developer's shell has set."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("MIXSIEVE_")}
    settings = {"warm_up": False} | settings  # It costs each worker a second or two.
    return kept | {f"MIXSIEVE_{name.upper()}": str(value) for name, value in settings.items()}


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Deployment:
    """A folder, a port and settings (named as in `Settings`), and the processes that use them."""

    def __init__(self, folder: Path, **settings: object) -> None:
        self.folder = folder
        self.data_dir = folder / "data"
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.settings = {"port": port, "data_dir": self.data_dir, **settings}
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE_SECONDS, trust_env=False)
        self._started: list[psutil.Popen] = []
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            print(self.log(), file=sys.stderr)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.http.close()
        for process in reversed(self._started):
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGCONT)
                process.terminate()
            process.wait(PATIENCE_SECONDS)
        self._exits.close()

    def start(self) -> None:
        raise NotImplementedError

    def spawn(self, *command: str, **settings: object) -> psutil.Popen:
        with (self.folder / "log").open("ab") as log:
            process = psutil.Popen(
                command, env=environment(**self.settings | settings), stdout=log, stderr=log
            )
        self._started.append(process)
        return process

    def await_ready(self, process: psutil.Popen) -> None:
        until(lambda: process.poll() is not None or self.http.get("/health/ready").is_success)
        if process.returncode is not None:
            raise RuntimeError(f"It exited with {process.returncode}:\n{self.log()}")

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def events(self, name: str, **fields: object) -> list[Json]:
        lines = (line for line in self.log().splitlines() if line[:1] + line[-1:] == "{}")
        wanted = {"event": name, **fields}.items()
        return [event for event in map(json.loads, lines) if wanted <= event.items()]

    def metrics(self) -> dict[tuple[str, ...], float]:
        """Each sample, by its name and its labels' values."""
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return {(each.name, *each.labels.values()): each.value for each in samples}

    def submit(self, request: Json, **options: Any) -> str:
        reply = self.http.post("/v1/jobs", json=request, **options)
        assert reply.status_code == 202, reply.text
        return str(reply.json()["id"])

    def upload(self, content: bytes, **options: Any) -> str:
        reply = self.http.post("/v1/datasets", content=content, **options)
        assert reply.status_code == 201, reply.text
        return str(reply.json()["id"])

    def job(self, job_id: str, wait: float = 0) -> Json:
        """The job. While the store is down it is a problem, whose `status` is 503."""
        reply = self.http.get(f"/v1/jobs/{job_id}", params={"wait": wait})
        assert reply.status_code in (200, 503), reply.text
        return dict(reply.json())

    def outcome(self, job_id: str, seconds: float = PATIENCE_SECONDS) -> Json:
        def ended() -> Json | None:
            job = self.job(job_id, wait=5)
            return job if job.get("finished_at") else None

        return until(ended, seconds)

    def run(self, request: Json) -> Json:
        return self.outcome(self.submit(request))

    def runner(self, job_id: str, attempt: int = 1) -> psutil.Process:
        """The pool process of this attempt, once it has reported progress."""
        until(lambda: (job := self.job(job_id)).get("progress") and job["attempts"] == attempt)
        return psutil.Process(self.events("job_started", job=job_id)[-1]["pid"])


class Stack(Deployment):
    """`mixsieve serve`."""

    program: tuple[str, ...] = COMMAND

    def start(self) -> None:
        self.supervisor = self.spawn(*self.program, "serve")
        self.await_ready(self.supervisor)

    def child(self, name: str) -> psutil.Process:
        """The living `api`, `worker` or `store`."""

        def look() -> psutil.Process | None:
            process = psutil.Process(self.events("child_started", process=name)[-1]["child"])
            return process if is_alive(process) else None

        return until(look)


class Cluster(Deployment):
    """The commands of docker-compose.yml: a store, `mixsieve api` and `mixsieve worker`."""

    def start(self) -> None:
        self.start_store()
        self.worker = self.spawn(*COMMAND, "worker")
        self.api = self.spawn(*COMMAND, "api")
        self.await_ready(self.api)

    def start_store(self, *options: str) -> None:
        self.data_dir.mkdir(exist_ok=True)
        embedded = self._exits.enter_context(embedded_store(self.data_dir, 2**30))
        self.settings["redis_url"] = embedded.url
        self.store_process = self.spawn(*embedded.command, *options)
        self.store = Store(embedded.url)
        until(lambda: self.store.command("PING"))

    def key_names(self) -> set[str]:
        return {name.decode() for name in self.store.command("KEYS", "*")}


class BareStore(Cluster):
    """A store alone, to which a test may add an API or a worker."""

    def start(self) -> None:
        self.start_store()
