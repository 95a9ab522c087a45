"""Prints each simulation as a Markdown table of means ± their Monte Carlo standard errors."""

import argparse
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.report import print_table
from benchmarks.simulations import trials
from benchmarks.simulations.designs import (
    AREAS,
    EFFECTS,
    MEANS,
    SUCCESSES,
    Design,
    continuous,
    discrete,
)
from mixsieve.core.arrays import Floats

SPARSE = [
    Design("90% null, 10% N(0, 3²)", EFFECTS, continuous(stats.norm(0, 3), null=0.9), 10_000),
    Design("90% null, 10% 2 × t₃", EFFECTS, continuous(stats.t(3, 0, 2), null=0.9), 10_000),
    Design("90% null, 10% ±3", EFFECTS, discrete({-3: 0.05, 0: 0.9, 3: 0.05}), 10_000),
]
NORMAL = Design("N(0, 1)", MEANS, continuous(stats.norm()), 100)
TWO_POINTS = Design("70% at 0, 30% at 3", MEANS, discrete({0: 0.7, 3: 0.3}), 100)
RISKS = Design("gamma, mean 1, sd 0.35", AREAS, continuous(stats.gamma(8, scale=1 / 8)), 100)


@dataclass(frozen=True)
class Study:
    """`columns` gives a heading and a number format to each number that `trial` returns."""

    title: str
    trial: Callable[[Design, np.random.Generator], list[float]]
    columns: dict[str, str]
    designs: Sequence[tuple[Design, int]]
    """Each with its number of runs."""


STUDIES = {
    "calls": Study(
        "Calls at lfsr < 0.05",
        trials.false_calls,
        {"Calls": ".0f", "Null or of the wrong sign": ".1%"},
        [(design, 20) for design in SPARSE],
    ),
    "error": Study(
        "Squared error, as a multiple of that of an oracle who knows the truth",
        trials.squared_error,
        {"Own estimates": ".2f", "Posterior means": ".3f"},
        [(design, 8) for design in SPARSE]
        + [
            (replace(design, n=n), runs)
            for n, runs in ((10_000, 8), (1000, 30), (100, 100))
            for design in (NORMAL, TWO_POINTS, RISKS)
        ],
    ),
    "level": Study(
        "The test of one component, at the level 5%",
        trials.rejection,
        {"Fits with several atoms": ".1%", "Rejected": ".1%"},
        [
            (Design("one mean", MEANS, discrete({0: 1}), 100), 800),
            (Design("one risk", AREAS, discrete({1: 1}), 100), 800),
            (Design("one probability, 0.1", SUCCESSES, discrete({0.1: 1}), 100), 800),
            (Design("all null", EFFECTS, discrete({0: 1}), 100), 800),
            (
                Design("a mixture: 80% at 1, 20% at 1.5", AREAS, discrete({1: 0.8, 1.5: 0.2}), 100),
                100,
            ),
        ],
    ),
    "coverage": Study(
        "Coverage of 95% intervals, and of the 95% band for the mixing CDF",
        trials.coverage,
        {
            "Without bootstrap": ".1%",
            "Length": ".2f",
            "With bootstrap": ".1%",
            "Its length": ".2f",
            "Band": ".1%",
        },
        [
            (replace(NORMAL, n=25), 40),
            (NORMAL, 30),
            (replace(NORMAL, n=1000), 15),
            (Design("exponential, mean 2", MEANS, continuous(stats.expon(0, 2)), 100), 30),
            (TWO_POINTS, 30),
            (replace(NORMAL, description="N(0, 1) in 2-D", dimension=2), 15),
            (RISKS, 30),
            (Design("beta(2, 6)", SUCCESSES, continuous(stats.beta(2, 6)), 100), 30),
            (replace(SPARSE[0], n=300), 20),
        ],
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of runs")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(arguments.processes, multiprocessing.get_context("spawn")) as workers:
        for name in arguments.only:
            study = STUDIES[name]
            header = ["Family", "Truth", "n", "Runs", *study.columns]
            print_table(study.title, header, _rows(study, arguments.scale, workers))


def _rows(study: Study, scale: float, workers: Executor) -> Iterator[list[str]]:
    for index, (design, planned) in enumerate(study.designs):
        runs = max(2, round(planned * scale))
        generators = np.random.default_rng(index).spawn(runs)
        outcomes = workers.map(partial(study.trial, design), generators, chunksize=runs // 20 + 1)
        columns = np.array(list(outcomes), float).T
        yield [*design.cells, f"{runs:,}", *map(_mean, columns, study.columns.values())]


def _mean(values: Floats, form: str) -> str:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return "–"
    return f"{values.mean():{form}} ± {stats.sem(values):{form}}"


if __name__ == "__main__":
    main()
