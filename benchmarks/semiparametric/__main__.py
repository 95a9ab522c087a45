"""Regression and censoring. The table `panel` needs `Rscript`, with the package lme4.

Run `python -m benchmarks.semiparametric`, or name some of its tables.
"""

import argparse

from threadpoolctl import threadpool_limits

from benchmarks.report import hardware
from benchmarks.semiparametric import coverage, speed

TABLES = {
    "panel": speed.panel_table,
    "scale": speed.scale_table,
    "censored": speed.censored_table,
    "coverage": coverage.coverage_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    print(f"{hardware()}; one thread, processor time\n")
    with threadpool_limits(1):
        for name in names:
            TABLES[name]()


if __name__ == "__main__":
    main()
