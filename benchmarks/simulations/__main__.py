"""Prints each simulation as a Markdown table of means ± their Monte Carlo standard errors."""

import argparse
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special, stats

import mixsieve as ms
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
    estimated_errors,
    understated_errors,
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
LOPSIDED = replace(EFFECTS, model=ms.Unimodal())
_FIFTH = continuous(stats.norm(0, 3), null=0.8, size=200)
_T = continuous(stats.t(3, -1, 0.5))
_LOGIT_T = replace(_T, points=special.expit(_T.points))


@dataclass(frozen=True)
class Study:
    """`columns` gives a heading and a number format to each number that `trial` returns."""

    title: str
    trial: Callable[[Design, np.random.Generator], list[float]]
    columns: dict[str, str]
    designs: Sequence[tuple[Design, int]]
    """Each with its number of runs."""


SIZES = ((100, 60), (1000, 12), (10_000, 3))
TRUTHS = [
    NORMAL,
    Design("exponential, mean 2", MEANS, continuous(stats.expon(0, 2)), 100),
    Design("t₃", MEANS, continuous(stats.t(3)), 100),
    TWO_POINTS,
    RISKS,
    Design("exponential, mean 1", AREAS, continuous(stats.expon()), 100),
    Design("log-logistic, shape 3", AREAS, continuous(stats.fisk(3)), 100),
    Design("70% at 1, 30% at 2", AREAS, discrete({1: 0.7, 2: 0.3}), 100),
    Design("beta(5, 5)", SUCCESSES, continuous(stats.beta(5, 5)), 100),
    Design("beta(1, 9)", SUCCESSES, continuous(stats.beta(1, 9)), 100),
    Design("logistic of t₃ / 2 − 1", SUCCESSES, _LOGIT_T, 100),
    Design("70% at 0.1, 30% at 0.4", SUCCESSES, discrete({0.1: 0.7, 0.4: 0.3}), 100),
]
OTHER_TRUTHS = [
    replace(NORMAL, description="N(0, 0.5²)", truth=continuous(stats.norm(0, 0.5))),
    replace(NORMAL, description="N(0, 10²)", truth=continuous(stats.norm(0, 10))),
    replace(NORMAL, description="N(0, 1), on a grid", support=ms.Grid(-6, 6, 0.1)),
    replace(NORMAL, description="N(0, 1) in 2-D", dimension=2),
    replace(NORMAL, description="t₃ in 3-D", truth=continuous(stats.t(3)), dimension=3),
    replace(NORMAL, noise=EFFECTS),
    replace(TRUTHS[1], noise=LOPSIDED),
]

STUDIES = {
    "intervals": Study(
        "Coverage of 95% intervals",
        trials.intervals,
        {'`prior: "fitted"`': ".1%", "Default": ".1%", "Length over an oracle's": ".2f"},
        [(replace(design, n=n), runs) for design in TRUTHS for n, runs in SIZES]
        + [(replace(own, n=n), runs // 2) for own in OTHER_TRUTHS for n, runs in SIZES[:2]],
    ),
    "cost": Study(
        "CPU time of calibration, as a multiple of that of the fit",
        trials.cost,
        {"Fit, ms": ".0f", "Calibration": ".2f", "More for the rows table": ".2f"},
        [(replace(own, n=n), 3) for own in (NORMAL, RISKS, TRUTHS[8]) for n in (100, 10_000)]
        + [(replace(own, n=1_000_000), 2) for own in (NORMAL, TRUTHS[8])]
        + [(replace(NORMAL, description="N(0, 1) in 2-D", dimension=2, n=2000), 2)]
        + [(SPARSE[0], 3)],
    ),
    "calls": Study(
        "Calls at lfsr < 0.05",
        trials.false_calls,
        {"Calls": ".0f", "Null or of the wrong sign": ".1%", "Share of an oracle's calls": ".0%"},
        [(design, 4) for design in SPARSE]
        + [
            (Design("80% null, 20% N(0, 3²)", estimated_errors(model, df), _FIFTH, 2000), runs)
            for model, runs in ((ms.NormalScale(), 8), (ms.Unimodal(), 2))
            for df in (3, 4, 10)
        ]
        + [
            (Design(description, understated_errors(model), truth, 3000), 5)
            for model in (ms.NormalScale(null_scale="estimate"), ms.Unimodal(null_scale="estimate"))
            for description, truth in (
                ("80% null, 20% N(0, 3²)", _FIFTH),
                ("90% null, 10% ±4", discrete({-4: 0.05, 0: 0.9, 4: 0.05})),
            )
        ]
        + [
            (Design(description, LOPSIDED, truth, 3000), 10)
            for description, truth in (
                ("80% null, 20% exponential, mean 2", continuous(stats.expon(0, 2), 0.8, 200)),
                ("50% null, 50% exponential, mean 1", continuous(stats.expon(), 0.5, 200)),
                ("90% null, 10% at 3", discrete({0: 0.9, 3: 0.1})),
                ("all null", discrete({0: 1})),
            )
        ],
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
    "bootstrap": Study(
        "Coverage at 95% after a bootstrap",
        trials.resampling,
        {"Rows' intervals": ".1%", "Band": ".1%", "Mean": ".0%", "Standard deviation": ".0%"},
        [
            (replace(NORMAL, n=15), 40),
            (NORMAL, 20),
            (TWO_POINTS, 15),
            (RISKS, 15),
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
