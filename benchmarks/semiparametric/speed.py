"""Beside lme4; growth with the units; and the cost of censoring."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import mixsieve as ms
from benchmarks.report import duration, factor, print_table
from benchmarks.semiparametric.designs import ROWS_PER_UNIT, normal_panel
from benchmarks.tables import print_growth
from mixsieve.families import Family

RUNS = 3


def timed(data: ms.Data, model: Family, runs: int = RUNS) -> tuple[float, ms.Fit]:
    """The median processor time of a whole fit, which must end with a proof."""
    times = []
    for _ in range(runs):
        began = time.process_time()
        fit = ms.fit(data, model, threads=1)
        times.append(time.process_time() - began)
    assert fit.converged
    assert fit.certificate is not None
    assert fit.certificate.scope != "search"
    assert all(own.se is not None for own in fit.coefficients)
    return float(np.median(times)), fit


def by_glmer(data: ms.Data) -> tuple[float, list[float]]:
    """R times the call alone, so neither its start nor the passing of rows counts."""
    assert data.unit is not None
    assert data.covariate is not None
    with tempfile.TemporaryDirectory() as folder:
        path, header = Path(folder, "rows.csv"), ",".join(["y", "unit", *data.names("covariate")])
        cells = np.column_stack([data.value, data.unit, data.covariate])
        np.savetxt(path, cells, delimiter=",", header=header, comments="")
        command = ["Rscript", str(Path(__file__).with_name("glmer.R")), str(path)]
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        outputs = [subprocess.check_output(command, env=environment) for _ in range(RUNS)]
    seconds, *coefficients = np.median([[*map(float, own.split())] for own in outputs], axis=0)
    return seconds, coefficients


def panel_table() -> None:
    data = normal_panel(2000, np.array([1.0, -0.5, 0.25]))
    (ours, fit), (theirs, coefficients) = timed(data, ms.Binomial()), by_glmer(data)
    rows = [
        [name, ", ".join(f"{own:.3f}" for own in found), duration(seconds), factor(seconds / ours)]
        for name, found, seconds in (
            ("mixsieve, with intervals and proof", [c.estimate for c in fit.coefficients], ours),
            ("lme4's `glmer`, normal intercept", coefficients, theirs),
        )
    ]
    title = "A logistic panel of 2,000 units × 5 rows; the coefficients are 1, −0.5 and 0.25"
    print_table(title, ["Method", "Estimates", "Time", "Ratio"], rows)


def _large_panel(units: int) -> tuple[float, int]:
    seconds, fit = timed(normal_panel(units, np.linspace(-0.5, 0.5, 10)), ms.Binomial(), runs=1)
    return seconds, fit.n_components


def scale_table() -> None:
    title = f"Logistic panels of {ROWS_PER_UNIT} rows and 10 covariates, with intervals and proof"
    print_growth(title, ["Units", "Atoms"], _large_panel, (10_000, 100_000))


def censored_table() -> None:
    rng, n = np.random.default_rng(0), 100_000
    se = np.exp(rng.uniform(-0.7, 0.7, n))
    values = rng.choice([0, 2, 5], n) + rng.normal(size=n) + se * rng.normal(size=n)
    limits = np.quantile(values, 1 / 3) + rng.normal(0, 0.3, n)
    lower, upper = np.where(values < limits, -np.inf, values), np.maximum(values, limits)
    exact, _ = timed(ms.Data(values, se=se), ms.Normal())
    censored, fit = timed(ms.Data(lower=lower, upper=upper, se=se), ms.Normal())
    rows = [
        ["None", duration(exact), factor(1)],
        [f"{fit.censored / n:.0%}", duration(censored), factor(censored / exact)],
    ]
    title = f"{n:,} normal rows, each with its own error and its own limit of detection"
    print_table(title, ["Censored", "Time", "Ratio"], rows)
