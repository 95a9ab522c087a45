"""Has the solver's inner loops compiled ahead of users' jobs, by a process that yields to all."""

import atexit
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

import mixsieve
from mixsieve_service.process import logs
from mixsieve_service.process.settings import Settings
from mixsieve_worker.board import Board
from mixsieve_worker.lifetime import begin_child

LOWEST_PRIORITY = 19


def provide_cache(settings: Settings) -> None:
    """Processes share compiled code through a folder. Give numba one if it would find none."""
    usual = Path(mixsieve.__file__).parent, platformdirs.user_cache_path("numba")
    if os.environ.get("NUMBA_CACHE_DIR") or any(map(_is_writable, usual)):
        return
    folder = settings.data_dir / "compiled"
    if not _is_writable(folder):
        folder = Path(tempfile.mkdtemp(prefix="mixsieve-"))  # Private, since its code is run.
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)


def compile_ahead(settings: Settings, board: Board) -> None:
    begin_child(settings)
    os.nice(LOWEST_PRIORITY)
    began = time.monotonic()
    try:
        mixsieve.warm_up()
    except Exception as error:
        logs.failure("process_crashed", error)
        raise SystemExit(1) from None
    board.is_compiled.value = True
    logs.event("loops_compiled", seconds=round(time.monotonic() - began, 1))


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)
