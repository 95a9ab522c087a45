"""Regression and censoring. The table `panel` needs `Rscript`, with the package lme4.

Run `python -m benchmarks.semiparametric`, or name some of its tables.
"""

from benchmarks.semiparametric import coverage, speed
from benchmarks.tables import print_chosen

TABLES = {
    "panel": speed.panel_table,
    "scale": speed.scale_table,
    "censored": speed.censored_table,
    "coverage": coverage.coverage_table,
}


if __name__ == "__main__":
    print_chosen(TABLES, __doc__)
