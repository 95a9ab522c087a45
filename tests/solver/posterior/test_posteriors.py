"""Posteriors against Bayes's rule done by hand, and against the classical identities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import mixsieve as ms
from tests.solver.posterior.cases import CASES, fitted, prior

LEVELS = (0.025, 0.5, 0.9)


@pytest.mark.parametrize("name", CASES)
def test_densities_and_labels_follow_bayes_rule(name):
    case, fit = CASES[name], fitted(name)
    joint = np.array([case.log_kernel(atom) for atom in fit.atoms]).T + np.log(fit.masses)
    shares = special.softmax(joint, axis=1)
    of_clusters = np.array([shares[:, cluster.atoms].sum(axis=1) for cluster in fit.clusters])
    rows = fit.predict(case.data)
    assert_allclose(rows["log_density"], special.logsumexp(joint, axis=1), atol=1e-10)
    assert_allclose(fit.log_density(case.data), rows["log_density"], atol=1e-12)
    assert_array_equal(rows["component"], shares.argmax(axis=1))
    assert_array_equal(rows["cluster"], of_clusters.argmax(axis=0))
    assert_allclose(rows["cluster_probability"], of_clusters.max(axis=0))
    assert (rows.loglik, rows.n) == pytest.approx((fit.loglik, fit.n), abs=1e-8)


@pytest.mark.parametrize("name", [name for name in CASES if name != "normal_scale"])
def test_summaries_of_the_atom(name):
    case, fit = CASES[name], fitted(name)
    joint = np.array([case.log_kernel(atom) for atom in fit.atoms]).T + np.log(fit.masses)
    rows = fit.predict(case.data, quantiles=LEVELS, thresholds=[0.5], prior="fitted")
    suffixes = ["_x1", "_x2"] if fit.atoms.shape[1] == 2 else [""]
    for row, shares in enumerate(special.softmax(joint, axis=1)):
        for suffix, atoms in zip(suffixes, fit.atoms.T, strict=True):
            mean = shares @ atoms
            expected = {"mean": mean, "sd": np.sqrt(shares @ (atoms - mean) ** 2)}
            expected["above_0.5"] = shares[atoms > 0.5].sum()
            for level in LEVELS:
                value = np.quantile(atoms, level, weights=shares, method="inverted_cdf")
                expected[f"quantile_{level}"] = float(value)
            found = {stem: rows[f"posterior_{stem}{suffix}"][row] for stem in expected}
            assert found == pytest.approx(expected, abs=1e-9)


def test_tweedies_formula():
    sd, step, y = 1.3, 1e-3, np.linspace(-5, 6, 45)
    fit = ms.fit(CASES["normal"].data.value, ms.Normal(sd=sd))
    below, at, above = (fit.log_density(y + shift) for shift in (-step, 0, step))
    rows = fit.predict(y, prior="fitted")
    assert_allclose(rows["posterior_mean"], y + sd**2 * (above - below) / (2 * step), atol=1e-5)
    curvature = (above - 2 * at + below) / step**2
    assert_allclose(rows["posterior_sd"] ** 2, sd**2 + sd**4 * curvature, atol=1e-5)


def test_tweedies_formula_for_effects():
    fit, step, y = fitted("normal_scale"), 1e-4, np.linspace(-6, 6, 25)
    below, above = (fit.log_density(ms.Data(y + shift, se=2)) for shift in (-step, step))
    means = fit.predict(ms.Data(y, se=2))["posterior_mean"]
    assert_allclose(means, y + 4 * (above - below) / (2 * step), atol=1e-7)


def test_robbins_formula():
    fit, counts = ms.fit(CASES["poisson"].data.value, ms.Poisson()), np.arange(40)
    ratios = np.exp(fit.log_density(counts + 1) - fit.log_density(counts))
    assert_allclose(fit.predict(counts)["posterior_mean"], (counts + 1) * ratios)


@pytest.mark.parametrize(("y", "se"), [(0.0, 1.0), (-2.5, 1.0), (3.0, 0.4), (9.0, 3.0)])
def test_effects_against_quadrature(y, se):
    fit = prior([0, 0.5, 3], [0.6, 0.3, 0.1], ms.NormalScale())
    rows = fit.predict(ms.Data([y], se=se), quantiles=LEVELS, thresholds=[-1, 0, 2])
    effect = np.linspace(-30, 30, 120_001)
    slab = 0.3 * stats.norm.pdf(effect, 0, 0.5) + 0.1 * stats.norm.pdf(effect, 0, 3)
    joint, null = slab * stats.norm.pdf(y, effect, se), 0.6 * stats.norm.pdf(y, 0, se)
    evidence = null + np.trapezoid(joint, effect)
    density, null = joint / evidence, null / evidence
    slab_cdf = integrate.cumulative_simpson(density, x=effect, initial=0)
    cdf, mean = slab_cdf + null * (effect >= 0), np.trapezoid(effect * density, effect)
    negative = np.interp(0, effect, slab_cdf)
    expected = {
        "posterior_mean": mean,
        "posterior_sd": np.sqrt(np.trapezoid(effect**2 * density, effect) - mean**2),
        "lfdr": null,
        "lfsr": min(negative + null, 1 - negative),
    }
    for threshold in (-1, 0, 2):
        below = np.interp(threshold, effect, slab_cdf) + null * (threshold >= 0)
        expected[f"posterior_above_{threshold}"] = 1 - below
    assert {name: rows[name][0] for name in expected} == pytest.approx(expected, abs=1e-7)
    for level in LEVELS:
        value = effect[cdf.searchsorted(level)]
        assert rows[f"posterior_quantile_{level}"][0] == pytest.approx(value, abs=6e-4)


@pytest.mark.parametrize("seed", range(5))
def test_effect_quantiles_invert_the_exceedance_on_any_scale(seed):
    rng = np.random.default_rng(seed)
    atoms = np.sort(np.append(10 ** rng.uniform(-8, 8, 6), 0))
    fit = prior(atoms, rng.dirichlet(np.ones(7)), ms.NormalScale())
    se = 10 ** rng.uniform(-6, 6, 12)
    data = ms.Data(se * rng.standard_t(1, 12), se=se)
    for level in (1e-6, 0.3, 0.975):
        values = fit.predict(data, quantiles=[level])[f"posterior_quantile_{level}"]
        for row, value in enumerate(values):
            table = fit.predict(data.take(slice(row, row + 1)), thresholds=[value])
            above = next(own[0] for name, own in table.columns.items() if "above" in name)
            null = table["lfdr"][0] * (value == 0)
            assert above - 1e-9 <= 1 - level <= above + null + 1e-9


def test_an_all_null_fit_calls_nothing():
    rows = prior([0], [1], ms.NormalScale()).predict(ms.Data([-9, 4], se=1), quantiles=[0.9])
    for name, value in (
        ("lfdr", 1),
        ("lfsr", 1),
        ("posterior_sd", 0),
        ("posterior_quantile_0.9", 0),
    ):
        assert_array_equal(rows[name], value)


def test_a_huge_offset_costs_no_digits():
    y, atoms, model = (
        np.array([-0.5, 0.25, 1, 3]),
        np.array([0, 0.75, 2]),
        fitted("student_t").model,
    )
    near, far = (prior(atoms + by, [0.5, 0.3, 0.2], model).predict(y + by) for by in (0, 2.0**45))
    assert_allclose(far["posterior_sd"], near["posterior_sd"], rtol=1e-12)
    assert_allclose(far["log_density"], near["log_density"], rtol=1e-12)
    assert_allclose(far["posterior_mean"] - 2.0**45, near["posterior_mean"], atol=2.0**-8)


def test_a_row_whose_likelihoods_all_underflow_goes_to_the_nearest_atom():
    rows = prior([0, 2], [0.9, 0.1], ms.Normal()).predict(ms.Data([1e4], se=1))
    assert rows["posterior_mean"][0] == 2
    assert rows["log_density"][0] == pytest.approx(np.log(0.1) + stats.norm.logpdf(1e4, 2))
