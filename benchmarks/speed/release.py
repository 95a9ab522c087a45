"""Fits in several dimensions, beside release 1.0.0 from this clone's history."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import mixsieve as ms
from benchmarks import datasets
from benchmarks.peers import SCRIPTS, THREAD_VARIABLES
from benchmarks.report import duration, factor, print_table, timed
from benchmarks.speed.session import Session
from mixsieve.core.arrays import Floats

RELEASE = "1bf4e69"


def beside_release(session: Session) -> None:
    values, errors = datasets.ring_with_errors(10_000)
    cases: dict[str, dict[str, Floats]] = {
        **{f"Ring, n = {n:,}": {"value": datasets.ring(n)} for n in (10**4, 10**5, 10**6)},
        "Ring with errors for each row, n = 10,000": {"value": values, "se": errors},
        "Five groups in 8-D, n = 10,000": {"value": datasets.five_groups(10_000)},
    }
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", RELEASE, "solver"], cwd=SCRIPTS.parents[1]
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        rows = [
            (name, *_compare(roles, Path(folder), session.threads)) for name, roles in cases.items()
        ]
    header = ("Data", "Time", "Scope", "1.0.0", "Its scope", "Speed", "Gain in log-likelihood")
    print_table("Beside release 1.0.0", header, rows)


def _compare(roles: dict[str, Floats], folder: Path, threads: int) -> tuple[str, ...]:
    data = ms.Data(roles["value"], se=roles.get("se"))
    model = ms.Normal(sd=1.0) if data.se is None else ms.Normal()
    seconds, fit = timed(lambda: ms.fit(data, model, threads=threads, posterior=False), 2.0)
    source, answer = folder / "data.npz", folder / "answer.npz"
    np.savez(source, allow_pickle=False, **roles)
    variables = dict.fromkeys(THREAD_VARIABLES, str(threads)) | {
        "PYTHONPATH": str(folder / "solver")
    }
    command = [sys.executable, SCRIPTS / "release.py", source, answer]
    subprocess.run(list(map(str, command)), env=os.environ | variables, check=True)
    scope = fit.certificate.scope if fit.certificate and fit.converged else "not converged"
    with np.load(answer) as theirs:
        former, gain = float(theirs["seconds"]), fit.loglik - float(theirs["loglik"])
        times = duration(seconds), scope, duration(former), str(theirs["scope"])
    return *times, factor(former / seconds), f"{gain:+.4f}"
