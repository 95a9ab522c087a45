"""Installs the peers once, into the user's cache, with no need for root."""

import asyncio
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import rattler
from platformdirs import user_cache_path

R_PACKAGES = ("r-mixsqp", "libblas * *openblas")
PYTHON_PACKAGES = ("npeb", "cvxpy", "scikit-learn")


class PeerError(Exception):
    """A peer could not be installed, failed, or ran out of time."""


def install_r() -> Path:
    """The `Rscript` of an R with mixsqp and OpenBLAS, from conda-forge."""
    return _installed("r", lambda prefix: asyncio.run(_create_r(prefix))) / "bin" / "Rscript"


def install_python_peers() -> Path:
    """The interpreter of a virtual environment with npeb and scikit-learn."""
    return _installed("python", _create_python) / "bin" / "python"


def _installed(name: str, create: Callable[[Path], None]) -> Path:
    prefix = user_cache_path("mixsieve") / "peers" / name
    # Neither kind of environment can be moved into place, so a marker tells a whole one.
    marker = prefix / ".complete"
    if not marker.exists():
        print(f"Installing peers into {prefix}", file=sys.stderr)
        shutil.rmtree(prefix, ignore_errors=True)
        try:
            create(prefix)
        except Exception as error:  # rattler's errors have no common root
            raise PeerError(f"could not be installed: {' '.join(str(error).split())}") from error
        marker.touch()
    return prefix


async def _create_r(prefix: Path) -> None:
    records = await rattler.solve(
        ["conda-forge"], R_PACKAGES, virtual_packages=rattler.VirtualPackage.detect()
    )
    await rattler.install(records, prefix, show_progress=False)


def _create_python(prefix: Path) -> None:
    subprocess.run([sys.executable, "-m", "venv", prefix], check=True)
    pip = [str(prefix / "bin" / "python"), "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, *PYTHON_PACKAGES], check=True, stdout=sys.stderr)
