"""The paper's problems as likelihood matrices, and the variants that `fit` does not offer."""

from itertools import pairwise

import numpy as np
from scipy.stats import multivariate_normal, poisson

from benchmarks import datasets
from mixsieve.core.arrays import Floats
from mixsieve.problem.option_table import DEFAULT_TOLERANCE
from mixsieve.solvers.masses import Likelihoods
from mixsieve.solvers.masses.em import em
from mixsieve.solvers.masses.problem import MassState, Problem

SMALL_CHANGE = 1e-4


def mortality_problem(step: float) -> Problem:
    notices, days = datasets.death_notices()
    rates = np.linspace(0, 9, round(9 / step) + 1)
    logs = np.asarray(poisson.logpmf(notices, rates[:, None]))
    return Problem(Likelihoods.from_logs(logs), days, DEFAULT_TOLERANCE)


def normal_problem(values: Floats, delta: float, tolerance: float = DEFAULT_TOLERANCE) -> Problem:
    """Rows (n, p) as their own support, with `delta` × their sample covariance."""
    # Equal rows stay separate atoms, as in the paper, which EM's uniform start can tell.
    kernel = multivariate_normal(cov=delta * np.cov(values.T))
    logs = np.asarray(kernel.logpdf(values - values[:, None]))
    return Problem(Likelihoods.from_logs(logs), np.ones(len(values)), tolerance)


def em_until_small_change(problem: Problem) -> tuple[int, MassState]:
    """The steps and the last iterate of EM under the usual rule, which proves nothing."""
    return next(
        (steps, current)
        for steps, (previous, current) in enumerate(pairwise(em(problem)), 1)
        if current.loglik - previous.loglik <= SMALL_CHANGE
    )
