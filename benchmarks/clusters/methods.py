"""mixsieve, mclust and scikit-learn, each on one thread and timed by the processor's clock."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.mixture import GaussianMixture

import mixsieve as ms
from benchmarks.peers import THREAD_VARIABLES
from mixsieve.core.arrays import Floats, Indices

MAX_COMPONENTS = 16


@dataclass(frozen=True)
class Outcome:
    """`labels` are of the fitted rows, and `log_density` of the rows held out."""

    model: str
    seconds: float
    labels: Indices
    log_density: Floats
    logliks: dict[tuple[str | None, int], float | None] = field(default_factory=dict)


def by_mixsieve(rows: Floats, held_out: Floats | None = None, **options: Any) -> Outcome:
    began = time.process_time()
    found = ms.cluster(rows, threads=1, **options)
    seconds = time.process_time() - began
    family = "t " if found.model.name == "student_t" else ""
    return Outcome(
        f"{family}{found.structure} {found.n_components}",
        seconds,
        found.predict(rows)["cluster"],
        found.log_density(rows[:2] if held_out is None else held_out),
        {(own.structure, own.components): own.loglik for own in found.comparison},
    )


def by_mclust(rows: Floats, held_out: Floats | None = None) -> Outcome:
    """R times the call alone, so neither its start nor the passing of rows counts."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("rows", "held_out", "answer")]
        np.savetxt(paths[0], rows)
        np.savetxt(paths[1], rows[:2] if held_out is None else held_out)
        environment = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
        script = Path(__file__).with_name("mclust.R")
        subprocess.run(["Rscript", script, *paths], env=environment, check=True)
        head, labels, densities, *cells = map(str.split, paths[2].read_text().splitlines())
    _, seconds, structure, k = head
    return Outcome(
        f"{structure} {k}",
        float(seconds),
        np.array(labels, np.intp),
        np.array(densities, float),
        {(name, int(size)): float(loglik) for name, size, loglik in cells},
    )


def by_scikit_learn(rows: Floats, held_out: Floats | None = None) -> Outcome:
    """The lowest BIC over its kinds of covariance and numbers of components."""
    began = time.process_time()
    kinds = ("full", "tied", "diag", "spherical") if rows.shape[1] > 1 else ("full", "tied")
    mixtures = (
        GaussianMixture(count, covariance_type=kind, random_state=0).fit(rows)
        for kind in kinds
        for count in range(1, MAX_COMPONENTS + 1)
    )
    best = min(mixtures, key=lambda mixture: mixture.bic(rows))
    return Outcome(
        f"{best.covariance_type} {best.n_components}",
        time.process_time() - began,
        best.predict(rows),
        best.score_samples(rows[:2] if held_out is None else held_out),
    )
