"""The E-step: Bayes's rule for a block of rows, in logarithms."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from mixsieve.core.arrays import LOG_FLOOR, Floats


class Shares(NamedTuple):
    """Each atom's probability `of_atoms` (k, b), and the rows' `log_density` (b,).

    A row that no atom can produce has the log density −∞, and the masses as its shares.
    """

    of_atoms: Floats
    log_density: Floats


Step: TypeAlias = Callable[[Floats, Floats], Shares]


def expectation_step(log_likelihoods: Floats, masses: Floats) -> Shares:
    """For `log_likelihoods` (k, b), which are overwritten, and `masses` (k,)."""
    terms, log_masses = log_likelihoods, np.log(masses)[:, None]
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
    return Shares(terms, np.log(total) + largest)
