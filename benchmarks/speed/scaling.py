"""Time and memory when the rows grow tenfold."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import pairwise

from benchmarks import datasets
from benchmarks.report import timed
from benchmarks.scoring import NormalRows
from benchmarks.speed.continuous import fit_rows
from benchmarks.speed.session import Run, Session, our_run

MAX_BYTES = 2e9


def one_dimension(session: Session) -> None:
    _grow(session, 1, [100_000, 1_000_000, 10_000_000])


def two_dimensions(session: Session) -> None:
    _grow(session, 2, [10_000, 100_000, 1_000_000])


def _grow(session: Session, dimensions: int, sizes: list[int]) -> None:
    runs = []
    # A child of the fork server does not inherit this process's record of peak memory.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for n in sizes:
            run, peak = pool.submit(_measure, dimensions, n, session.threads).result()
            runs.append(session.record(run))
    for (n, smaller), (_, larger) in pairwise(zip(sizes, runs, strict=True)):
        session.within(larger.data, larger, smaller, 12, f"the time at n = {n:,}")
    session.verdict(run.data, f"{peak / 1e9:.2f} GB at the peak", "under 2 GB", peak < MAX_BYTES)


def _measure(dimensions: int, n: int, threads: int) -> tuple[Run, int]:
    """A fit, and the peak memory in bytes of a process that made the data and fitted them."""
    if dimensions == 1:
        name, scope, values = "1-D normal", "global", datasets.normal_means(n)[:, None]
    else:
        name, scope, values = "2-D ring", "global", datasets.ring(n)
    rows = NormalRows(values, threads=threads)
    seconds, fit = timed(lambda: fit_rows(rows), 1.5)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    score = rows.score(fit.atoms, fit.masses)
    run = our_run(f"{name}, n = {n:,}", "`auto`", seconds, fit, score, scope)
    return replace(run, note=f"{run.note}, {peak / 1e6:,.0f} MB in a process of its own"), peak
