"""A small sample for every family, with its likelihood computed by SciPy alone."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

import mixsieve as ms

N = 60


class Case(NamedTuple):
    data: ms.Data
    model: object
    log_kernel: Callable  # One atom (p,) to (n,)


def _cases():
    rng = np.random.default_rng(7)
    y = rng.normal(rng.choice([-2.0, 0.0, 3.0], N))
    se, exposure, trials = rng.uniform(0.5, 2, N), rng.uniform(1, 9, N), rng.integers(5, 30, N)
    counts = rng.poisson(exposure * rng.choice([0.0, 1.0, 4.0], N))
    successes = rng.binomial(trials, rng.choice([0.1, 0.6], N))
    times = rng.gamma(4, rng.choice([0.25, 2.0], N))
    plane = rng.normal(rng.choice([0.0, 4.0], (N, 1)), size=(N, 2))
    errors, shape = rng.uniform(0.7, 1.3, (N, 2)), [[1.0, 0.3], [0.3, 2.0]]
    matrix = rng.random((N, 5)) ** 3
    return {
        "normal": Case(
            ms.Data(y, se=se, weight=rng.integers(1, 4, N)),
            ms.Normal(),
            lambda a: stats.norm.logpdf(y, a, se),
        ),
        "student_t": Case(
            ms.Data(y), ms.StudentT(df=4, sd=0.7), lambda a: stats.t.logpdf(y, 4, a, 0.7)
        ),
        "plane": Case(
            ms.Data(plane),
            ms.Normal(covariance=shape),
            lambda a: stats.multivariate_normal.logpdf(plane, a, shape),
        ),
        "plane_with_errors": Case(
            ms.Data(plane, se=errors),
            ms.Normal(),
            lambda a: stats.norm.logpdf(plane, a, errors).sum(axis=1),
        ),
        "poisson": Case(
            ms.Data(counts, exposure=exposure),
            ms.Poisson(),
            lambda a: stats.poisson.logpmf(counts, a * exposure),
        ),
        "binomial": Case(
            ms.Data(successes, trials=trials),
            ms.Binomial(),
            lambda a: stats.binom.logpmf(successes, trials, a),
        ),
        "negative_binomial": Case(
            ms.Data(counts, exposure=exposure),
            ms.NegativeBinomial(size=8),
            lambda a: stats.nbinom.logpmf(counts, 8, 8 / (8 + a * exposure)),
        ),
        "gamma": Case(
            ms.Data(times), ms.Gamma(shape=4), lambda a: stats.gamma.logpdf(times, 4, scale=a / 4)
        ),
        "normal_scale": Case(
            ms.Data(y, se=se),
            ms.NormalScale(),
            lambda a: stats.norm.logpdf(y, 0, np.hypot(a, se)),
        ),
        "likelihood": Case(
            ms.Data(matrix), ms.Likelihood(), lambda a: np.log(matrix[:, int(a[0])])
        ),
    }


CASES = _cases()


@cache
def fitted(name, bootstrap=None):
    return ms.fit(CASES[name].data, CASES[name].model, bootstrap=bootstrap)


def prior(atoms, masses, model):
    """A fit with exactly this mixing distribution."""
    atoms = np.reshape(atoms, (len(masses), -1))
    names = ms.Data(atoms).names()
    evidence = {"certificate": None, "converged": True, "algorithm": "newton", "iterations": 1}
    masses = np.array(masses, float)
    return ms.Fit(
        atoms=atoms, masses=masses, model=model, names=names, loglik=0.0, n=1e6, **evidence
    )


def codes(result):
    return [warning.code for warning in result.warnings]


def assert_same_columns(first, second):
    assert list(first.columns) == list(second.columns)
    for name, values in first.columns.items():
        np.testing.assert_array_equal(values, second[name], err_msg=name)
