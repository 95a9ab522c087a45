"""Bayes's rule for a block of rows."""

from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import LOG_FLOOR, Floats
from mixsieve.core.mixing import Mixing
from mixsieve.kernels import Kernel


class Shares(NamedTuple):
    """Each atom's probability `of_atoms` (k, b), and the rows' `log_density` (b,).

    A row that no atom can produce has the log density −∞, and the masses as its shares.
    """

    of_atoms: Floats
    log_density: Floats


def share_out(kernel: Kernel, mixing: Mixing, rows: int) -> Shares:
    """For the kernel's first `rows` rows, which leaves out those of a penalty."""
    terms = kernel.log_likelihood(kernel.to_working(mixing.atoms))[:, :rows]
    log_masses = np.log(mixing.masses)[:, None]
    terms += log_masses
    largest = terms.max(axis=0)
    terms -= largest
    if not (possible := np.isfinite(largest)).all():
        terms[:, ~possible], largest[~possible] = log_masses, -np.inf
    # Exponentials near underflow are slow. A floor alone would let a far atom move the mean.
    felt = terms > LOG_FLOOR
    np.exp(np.maximum(terms, LOG_FLOOR, out=terms), out=terms)
    terms *= felt
    total = terms.sum(axis=0)
    terms /= total
    return Shares(terms, np.log(total) + largest + kernel.log_peak[:rows])
