"""A fit's gradient function, its samples and its summary."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import mixsieve as ms
from tests.solver.posterior.cases import CASES, fitted, prior


@pytest.mark.parametrize("name", CASES)
def test_gradient_against_its_definition(name):
    case, fit = CASES[name], fitted(name)
    between = (fit.atoms[1:] + fit.atoms[:-1]) / 2
    points = np.arange(5.0)[:, None] if name == "likelihood" else between
    logs = np.array([case.log_kernel(atom) for atom in fit.atoms])
    density = special.logsumexp(logs, b=fit.masses[:, None], axis=0)
    expected = [np.expm1(case.log_kernel(at) - density) @ case.data.frequencies for at in points]
    # Away from the null, the penalty's nine rows have the likelihood zero.
    penalty = 9 * (name == "normal_scale")
    assert_allclose(fit.gradient(case.data, points), np.array(expected) - penalty, atol=1e-8)
    assert fit.gradient(case.data, fit.atoms).max() <= fit.certificate.gap + 1e-9


@pytest.mark.parametrize(
    ("name", "points"), [("poisson", [-1]), ("plane", [1, 2, 3]), ("likelihood", [0.5, 9])]
)
def test_gradient_refuses_points_outside_the_space(name, points):
    with pytest.raises(ms.InputError, match=r"(?i)point"):
        fitted(name).gradient(CASES[name].data, points)


@pytest.mark.parametrize(
    ("name", "roles"),
    [("poisson", {"exposure": 2}), ("binomial", {"trials": 9}), ("negative_binomial", {})],
)
def test_drawn_counts_follow_the_fitted_probabilities(name, roles):
    fit, counts = fitted(name), np.arange(10)
    drawn = fit.sample(20_000, **roles).value
    expected = np.exp(fit.log_density(ms.Data(counts, **roles)))
    assert_allclose((drawn == counts).mean(axis=0), expected, atol=0.01)


@pytest.mark.parametrize(
    ("name", "roles"),
    [("normal", {"se": 2}), ("student_t", {}), ("gamma", {}), ("normal_scale", {"se": 0.5})],
)
def test_drawn_values_follow_the_fitted_density(name, roles):
    fit = fitted(name)
    drawn = fit.sample(5000, **roles).value[:, 0]
    grid = np.linspace(drawn.min(), drawn.max(), 5000)
    cdf = np.exp(fit.log_density(ms.Data(grid, **roles))).cumsum() * (grid[1] - grid[0])
    assert stats.kstest(drawn, lambda x: np.interp(x, grid, cdf)).pvalue > 0.001


def test_samples_are_seeded_and_name_their_components():
    fit = fitted("plane")
    value, component = fit.sample(20_000, seed=3)
    assert_array_equal(value, fit.sample(20_000, seed=3).value)
    assert (value != fit.sample(20_000, seed=4).value).all()
    assert_allclose(np.cov((value - fit.atoms[component]).T), fit.model.covariance, atol=0.06)


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("binomial", {}, "trials"),
        ("normal", {}, "se column"),
        ("normal", {"se": [1, 2]}, "2 row"),
        ("poisson", {"exposure": -1}, "exposure"),
        ("poisson", {"exposure": 1e25}, "too large"),
        ("poisson", {"seed": -1}, "seed"),
        ("likelihood", {}, "no values to draw"),
    ],
)
def test_sample_refusals(name, arguments, words):
    with pytest.raises(ms.InputError, match=words):
        fitted(name).sample(50, **arguments)


def test_the_summary_is_short_and_tells_atoms_apart():
    text = repr(prior(1e9 + np.arange(40), np.full(40, 1 / 40), ms.Poisson()))
    assert "40 components" in text
    assert "28 lighter atoms" in text
    assert len(set(text.splitlines())) == len(text.splitlines()) < 20
    assert "Proved: no mixture of these components" in repr(fitted("gamma"))
