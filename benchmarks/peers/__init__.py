"""Other solvers, each run with its defaults in a process and an environment of its own.

A peer times its own solve, so neither its start-up nor the passing of data counts against it.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.peers.install import PeerError, install_python_peers, install_r
from benchmarks.peers.release import Call, Outcome
from mixsieve.core.arrays import Floats

SCRIPTS = Path(__file__).parent
RELEASE = "1bf4e69"
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS")

__all__ = ["Call", "Outcome", "PeerError", "PeerFit", "Peers"]


@dataclass(frozen=True)
class PeerFit:
    version: str
    seconds: float
    masses: Floats  # (k,)
    atoms: Floats  # (k, p); for a likelihood matrix, the columns' indices
    covariance: Floats  # (p, p)


@dataclass(frozen=True)
class Peers:
    """Without `rscript` or `python`, that environment is installed into the user's cache."""

    threads: int
    timeout: float
    rscript: Path | None = None
    python: Path | None = None

    def mixsqp(self, matrix: Floats) -> PeerFit:
        """Masses for a likelihood matrix (n, m)."""
        rscript = self.rscript or install_r()
        with tempfile.TemporaryDirectory() as folder:
            source, answer = Path(folder, "matrix"), Path(folder, "answer")
            matrix.tofile(source)
            self._run(rscript, SCRIPTS / "mixsqp.R", source, *matrix.shape, answer)
            version, seconds, *masses = answer.read_text().split()
        columns = np.arange(len(masses), dtype=float)[:, None]
        return PeerFit(version, float(seconds), np.array(masses, dtype=float), columns, np.eye(1))

    def npeb(self, values: Floats) -> PeerFit:
        """Atoms and masses for rows (n, p) with errors N(0, I)."""
        return self._run_python("npeb", values)

    def gaussian_mixture(self, values: Floats, components: int) -> PeerFit:
        """scikit-learn's mixture with one common covariance, the best of ten starts."""
        return self._run_python("scikit-learn", values, components)

    def release(self, call: Call) -> Outcome:
        """The call in release 1.0.0, which is taken from this clone's history."""
        with tempfile.TemporaryDirectory() as folder:
            source, archive = f"{folder}/call.npz", f"{folder}/release.tar"
            self._run("git", "-C", SCRIPTS.parents[1], "archive", "-o", archive, RELEASE, "solver")
            self._run("tar", "-xf", archive, "-C", folder)
            call.save(source)
            command = sys.executable, SCRIPTS / "release.py", source, self.threads
            return Outcome(*json.loads(self._run(*command, PYTHONPATH=f"{folder}/solver")))

    def _run_python(self, peer: str, values: Floats, *arguments: object) -> PeerFit:
        python = self.python or install_python_peers()
        with tempfile.TemporaryDirectory() as folder:
            source, answer = Path(folder, "values.npy"), Path(folder, "answer.npz")
            np.save(source, values)
            self._run(python, SCRIPTS / "python_peer.py", peer, source, answer, *arguments)
            with np.load(answer) as saved:
                return PeerFit(
                    str(saved["version"]),
                    float(saved["seconds"]),
                    saved["masses"],
                    saved["atoms"],
                    saved["covariance"],
                )

    def _run(self, *command: object, **variables: str) -> str:
        try:
            finished = subprocess.run(
                list(map(str, command)),
                env=os.environ | dict.fromkeys(THREAD_VARIABLES, str(self.threads)) | variables,
                capture_output=True,
                text=True,
                timeout=self.timeout,
            )
        except subprocess.TimeoutExpired:
            raise PeerError(f"no answer in {self.timeout:g} s") from None
        except OSError as error:
            raise PeerError(f"could not be started: {error}") from error
        if finished.returncode:
            reason = " ".join(finished.stderr.split())[-200:]
            raise PeerError(f"failed with status {finished.returncode}: {reason}")
        return finished.stdout
