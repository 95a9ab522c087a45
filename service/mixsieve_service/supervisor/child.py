"""One supervised process, started again whenever it ends."""

import ctypes
import logging
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from mixsieve_service.process import logs
from mixsieve_service.supervisor.directory import kill_group

PR_SET_PDEATHSIG = 1
# A child that fails at once would otherwise be restarted in a tight loop.
RESTART_SPACING_SECONDS = 1


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str]
    descriptors: Sequence[int] = ()
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    _next_start: float = field(default=0, init=False)

    def start_if_due(self) -> bool:
        if self.process is not None or time.monotonic() < self._next_start:
            return False
        self._next_start = time.monotonic() + RESTART_SPACING_SECONDS
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            pass_fds=self.descriptors,
            stdin=subprocess.DEVNULL,
            # Ctrl-C must reach the supervisor alone: the store has to outlive the worker.
            start_new_session=True,
            preexec_fn=_die_with_parent,
        )
        logs.event("child_started", process=self.name, child=self.process.pid)
        return True

    def collect_exit(self) -> int | None:
        """The exit code if the process has just ended; negative for a signal."""
        if self.process is None or (code := self.process.poll()) is None:
            return None
        logs.event("child_ended", logging.WARNING, process=self.name, exit_code=code)
        kill_group(self.process.pid)
        self.process = None
        return code

    def ask_to_stop(self) -> None:
        if self.process is not None:
            self.process.terminate()

    def await_stop(self, seconds: float) -> None:
        if self.process is not None:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(seconds)
            kill_group(self.process.pid)
            self.process.wait()
            self.process = None


def _die_with_parent() -> None:
    """Linux can end orphans at once. Elsewhere the next `serve` on the directory does."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
