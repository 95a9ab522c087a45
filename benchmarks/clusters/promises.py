"""The tables of mixsieve alone: growth with the rows, false modes, and the size of the test."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import mixsieve as ms
from benchmarks import datasets
from benchmarks.clusters.designs import ONE_MODE
from benchmarks.report import print_table
from benchmarks.tables import print_growth

MODE_RUNS = {300: 30, 1000: 10}
TEST_RUNS = 100
# The fewest with which a p-value can be 0.05. The size of a bootstrap test does not depend on it.
REPLICATES = 19


def _five_groups(n: int) -> tuple[float, int]:
    ms.warm_up()
    values = datasets.five_groups(n)
    began = time.process_time()
    found = ms.cluster(values, threads=1)
    return time.process_time() - began, found.n_components


def scale_table() -> None:
    title = "Five groups in 8 columns, with no options"
    print_growth(title, ["Rows", "Clusters"], _five_groups, (100_000, 1_000_000))


def modes_table() -> None:
    def row(name: str) -> list[str]:
        cells = [name]
        for n, runs in MODE_RUNS.items():
            fits = [ms.cluster(ONE_MODE[name](n, seed), threads=1) for seed in range(runs)]
            single = sum(len(found.modes or ()) == 1 for found in fits)
            cells.append(f"{single} of {runs} ({np.mean([own.n_components for own in fits]):.1f})")
        return cells

    title = "Runs with one mode, in two columns (the mean number of components)"
    print_table(title, ["Shape", *(f"n = {n:,}" for n in MODE_RUNS)], map(row, ONE_MODE))


def tests_table() -> None:
    def rejections(k: int, p: int, structure: str) -> int:
        count = 0
        for seed in range(TEST_RUNS):
            random = np.random.default_rng([k, p, seed])
            values = random.normal(size=(100, p)) + 4 * random.integers(k, size=(100, 1))
            options: dict[str, Any] = {
                "components": k,
                "structures": [structure],
                "bootstrap": REPLICATES,
            }
            tests = ms.cluster(values, ms.Normal(), seed=seed, threads=1, **options).tests
            assert tests
            count += 1 if tests[-1].p_value <= 0.05 else 0
        return count

    def rows() -> Iterator[list[object]]:
        counts = []
        for k, p, structure in ((1, 1, "V"), (1, 3, "VVV"), (2, 2, "EEE")):
            counts.append(rejections(k, p, structure))
            yield [k, p, structure, f"{counts[-1]} of {TEST_RUNS}"]
        yield ["All", "", "", f"{np.mean(counts) / TEST_RUNS:.1%}"]

    title = f"The test of a true k against k + 1 at 5%: 100 rows, {REPLICATES} replicates"
    print_table(title, ["k", "Columns", "Structure", "Rejected"], rows())
