"""The proofs hold for any mixing distribution, so they are tried on poor ones too."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize

import mixsieve as ms
from mixsieve.core.budget import Budget
from mixsieve.solvers.continuous.state import MixtureState
from mixsieve.solvers.proof import LineScan, chebyshev, prove_in_boxes
from tests.support.models import KINDS, SCALAR, SPATIAL, gradient, probes, sample

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@cache
def spoilt(kind, n=60):
    """An optimum whose masses have been disturbed."""
    roles, model = sample(kind, n=n)
    data = ms.Data(**roles)
    fit = ms.fit(data, model, proof_budget=0, posterior=False)
    kernel = fit.model.kernel(data)
    masses = fit.masses * np.random.default_rng(0).uniform(0.95, 1.05, fit.n_components)
    return MixtureState(kernel, kernel.to_working(fit.atoms), masses)


def climbed_height(current):
    """The highest point that a general optimiser reaches from the atoms."""
    bounds = [(current.kernel.lower, current.kernel.upper)] * current.kernel.dimension

    def depth(point):
        return current.n - current.dual.weighted_sum(point[None, :])[0]

    at_atoms = current.dual.weighted_sum(current.atoms).max() - current.n
    return max(at_atoms, *(-minimize(depth, atom, bounds=bounds).fun for atom in current.atoms))


@pytest.mark.parametrize(("kind", "n"), [*((kind, 60) for kind in SCALAR), ("normal", 8000)])
def test_a_line_scan_is_above_the_maximum_and_close_to_it(kind, n):
    current = spoilt(kind, n)
    height, scan = climbed_height(current), LineScan(current.dual, current.n, 1e-4)
    assert height > 0.1
    assert (len(current.dual.condensed(2.5e-5)[0]) < n) == (n > 60)
    assert scan.peaks.height == pytest.approx(height, abs=1e-4)
    assert height <= scan.bound() <= 1.02 * height + 1e-4


def test_a_line_scan_finds_a_spike_that_no_grid_would():
    data = ms.Data([0.0, 1.234567, 3.0], se=[1, 1e-9, 1], weight=[50, 1, 50])
    kernel = ms.Normal().kernel(data)
    current = MixtureState(
        kernel, kernel.to_working(np.array([[0], [1.234567 + 3e-9], [3]])), np.ones(3)
    )
    height = current.dual.weighted_sum(kernel.estimates.T)[1] - current.n
    assert LineScan(current.dual, current.n, 1e-3).bound() >= height > 100


@pytest.mark.parametrize("kind", SPATIAL)
def test_boxes_prove_a_level_above_the_maximum_and_refute_one_below(kind):
    current = spoilt(kind, n=25)
    height = climbed_height(current)
    proved = prove_in_boxes(current.dual, current.n, 2 * height, 1e9, Budget())
    assert height <= proved.bound <= 2 * height
    refuted = prove_in_boxes(current.dual, current.n, 0.999 * height, 1e9, Budget())
    assert refuted.bound is None
    assert refuted.values == pytest.approx(current.dual.weighted_sum(refuted.points) - current.n)


@pytest.mark.parametrize("kind", SPATIAL)
def test_the_bounds_of_a_box_hold_at_points_inside_it(kind):
    dual, rng = spoilt(kind, n=25).dual, np.random.default_rng(0)
    low, size = dual.estimates.T - 1, rng.uniform(0.2, 2, dual.dimension)
    supremum, concavity = dual.box_bounds(low, size)
    for _ in range(30):
        points = low + size * rng.random(low.shape)
        here = dual.expand(points, dual.likelihood(points) * dual.weights)
        assert (here.value <= supremum * (1 + 1e-12)).all()
        assert (-np.diagonal(here.hessian, axis1=1, axis2=2) <= concavity * (1 + 1e-12)).all()


def test_a_polynomial_is_bounded_between_its_samples():
    series = np.random.default_rng(0).normal(size=(5, chebyshev.NODE_COUNT))
    x = np.cos(np.linspace(0, np.pi, 100_001))
    top = np.polynomial.chebyshev.chebval(x, series.T).max()
    assert top <= chebyshev.upper_bound(series, top + 1e-4) <= 1.011 * top


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_brute_force_finds_no_point_above_a_global_gap(kind, seed):
    roles, model = sample(kind, seed, n=30)
    data = ms.Data(**roles)
    fit = ms.fit(data, model)
    assert fit.converged
    assert fit.certificate.scope == "global"
    assert gradient(data, fit, probes(data, fit)).max() <= fit.certificate.gap + 1e-10


def test_a_fit_that_ran_out_of_steps_still_has_a_true_gap():
    roles, model = sample("poisson")
    data = ms.Data(**roles)
    fit = ms.fit(data, model, max_iterations=1)
    assert not fit.converged
    assert 0.005 < gradient(data, fit, probes(data, fit)).max() <= fit.certificate.gap
    assert ms.fit(data, model).loglik - fit.loglik <= fit.certificate.gap


def test_without_the_budget_for_a_proof_the_scope_is_search():
    roles, model = sample("normal_2d")
    proved, searched = (ms.fit(roles["value"], model, proof_budget=b) for b in (None, 1000))
    assert (proved.certificate.scope, searched.certificate.scope) == ("global", "search")
    assert searched.converged
    assert searched.loglik == pytest.approx(proved.loglik, abs=1e-6)
