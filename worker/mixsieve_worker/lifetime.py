"""What every child of the keeper does first."""

import multiprocessing
import os
import signal
import threading

from mixsieve_service.process import logs
from mixsieve_service.process.settings import Settings


def begin_child(settings: Settings) -> None:
    logs.configure(settings, "worker")
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the keeper to act on.
    threading.Thread(target=_exit_with_keeper, daemon=True).start()


def _exit_with_keeper() -> None:
    """Nobody renews an orphan's lease, so its job will be run elsewhere."""
    if keeper := multiprocessing.parent_process():
        keeper.join()
        os._exit(1)
