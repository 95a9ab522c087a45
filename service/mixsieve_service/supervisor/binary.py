"""Finds a Redis-protocol server on this machine, or installs one for the user."""

import asyncio
import fcntl
import re
import shutil
import subprocess
from pathlib import Path

import platformdirs

from mixsieve_service.common.refusal import StartupError
from mixsieve_service.process import logs
from mixsieve_service.store.connection import OLDEST_VERSION

NAMES = ("valkey-server", "redis-server")


def store_binary() -> Path:
    for name in NAMES:
        if (found := shutil.which(name)) and _is_usable(Path(found)):
            return Path(found)
    cache = platformdirs.user_cache_path("mixsieve", ensure_exists=True)
    prefix = cache / "valkey"
    binary = prefix / "bin" / "valkey-server"
    with (cache / "install.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _is_usable(binary):
            logs.event("store_installing", package="valkey-server", source="conda-forge")
            shutil.rmtree(prefix, ignore_errors=True)
            try:
                asyncio.run(_install(prefix))
            except Exception as error:  # Rattler's errors have no common base.
                raise StartupError(
                    "no_store",
                    "mixsieve needs Valkey, or Redis 7 or newer. None is on PATH, and installing "
                    f"one from conda-forge failed ({error}). Install it with `apt install "
                    "redis-server`, `brew install valkey` or `conda install -c conda-forge "
                    "valkey-server`, or set MIXSIEVE_REDIS_URL to a running server.",
                ) from error
    return binary


def _is_usable(binary: Path) -> bool:
    try:
        banner = subprocess.run([binary, "--version"], capture_output=True, text=True).stdout
    except OSError:
        return False
    version = re.search(r"v=(\d+)", banner)
    return version is not None and int(version[1]) >= OLDEST_VERSION


async def _install(prefix: Path) -> None:
    import rattler  # Needed once for each user, so not worth loading at every start.

    packages = await rattler.solve(
        ["conda-forge"], ["valkey-server >=8"], virtual_packages=rattler.VirtualPackage.detect()
    )
    await rattler.install(packages, prefix, show_progress=False)
