"""Finds a server that can open a data directory, or installs one for the user."""

import asyncio
import fcntl
import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import platformdirs

from mixsieve_service.common.refusal import StartupError
from mixsieve_service.process import logs
from mixsieve_service.store.connection import OLDEST_VERSION
from mixsieve_service.supervisor.append_log import snapshot_head

NAMES = ("valkey-server", "redis-server")
# Valkey forked from Redis 7.2. Every server since reads the snapshots of that time.
FORK_VERSION = (7, 2)
LAST_SHARED_FORMAT = 11
OLDEST_INSTALLED = (8, 0)


@dataclass(frozen=True)
class Server:
    name: str
    version: tuple[int, int]

    @classmethod
    def at(cls, binary: Path) -> Self | None:
        """Told by its banner, as Valkey also installs itself under Redis's name."""
        try:
            banner = subprocess.run([binary, "--version"], capture_output=True, text=True).stdout
        except OSError:
            return None
        version = re.search(r"v=(\d+)\.(\d+)", banner)
        if version is None or int(version[1]) < OLDEST_VERSION:
            return None
        name = "Redis" if banner.startswith("Redis") else "Valkey"
        return cls(name, (int(version[1]), int(version[2])))

    def __str__(self) -> str:
        return "{} {}.{}".format(self.name, *self.version)


@dataclass(frozen=True)
class Owner:
    """The server that wrote a directory, which signs its snapshot."""

    server: Server
    format: int

    @classmethod
    def of(cls, data_dir: Path) -> Self | None:
        pattern = rb"(?s)[A-Z]+(\d+).*?(valkey|redis)-ver.(\d+)\.(\d+)"
        if not (signed := re.match(pattern, snapshot_head(data_dir))):
            return None
        server = Server(signed[2].decode().title(), (int(signed[3]), int(signed[4])))
        return cls(server, int(signed[1]))

    def is_succeeded_by(self, server: Server) -> bool:
        return server.name == self.server.name and server.version >= self.server.version

    def is_readable_by(self, server: Server) -> bool:
        shared = self.format <= LAST_SHARED_FORMAT and server.version >= FORK_VERSION
        return shared or self.is_succeeded_by(server)


def store_binary(data_dir: Path) -> Path:
    owner = Owner.of(data_dir)
    on_path = (shutil.which(name, path=folder) for name in NAMES for folder in os.get_exec_path())
    found = _servers(Path(binary) for binary in on_path if binary)
    for binary, server in found.items():
        if owner is None or owner.is_succeeded_by(server):
            return binary
    cache = platformdirs.user_cache_path("mixsieve", ensure_exists=True)
    with (cache / "install.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        found |= _servers(sorted(cache.glob("valkey*/bin/valkey-server")))
        return _choose(found, owner) or _install_for(owner, cache)


def _servers(binaries: Iterable[Path]) -> dict[Path, Server]:
    return {binary: server for binary in binaries if (server := Server.at(binary))}


def _choose(found: dict[Path, Server], owner: Owner | None) -> Path | None:
    """The first of the owner's own kind, or else the first that can read what it wrote."""
    if owner is None:
        return next(iter(found), None)
    heirs = [binary for binary, server in found.items() if owner.is_succeeded_by(server)]
    readers = [binary for binary, server in found.items() if owner.is_readable_by(server)]
    return next(iter(heirs + readers), None)


def _install_for(owner: Owner | None, cache: Path) -> Path:
    need = "mixsieve needs Valkey, or Redis 7 or newer."
    oldest = OLDEST_INSTALLED
    if owner and owner.format > LAST_SHARED_FORMAT:
        need = f"The data directory was written by {owner.server}, and needs that or a newer one."
        if owner.server.name != "Valkey":
            raise StartupError("no_store", f"{need} Put its `redis-server` on PATH again.")
        oldest = owner.server.version
    version = "{}.{}".format(*oldest)
    prefix = cache / f"valkey-from-{version}"
    logs.event("store_installing", package="valkey-server", source="conda-forge")
    shutil.rmtree(prefix, ignore_errors=True)
    try:
        asyncio.run(_install(f"valkey-server >={version}", prefix))
    except Exception as error:  # Rattler's errors have no common base.
        raise StartupError(
            "no_store",
            f"{need} None is on PATH, and installing one from conda-forge failed ({error}). "
            "Install it with `apt install`, `brew install valkey` or `conda install -c "
            "conda-forge valkey-server`, or set MIXSIEVE_REDIS_URL to a running server.",
        ) from error
    return prefix / "bin" / "valkey-server"


async def _install(package: str, prefix: Path) -> None:
    import rattler  # Needed once for each user, so not worth loading at every start.

    packages = await rattler.solve(
        ["conda-forge"], [package], virtual_packages=rattler.VirtualPackage.detect()
    )
    await rattler.install(packages, prefix, show_progress=False)
