"""Clusters beside mclust and scikit-learn. It needs `Rscript`, with the package mclust.

Run `python -m benchmarks.clusters`, or name some of its tables.
"""

import argparse
import warnings

from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

import mixsieve as ms
from benchmarks.clusters import peers, promises
from benchmarks.report import hardware

TABLES = {
    "nine": peers.nine_table,
    "likelihood": peers.likelihood_table,
    "density": peers.density_table,
    "others": peers.others_table,
    "simulated": peers.simulated_table,
    "wide": peers.wide_table,
    "seeds": peers.seeds_table,
    "scale": promises.scale_table,
    "modes": promises.modes_table,
    "tests": promises.tests_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", ConvergenceWarning)
    print(f"{hardware()}; one thread, processor time\n")
    ms.warm_up()
    with threadpool_limits(1):
        for name in names:
            TABLES[name]()


if __name__ == "__main__":
    main()
