"""Makes the simulated examples: `python -m mixsieve_service.examples.simulate` rewrites them."""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import expit, ndtr

_FOLDER = Path(__file__).parent


def genes(rng: np.random.Generator, n: int = 1000) -> pl.DataFrame:
    """Four fifths have no effect. The columns are named as DESeq2 names them."""
    level = rng.lognormal(5, 1.3, n)
    se = np.sqrt(0.03 + 6 / level)
    effect = np.where(rng.random(n) < 0.2, rng.normal(0, 1.3, n), 0)
    estimate = rng.normal(effect, se)
    return pl.DataFrame(
        {
            "gene": [f"G{row:04}" for row in range(1, n + 1)],
            "baseMean": level.round(1),
            "log2FoldChange": estimate.round(3),
            "lfcSE": se.round(3),
            "pvalue": [f"{p:.2g}" for p in 2 * ndtr(-np.abs(estimate) / se)],
        }
    )


def clinics(rng: np.random.Generator, n: int = 80) -> pl.DataFrame:
    """A fifth of the clinics have twice the infections that their patients would suggest."""
    expected = rng.lognormal(2.6, 0.7, n).round(1)
    ratio = np.where(rng.random(n) < 0.2, 1.8, 0.9)
    return pl.DataFrame(
        {
            "clinic": [f"C{row:02}" for row in range(1, n + 1)],
            "infections": rng.poisson(expected * ratio),
            "expected": expected,
        }
    )


def trial(rng: np.random.Generator, centres: int = 24) -> pl.DataFrame:
    """Centres are of low or high risk, and the treatment has an odds ratio of 0.7."""
    centre, treated = np.arange(centres).repeat(2), np.tile([False, True], centres)
    log_odds = rng.choice([-2.8, -1.5], centres)[centre] + np.where(treated, np.log(0.7), 0)
    patients = rng.integers(80, 400, 2 * centres)
    return pl.DataFrame(
        {
            "centre": centre + 1,
            "arm": np.where(treated, "treated", "control"),
            "deaths": rng.binomial(patients, expit(log_odds)),
            "patients": patients,
        }
    )


def relapses(rng: np.random.Generator, n: int = 240) -> pl.DataFrame:
    """Two fifths relapse on a scale of 6 months, the rest of 40. Follow-up is 24 to 60 months."""
    months = np.where(rng.random(n) < 0.4, 6, 40) * rng.weibull(2, n)
    follow_up = rng.uniform(24, 60, n)
    return pl.DataFrame(
        {
            "patient": [f"P{row:03}" for row in range(1, n + 1)],
            "months": np.minimum(months, follow_up).round(1).clip(min=0.1),
            "relapsed": (months < follow_up).astype(int),
        }
    )


def new_penguins(rng: np.random.Generator, each: int = 10) -> pl.DataFrame:
    """Drawn from a normal distribution for each species of the Palmer penguins."""
    species = pl.read_csv(_FOLDER / "penguins.csv").partition_by("species", include_key=False)
    drawn = [
        rng.multivariate_normal(own.to_numpy().mean(axis=0), np.cov(own.to_numpy().T), each)
        for own in species
    ]
    birds = pl.DataFrame(rng.permutation(np.vstack(drawn)).round(1), species[0].columns)
    tags = pl.Series("tag", [f"N{row:02}" for row in range(1, len(birds) + 1)])
    return birds.insert_column(0, tags)


if __name__ == "__main__":
    for simulate in (genes, clinics, trial, relapses, new_penguins):
        simulate(np.random.default_rng(1)).write_csv(_FOLDER / f"{simulate.__name__}.csv")
