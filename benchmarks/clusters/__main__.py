"""Clusters beside mclust and scikit-learn. It needs `Rscript`, with the package mclust.

Run `python -m benchmarks.clusters`, or name some of its tables.
"""

import warnings

from sklearn.exceptions import ConvergenceWarning

from benchmarks.clusters import peers, promises
from benchmarks.tables import print_chosen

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


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    print_chosen(TABLES, __doc__)
