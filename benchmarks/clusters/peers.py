"""The tables that set mixsieve beside mclust and scikit-learn."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
from sklearn.metrics import adjusted_rand_score

import mixsieve as ms
from benchmarks import datasets
from benchmarks.clusters import designs
from benchmarks.clusters.labelled import NINE, OTHERS, WIDE, Labelled, gvhd
from benchmarks.clusters.methods import Outcome, by_mclust, by_mixsieve, by_scikit_learn
from benchmarks.models import FRESH_ROWS, claw
from benchmarks.report import duration, factor, print_table
from mixsieve.core.arrays import Floats

METHODS = {"mixsieve": by_mixsieve, "mclust": by_mclust, "scikit-learn": by_scikit_learn}
DRAWS = 4
SEEDS = 3
# mclust takes minutes on more columns than this.
MCLUST_COLUMNS = 20


@cache
def _mclust_on(name: str) -> Outcome:
    return by_mclust(NINE[name]().values)


def _agreement(data: Labelled, outcome: Outcome) -> float:
    known = data.labels >= 0
    return float(adjusted_rand_score(data.labels[known], outcome.labels[known]))


def _size(name: str, values: Floats) -> str:
    return f"{name}, {len(values):,} × {values.shape[1]}"


def nine_table() -> None:
    def rows() -> Iterator[list[str]]:
        scores, times = [], []
        for name, load in NINE.items():
            data = load()
            outcomes = by_mixsieve(data.values), _mclust_on(name), by_scikit_learn(data.values)
            scores.append([_agreement(data, own) for own in outcomes])
            times.append([own.seconds for own in outcomes])
            cells = (f"{x:.2f} ({own.model})" for x, own in zip(scores[-1], outcomes, strict=True))
            yield [_size(name, data.values), *cells, *map(duration, times[-1])]
        unlabelled = [method(gvhd()) for method in METHODS.values()]
        times.append([own.seconds for own in unlabelled])
        yield [_size("gvhd", gvhd()), *(own.model for own in unlabelled), *map(duration, times[-1])]
        totals = np.sum(times, axis=0)
        spans = [
            duration(totals[0]),
            *(f"{duration(t)} ({factor(t / totals[0])})" for t in totals[1:]),
        ]
        yield ["Mean, and total", *(f"{x:.3f}" for x in np.mean(scores, axis=0)), *spans]

    header = ["Data", *METHODS, *(f"Time of {name}" for name in METHODS)]
    print_table("Adjusted Rand index with no options (the model chosen), and time", header, rows())


def others_table() -> None:
    def rows() -> Iterator[list[str]]:
        scores = []
        for name, load in OTHERS.items():
            data = load()
            skipped = ["mclust"] if data.values.shape[1] > MCLUST_COLUMNS else []
            own = {
                m: _agreement(data, by(data.values))
                for m, by in METHODS.items()
                if m not in skipped
            }
            scores += [] if skipped else [list(own.values())]
            yield [
                _size(name, data.values),
                *(f"{own[m]:.2f}" if m in own else "" for m in METHODS),
            ]
        yield ["Mean of the full rows", *(f"{x:.3f}" for x in np.mean(scores, axis=0))]

    print_table("Adjusted Rand index on other labelled data", ["Data", *METHODS], rows())


def simulated_table() -> None:
    methods = METHODS | {"mixsieve, by ICL": lambda rows: by_mixsieve(rows, criterion="icl")}

    def rows() -> Iterator[list[str]]:
        scores = []
        for design in designs.DESIGNS:
            draws = [designs.groups(design, seed) for seed in range(DRAWS)]
            own = [[_agreement(data, by(data.values)) for by in methods.values()] for data in draws]
            scores.append(np.mean(own, axis=0))
            yield [design, *(f"{x:.2f}" for x in scores[-1])]
        yield ["Mean", *(f"{x:.3f}" for x in np.mean(scores, axis=0))]

    title = f"Adjusted Rand index on simulated groups, the mean of {DRAWS} draws"
    print_table(title, ["Design", *methods], rows())


def wide_table() -> None:
    cases = {name: load() for name, load in WIDE.items()}
    cases |= {f"four groups under factors ({p})": designs.wide_groups(300, p) for p in (100, 1000)}

    def row(name: str, data: Labelled) -> list[str]:
        own = by_mixsieve(data.values)
        score = f"{_agreement(data, own):.2f}"
        return [
            _size(name.partition(" (")[0], data.values),
            score,
            own.model,
            duration(own.seconds),
        ]

    header = ["Data", "Adjusted Rand index", "Model", "Time"]
    print_table("Many columns", header, (row(*case) for case in cases.items()))


def density_table() -> None:
    splits = {}
    for name, load in NINE.items():
        values = load().values
        splits[name] = np.delete(values, slice(None, None, 5), axis=0), values[::5]
    for name, draw, n in (("claw", claw, 1000), ("five groups", datasets.five_groups, 2000)):
        values = draw(n + FRESH_ROWS)
        splits[name] = values[:n], values[n:]

    def row(name: str, rows: Floats, held_out: Floats) -> list[str]:
        ours = by_mixsieve(rows, held_out, criterion="bic").log_density
        peers = [by(rows, held_out).log_density for by in (by_mclust, by_scikit_learn)]
        leads = (ours - peer for peer in peers)
        paired = (f"{x.mean():+.3f} ± {x.std(ddof=1) / np.sqrt(len(x)):.3f}" for x in leads)
        return [name, *(f"{own.mean():.3f}" for own in (ours, *peers)), *paired]

    print_table(
        "Held-out log density per row, by BIC (every fifth row, or fresh rows of a simulation)",
        ["Data", *METHODS, "Lead over mclust", "Lead over scikit-learn"],
        (row(name, *split) for name, split in splits.items()),
    )


def likelihood_table() -> None:
    def rows() -> Iterator[list[object]]:
        counts = np.zeros(3, int)
        for name, load in NINE.items():
            options: Mapping[str, object] = {"components": range(1, 6), "regularize": False}
            ours = by_mixsieve(load().values, None, model=ms.Normal(), **options).logliks
            theirs = {place: x for place, x in _mclust_on(name).logliks.items() if place[1] <= 5}
            leads = np.array([ours[place] for place in theirs], float) - np.array(
                [*theirs.values()]
            )
            own = [len(leads), int((leads >= -0.005).sum()), int((leads > 1).sum())]
            counts += own
            yield [name, *own]
        yield ["All", counts[0], *(f"{count} ({count / counts[0]:.1%})" for count in counts[1:])]

    header = ["Data", "Cells", "At least mclust's, within 0.005", "Higher by over 1"]
    print_table("Plain log-likelihood, over mclust's table with k ≤ 5", header, rows())


def seeds_table() -> None:
    def row(name: str, data: Labelled) -> list[str]:
        outcomes = [by_mixsieve(data.values, seed=seed) for seed in range(SEEDS)]
        least = min(adjusted_rand_score(outcomes[0].labels, own.labels) for own in outcomes[1:])
        scores = ", ".join(f"{_agreement(data, own):.2f}" for own in outcomes)
        return [name, scores, f"{least:.2f}"]

    header = ["Data", "Adjusted Rand index", "Least agreement with the first seed's partition"]
    print_table(f"{SEEDS} seeds", header, (row(name, load()) for name, load in NINE.items()))
