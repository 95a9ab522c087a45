"""The proof for many rows in two and three dimensions, against sums that share no code with it."""

import numpy as np
import pytest
from scipy import optimize
from scipy.spatial.distance import cdist

import mixsieve as ms
from benchmarks import datasets
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget
from mixsieve.kernels.profiles import Gaussian
from mixsieve.kernels.spherical import SphericalKernel
from mixsieve.solvers.proof import bernstein, halving
from mixsieve.solvers.proof.spreading import spread
from tests.support.models import gradient, probes


def weighted_rows(p, seed, n=600):
    rng = np.random.default_rng([p, seed])
    centres = rng.normal(size=(4, p)) * rng.uniform(0.3, 3)
    return centres[rng.integers(4, size=n)] + rng.normal(size=(n, p)), rng.lognormal(0, 2, n)


def direct(values, weights, points):
    return np.exp(-cdist(np.atleast_2d(points), values, "sqeuclidean") / 2) @ weights


@pytest.mark.parametrize("p", [2, 3])
def test_the_polynomials_are_the_sum_to_their_stated_error(p):
    values, weights = weighted_rows(p, 0)
    with working(1, lambda: None):
        lattice = spread(values.T, weights)
    corners = np.unique(np.round(2 * values[:40]) / 2, axis=0)
    series = bernstein._coefficients(lattice, lattice.weights, corners)
    size = np.full(p, bernstein.SIDE)
    for _ in range(p + 1):
        series, corners, size = halving._halved(series, corners, size)
    exact = direct(values, weights, corners)
    allowed = lattice.relative_error * exact + lattice.absolute_error
    allowed += bernstein._polynomial_error(p, lattice.weights.sum())
    assert (np.abs(series.reshape(len(corners), -1)[:, 0] - exact) <= allowed).all()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("p", [2, 3])
def test_a_level_is_proved_only_above_the_true_maximum(p, seed):
    values, weights = weighted_rows(p, seed)
    starts = values[np.argsort(-direct(values, weights, values))[:5]]
    climbs = (optimize.minimize(lambda x: -direct(values, weights, x)[0], own) for own in starts)
    top = max(-climb.fun for climb in climbs)
    kernel = SphericalKernel(Gaussian(p), values, np.eye(p), weights)
    with working(1, lambda: None):
        above, below = (
            bernstein.prove_by_polynomials(kernel, top - excess, 1e-4, 1e9, Budget())
            for excess in (5e-5, 1.01e-4)
        )
    assert 5e-5 <= above.bound <= 1e-4
    assert below.bound is None


def test_a_large_ring_is_proved():
    data = ms.Data(datasets.ring(8000))
    fit = ms.fit(data, ms.Normal(sd=1))
    assert (fit.converged, fit.certificate.scope) == (True, "global")
    assert gradient(data, fit, probes(data, fit, 600)[-700:]).max() <= fit.certificate.gap


def test_no_budget_no_proof():
    fit = ms.fit(datasets.ring(600), ms.Normal(sd=1), proof_budget=0)
    assert fit.certificate.scope == "search"
