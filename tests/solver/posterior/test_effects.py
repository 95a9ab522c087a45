"""Families of effects: their posteriors, proofs and error rates, against sums done by hand."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import mixsieve as ms
from mixsieve.families.uncertain_errors import normal_blend, pool_of
from tests.support.models import log_uniform_kernel

FAMILIES = [ms.NormalScale, ms.Unimodal]


def codes(result):
    return {warning.code for warning in result.warnings}


def genes(seed, n=400, share=0.2, df=None, shift=0.0, widening=1.0):
    rng = np.random.default_rng(seed)
    theta = np.where(rng.random(n) < share, rng.exponential(4, n), 0)
    error = np.exp(rng.normal(0, 0.4, n))
    se = error if df is None else error * np.sqrt(rng.chisquare(df, n) / df)
    return theta, ms.Data(rng.normal(theta + shift, error * widening), se=se)


def likelihoods(model, data, atoms):
    """(n, k) by SciPy, with the normals that stand for Student's t."""
    (errors, df), y = model.errors(data), data.value - model.mode
    scales, weights = ([1], [0]) if df is None else normal_blend(df)
    total = 0
    for scale, weight in zip(scales, weights, strict=True):
        se = (errors * scale)[:, None]
        if isinstance(model, ms.Unimodal):
            logs = log_uniform_kernel(y, se, atoms - model.mode)
        else:
            logs = stats.norm.logpdf(y, scale=np.hypot(se, atoms))
        total = total + np.exp(logs + np.reshape(weight, (-1, 1)))
    return total


def excess_over_gap(fit, data):
    """How far the gradient function rises above the certificate, on a fine mesh."""
    model, atoms = fit.model, fit.atoms[:, 0]
    reach = np.geomspace(data.se.min() / 100, 30 * np.abs(data.value - model.mode).max(), 250)
    near = (atoms[:, None] + np.outer(atoms - model.null_atom, np.linspace(-0.1, 0.1, 9))).ravel()
    sides = [reach, -reach] if isinstance(model, ms.Unimodal) else [reach]
    points = np.concatenate([model.null_atom + np.concatenate([[0], *sides]), near])
    density = likelihoods(model, data, atoms) @ fit.masses
    assert data.frequencies @ np.log(density) == pytest.approx(fit.loglik, abs=1e-6)
    heights = data.frequencies @ (likelihoods(model, data, points) / density[:, None] - 1)
    if model.null_weight > 1:
        heights += (model.null_weight - 1) * (
            (points == model.null_atom) / fit.effects.null_share - 1
        )
    return heights.max() - fit.certificate.gap


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("steps", [2, None])
@pytest.mark.parametrize(
    ("parameters", "scope"),
    [
        ({"mode": 0.3, "null_scale": 1.2}, "global"),
        ({"df": 3, "pooled_df": 0, "null_weight": 1}, "global"),
        ({"df": 5}, "conditional"),
        ({"mode": "estimate", "null_scale": "estimate"}, "conditional"),
    ],
)
def test_a_certificate_is_true_and_says_what_it_takes_as_given(family, steps, parameters, scope):
    _, data = genes(0, n=40, share=0.4)
    fit = ms.fit(data, family(**parameters), max_iterations=steps, posterior=False)
    assert (fit.certificate.scope, fit.converged) == (scope, steps is None)
    assert excess_over_gap(fit, data) < 1e-8


@pytest.mark.parametrize("df", [1, 2.5, 4, 10, 50, 1e6])
def test_the_blend_of_normals_is_students_t(df):
    y = stats.t.isf(np.geomspace(0.5, 1e-6, 50), df)
    scales, weights = normal_blend(np.array([df, 2.0]))
    density = np.exp(weights[:, 0]) @ stats.norm.pdf(y, scale=scales[:, :1])
    assert_allclose(density, stats.t.pdf(y, df), rtol=0.01)


def test_the_pool_recovers_the_prior_of_the_variances_and_leaves_t_statistics_alone():
    rng, ones = np.random.default_rng(0), np.ones(20_000)
    se = 3 * np.sqrt(rng.f(4, 8, len(ones)))
    assert pool_of(se, 4 * ones, ones) == pytest.approx((3, 8), rel=0.1)
    assert pool_of(ones, 4 * ones, ones).df == 0


@pytest.mark.parametrize("df", [None, 5])
@pytest.mark.parametrize(("y", "se"), [(1.2, 1), (4, 0.5), (-1, 3), (9, 1), (1.5, 400)])
def test_the_posterior_under_uniforms_is_that_of_integration(df, y, se):
    model = ms.Unimodal(mode=1, df=df, pooled_df=None if df is None else 0)
    saved = ms.fit(ms.Data([0.0], se=1), model, posterior=False).to_dict() | {"clusters": []}
    fit = ms.Fit.from_dict(
        saved | {"atoms": [[-1], [1], [1.1], [6]], "masses": [0.2, 0.5, 0.1, 0.2]}
    )
    noise = stats.norm(y, se) if df is None else stats.t(df, y, se)
    grid = np.linspace(-1, 6, 70_001)
    prior = np.select([grid < 1, grid < 1.1], [0.1, 1.04], 0.04)
    null, real = 0.5 * noise.pdf(1), prior * noise.pdf(grid)
    below = integrate.cumulative_trapezoid(real, grid, initial=0) + null * (grid >= 1)
    null, real, below = (part / below[-1] for part in (null, real, below))
    mean = null + integrate.trapezoid(real * grid, grid)
    variance = null * (1 - mean) ** 2 + integrate.trapezoid(real * (grid - mean) ** 2, grid)
    expected = {
        "posterior_mean": mean,
        "posterior_sd": np.sqrt(variance),
        "lfdr": null,
        "lfsr": min(below[20_001], 1 - below[19_999]),
        "posterior_quantile_0.05": grid[below.searchsorted(0.05)],
        "posterior_quantile_0.9": grid[below.searchsorted(0.9)],
        "posterior_above_0": 1 - below[10_000],
        "posterior_above_3": 1 - below[40_000],
    }
    rows = fit.predict(ms.Data([y], se=se), quantiles=[0.05, 0.9], thresholds=[0, 3])
    assert {name: rows[name][0] for name in expected} == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_null_rows_with_three_replicates_are_called_only_without_df(family):
    _, data = genes(1, share=0, df=4)
    assert ms.fit(data, family()).effects.calls["0.05"] > 5
    assert ms.fit(data, family(df=4)).effects.calls["0.1"] == 0


def test_df_as_a_role_is_df_in_the_model_and_a_saved_result_scores_any_part_alike():
    _, data = genes(2, n=100, df=4)
    by_role = data.replace(df=np.full(100, 4.0))
    fit = ms.fit(by_role, ms.NormalScale())
    assert fit.loglik == ms.fit(data, ms.NormalScale(df=4)).loglik
    saved = ms.Fit.from_dict(json.loads(json.dumps(fit.to_dict())))
    mixed = data.replace(df=np.where(np.arange(100) < 5, 4, 1.5))
    assert_allclose(saved.predict(mixed)["lfsr"][:5], fit.predict(by_role)["lfsr"][:5])
    with pytest.raises(ms.InputError, match="column of their df"):
        saved.predict(data)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_shifted_or_wide_null_is_warned_of_and_can_be_estimated(family):
    assert "null_mismatch" not in codes(ms.fit(genes(3, share=0.1)[1], family()))
    for name, change, truth in (("mode", {"shift": 2}, 2), ("null_scale", {"widening": 1.5}, 1.5)):
        _, data = genes(3, share=0.1, **change)
        assert "null_mismatch" in codes(ms.fit(data, family()))
        fit = ms.fit(data, family(**{name: "estimate"}))
        # The scale's standard error is about 0.1.
        assert getattr(fit.model, name) == pytest.approx(truth, abs=0.25)
        assert "null_mismatch" not in codes(fit)
        assert ms.fit(data, fit.model).certificate.scope == "global"


def test_one_sided_effects_are_found_better_by_uniforms():
    theta, data = genes(4, n=1500)
    lopsided, symmetric = (ms.fit(data, family()) for family in (ms.Unimodal, ms.NormalScale))
    assert lopsided.loglik > symmetric.loglik + 50
    rows = lopsided.predict(data, quantiles=[0.025, 0.975])
    assert np.mean(theta[rows["lfsr"] < 0.05] == 0) < 0.03
    covered = (rows["posterior_quantile_0.025"] <= theta) & (
        theta <= rows["posterior_quantile_0.975"]
    )
    assert covered.mean() > 0.94


def test_list_rates_and_calls_count_a_weight_as_repeated_rows():
    _, data = genes(5, n=60)
    weights = np.arange(60) % 3 + 1
    fit = ms.fit(data.replace(weight=weights * 1.0), ms.NormalScale())
    rows = fit.predict(data.replace(weight=weights * 1.0), quantiles=[0.5])
    assert list(rows.columns)[-2:] == ["qvalue", "svalue"]
    for name, local in (("qvalue", rows["lfdr"]), ("svalue", rows["lfsr"])):
        repeated = local.repeat(weights)
        assert_allclose(rows[name], [repeated[repeated <= own].mean() for own in local])
    assert fit.effects.calls == {str(x): weights @ (rows["lfsr"] < x) for x in (0.01, 0.05, 0.1)}


@pytest.mark.parametrize("model", [ms.NormalScale(), ms.Unimodal(), ms.Normal()])
def test_rows_of_zero_with_an_error_of_zero_can_be_dropped(model):
    data = ms.Data([1, 0, -2, 0, 5], se=[1, 0, 1, 1, 1])
    with pytest.raises(ms.InputError, match='set missing to "drop"'):
        ms.fit(data, model)
    fit = ms.fit(data, model, missing="drop")
    assert (fit.n, fit.warnings[0].code) == (4, "rows_dropped")
    assert "0 for both" in fit.warnings[0].message
    assert_array_equal(fit.predict(data, missing="drop")["status"], [0, 1, 0, 0, 0])
    with pytest.raises(ms.InputError, match="standard error is 0"):
        ms.fit(ms.Data([1, 2], se=[1, 0]), model, missing="drop")


@pytest.mark.parametrize(
    ("parameters", "roles", "options", "field"),
    [
        ({"mode": "middle"}, {}, {}, "model.mode"),
        ({"null_scale": 0}, {}, {}, "model.null_scale"),
        ({"null_scale": "estimate"}, {}, {}, "model.null_scale"),
        ({"pooled_se": 1}, {}, {}, "model.pooled_se"),
        ({"df": 4}, {"df": 4}, {}, "model.df"),
        ({}, {}, {"support": ms.Grid(-1.5, 1.5, 1)}, "support"),
        ({"mode": "estimate"}, {}, {"support": ms.Points([0, 1])}, "support"),
    ],
)
def test_refusals_name_the_field(parameters, roles, options, field):
    with pytest.raises(ms.InputError) as caught:
        ms.fit(ms.Data([1, 2], se=1, **roles), ms.Unimodal(**parameters), **options)
    assert caught.value.faults[0].field == field


def test_heterogeneity_is_that_of_the_atoms_and_has_intervals_after_a_bootstrap():
    rng = np.random.default_rng(0)
    se = rng.uniform(0.5, 1.5, 40)
    fit = ms.fit(ms.Data(rng.normal(rng.normal(3, 2, 40), se), se=se, weight=1.001), bootstrap=59)
    found, atoms, w = fit.heterogeneity, fit.atoms[:, 0], se**-2
    variance = np.cov(atoms, aweights=fit.masses, ddof=0).item()
    typical = 39 * w.sum() / (w.sum() ** 2 - w @ w)
    assert (found.mean, found.sd**2) == pytest.approx((fit.masses @ atoms, variance))
    assert found.i_squared == pytest.approx(variance / (variance + typical), abs=1e-3)
    reach = 2 * np.sqrt((variance + typical) / 40)
    ends = found.mean_interval.lower, found.mean_interval.upper
    assert ends == pytest.approx((found.mean - reach, found.mean + reach), abs=reach / 2)
    assert 1 < found.sd_interval.lower < 2 < found.sd_interval.upper < 3.2
    assert found.i_squared_interval.lower < found.i_squared < found.i_squared_interval.upper
    assert ms.fit([1, 5], ms.Poisson()).heterogeneity.i_squared is None
    assert ms.fit(np.eye(2), ms.Normal(sd=1)).heterogeneity is None
