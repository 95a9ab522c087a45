"""The test of one component against a mixture."""

import numpy as np
import pytest
from scipy import optimize

import mixsieve as ms
from mixsieve.bootstrap.homogeneity import HomogeneityTest
from mixsieve.core.blocks import working
from mixsieve.core.budget import Budget
from mixsieve.data.merging import distinct_rows
from tests.solver.posterior.cases import CASES, codes, fitted

VALUES = CASES["normal"].data.value


@pytest.mark.parametrize("name", [name for name in CASES if name != "likelihood"])
def test_the_statistic_is_the_likelihood_ratio(name):
    case, test = CASES[name], fitted(name, 4).bootstrap.homogeneity
    mixture = ms.fit(case.data, case.model.unpenalised())
    single = optimize.minimize(
        lambda atom: -case.log_kernel(atom) @ case.data.frequencies,
        np.array(test.atom) * 1.1 + 0.01,
        method="Nelder-Mead",
    )
    assert test.atom == pytest.approx(single.x, abs=1e-3)
    assert test.statistic == pytest.approx(2 * (mixture.loglik + single.fun), abs=0.02)


def test_a_clear_mixture_gets_the_least_p_value():
    assert fitted("poisson", 4).bootstrap.homogeneity.p_value == 1 / 5


@pytest.mark.parametrize("counts", [[0] * 20, [4] * 20, [3]])
def test_one_atom_is_no_evidence_of_a_mixture(counts):
    test = ms.fit(counts, ms.Poisson(), bootstrap=4).bootstrap.homogeneity
    assert (test.statistic, test.p_value) == (0, 1)


def test_observed_and_simulated_statistics_are_exchangeable_under_the_null():
    rng, larger, smaller = np.random.default_rng(0), 0, 0
    with working(1, lambda: None):
        for _ in range(70):
            exposure = rng.choice([1.0, 20.0], 200)
            rows = distinct_rows(ms.Data(rng.poisson(exposure), exposure=exposure))
            test = HomogeneityTest(rows, ms.Poisson(), Budget())
            simulated = test.simulate(rng)
            larger, smaller = (
                larger + (test.observed > simulated),
                smaller + (test.observed < simulated),
            )
    assert larger + smaller > 35
    assert abs(larger - smaller) < 3 * np.sqrt(larger + smaller)


def test_a_truth_between_grid_points_is_not_taken_for_a_mixture():
    values = np.random.default_rng(1).normal(0.5, 1, 500)
    on_grid, anywhere = (
        ms.fit(values, ms.Normal(sd=1), support=support, bootstrap=4).bootstrap.homogeneity
        for support in (ms.Grid(-3, 3, 1), ms.Continuous())
    )
    assert on_grid == anywhere


@pytest.mark.parametrize(
    ("data", "model", "words"),
    [
        (VALUES, ms.Normal(), "estimated"),
        (VALUES, ms.Normal(delta=0.3), "estimated"),
        (VALUES, ms.Normal(covariance="diagonal", delta=0.3), "estimated"),
        (VALUES, ms.Normal(sd=1, delta="auto"), "estimated"),
        (ms.Data([0, 5], weight=[1.5, 3]), ms.Poisson(), "whole numbers"),
        (ms.Data([0, 5], weight=1e12), ms.Poisson(), "too many"),
        (CASES["likelihood"].data, ms.Likelihood(), "likelihood matrix"),
    ],
)
def test_a_test_that_would_be_wrong_is_withheld_with_its_reason(data, model, words):
    fit = ms.fit(data, model, bootstrap=2)
    assert fit.bootstrap.homogeneity is None
    assert words in fit.warnings[codes(fit).index("no_homogeneity_test")].message
