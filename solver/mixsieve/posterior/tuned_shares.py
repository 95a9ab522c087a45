"""E-steps in compiled loops. Importing this loads numba, in half a second."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.kernels.compiled import plain
from mixsieve.kernels.expectation import Shares
from mixsieve.posterior import compiled


def expectation_step(log_likelihoods: Floats, masses: Floats) -> Shares:
    """As that of `kernels.expectation`, to 1e-13. Shares under e⁻²⁰⁰ of the largest are 0."""
    terms = plain(log_likelihoods)
    largest, sums = np.empty((2, terms.shape[1]))
    compiled.share_out(terms, np.log(masses), largest, sums)
    if not (possible := np.isfinite(largest)).all():
        terms[:, ~possible], largest[~possible] = masses[:, None] / masses.sum(), -np.inf
        sums[~possible] = 1
    return Shares(terms, np.log(sums) + largest)


def widened_shares(squares: Floats, masses: Floats, widths: Floats, reciprocals: Floats) -> Shares:
    """The E-step for normals of `widths` (k, p), from squared distances (k, b) to them."""
    logs = plain(squares)
    compiled.widen(logs, plain(widths), plain(reciprocals))
    return expectation_step(logs, masses)
