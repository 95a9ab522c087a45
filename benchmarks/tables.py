"""What the benchmarks that print tables of processor time on one thread share."""

import argparse
import resource
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from threadpoolctl import threadpool_limits

import mixsieve as ms
from benchmarks.report import duration, factor, hardware, print_table

# For a size, the seconds that a fit took and the number of its components.
Measure = Callable[[int], tuple[float, int]]


def print_chosen(tables: Mapping[str, Callable[[], None]], description: str | None) -> None:
    """Print the `tables` that the command line names, or all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    names = parser.parse_args().tables or list(tables)
    if unknown := set(names) - set(tables):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    print(f"{hardware()}; one thread, processor time\n")
    ms.warm_up()
    with threadpool_limits(1):
        for name in names:
            tables[name]()


def print_growth(
    title: str, headings: Iterable[str], measure: Measure, sizes: Iterable[int]
) -> None:
    """Time and memory at each size, in a process of its own. `headings` are the first two."""

    def rows() -> Iterator[list[object]]:
        first = None
        for size in sizes:
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                seconds, k, memory = process.submit(_with_peak, measure, size).result()
            first = first or seconds
            yield [f"{size:,}", k, duration(seconds), factor(seconds / first), f"{memory:.2f} GB"]

    print_table(title, [*headings, "Time", "Ratio", "Peak memory of the process"], rows())


def _with_peak(measure: Measure, size: int) -> tuple[float, int, float]:
    return *measure(size), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9
