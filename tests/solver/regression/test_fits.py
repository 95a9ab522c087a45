"""Whole fits: their certificates, estimates, intervals and rows tables."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import mixsieve as ms
from tests.support import wrapped

CASES = [
    ("normal", "right cure", "global"),
    ("normal", "from bins", "global"),
    ("normal", "left unit slope", "search"),
    ("poisson", "whole unit slope", "global"),
    ("student_t", "left right unit cure", "global"),
    ("student_t", "from", "search"),
    ("poisson", "to left cure", "global"),
    ("poisson", "from unit covariate", "conditional"),
    ("binomial", "unit cure covariate", "conditional"),
    ("negative_binomial", "right unit", "global"),
    ("gamma", "to right", "global"),
    ("weibull", "right cure unit covariate", "conditional"),
    ("weibull", "from bins", "global"),
]


def codes(fit):
    return [warning.code for warning in fit.warnings]


@pytest.mark.parametrize(("family", "features", "scope"), CASES)
def test_the_certificate_is_true_of_the_numbers_returned(family, features, scope):
    data, model = wrapped.sample(family, features.split(), seed=1, n=50)
    fit = ms.Fit.from_dict(json.loads(json.dumps(ms.fit(data, model).to_dict(), allow_nan=False)))
    assert (fit.converged, fit.certificate.scope) == (True, scope)
    assert fit.predict(data).loglik == pytest.approx(fit.loglik, abs=1e-8)
    if not model.truncation or family == "normal":
        assert wrapped.loglik(data, fit) == pytest.approx(fit.loglik, abs=1e-7)
    assert not wrapped.highest_gradient(data, fit, 400) > fit.certificate.gap + 1e-7


@pytest.mark.parametrize(("family", "features"), [case[:2] for case in CASES if "cure" in case[1]])
def test_the_gap_of_an_unfinished_fit_still_bounds_the_gradient(family, features):
    data, model = wrapped.sample(family, features.split(), seed=2, n=50)
    fit = ms.fit(data, model, max_iterations=1)
    assert fit.certificate.scope != "search"
    assert not wrapped.highest_gradient(data, fit, 400) > fit.certificate.gap + 1e-7


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(0)
    unit, dose = np.arange(24).repeat(4), rng.uniform(0, 4, 96)
    arm = rng.choice(["b", "a", "c"], 96)
    value = rng.choice([0, 6], 24)[unit] + 0.5 * dose + (arm == "c") + rng.normal(size=96)
    covariate = np.array([dose, arm], dtype=object).T
    return ms.Data(value, covariate=covariate, unit=unit, names={"covariate": ["dose", "arm"]})


@pytest.fixture(scope="module")
def panel_fit(panel):
    return ms.fit(panel)


def held_at(data, fit, name, value):
    """The log-likelihood with one parameter held, from plain fits and a general optimiser."""
    design = np.array([wrapped.column(data, "covariate", own) for own in fit.coefficients], float)
    estimates = {own.name: own.estimate for own in (*fit.coefficients, *fit.nuisance)}
    free = [other for other in estimates if other != name]

    def loss(numbers):
        *coefficients, sd = (
            estimates | {name: value} | dict(zip(free, numbers, strict=True))
        ).values()
        residuals = (data.value[:, 0] - coefficients @ design).reshape(24, 4)
        means = ms.fit(residuals.mean(axis=1), ms.Normal(sd=sd / 2), posterior=False).loglik
        within = ((residuals.T - residuals.mean(axis=1)) ** 2).sum() / (2 * sd**2)
        return within + 24 * (1.5 * np.log(2 * np.pi * sd**2) + np.log(2)) - means

    start = [estimates[other] for other in free]
    return -optimize.minimize(loss, start, method="SLSQP", options={"eps": 1e-4, "ftol": 1e-3}).fun


def test_intervals_and_p_values_are_those_of_the_profile(panel, panel_fit):
    (dose, arm, _), (sd,) = panel_fit.coefficients, panel_fit.nuisance
    assert [own.name for own in panel_fit.coefficients] == ["dose", "arm=b", "arm=c"]
    assert (panel_fit.units, panel_fit.model.covariance) == (24, ((sd.estimate**2,),))
    assert (dose.reference, arm.reference) == (pytest.approx(panel.covariate[:, 0].mean()), 0)
    fall = panel_fit.loglik - held_at(panel, panel_fit, "dose", dose.upper)
    assert fall == pytest.approx(1.9207, abs=0.01)
    deviance = 2 * (panel_fit.loglik - held_at(panel, panel_fit, "arm=b", 0.0))
    assert arm.p_value == pytest.approx(stats.chi2.sf(deviance, 1), abs=0.01)


def test_a_covariates_origin_and_units_do_not_matter(panel, panel_fit):
    moved = ms.fit(panel.replace(covariate=panel.covariate * [-1e-6, 1] + [1e3, 0]))
    dose, same = panel_fit.coefficients[0], moved.coefficients[0]
    assert moved.loglik == pytest.approx(panel_fit.loglik, abs=1e-4)
    assert -1e-6 * np.array([same.estimate, same.upper]) == pytest.approx(
        [dose.estimate, dose.lower], rel=1e-3
    )
    assert moved.atoms == pytest.approx(panel_fit.atoms, abs=1e-3)


def test_a_weight_counts_whole_units(panel):
    twice = np.flatnonzero(panel.unit < 8)
    copied = panel.take(np.append(np.arange(96), twice))
    copied = copied.replace(unit=np.append(panel.unit, panel.unit[twice] + 100))
    weighted, expected = ms.fit(panel.replace(weight=1.0 + (panel.unit < 8))), ms.fit(copied)
    assert weighted.loglik == pytest.approx(expected.loglik, abs=1e-4)
    assert weighted.coefficients[0].upper == pytest.approx(expected.coefficients[0].upper, 1e-3)


def test_the_rows_table_repeats_each_units_posterior(panel, panel_fit):
    shuffled = panel.take(np.random.default_rng(0).permutation(96))
    rows, unit = panel_fit.predict(shuffled), shuffled.unit.astype(int)
    joint = wrapped.log_kernel(shuffled, panel_fit, panel_fit.atoms)[0] + np.log(panel_fit.masses)
    shares = special.softmax(joint, axis=1)[unit]
    own = wrapped.parameters(shuffled, panel_fit, panel_fit.atoms)
    assert rows["log_density"] == pytest.approx(special.logsumexp(joint, axis=1)[unit])
    assert rows["posterior_mean"] == pytest.approx(shares @ panel_fit.atoms[:, 0])
    assert rows["fitted"] == pytest.approx((shares * own).sum(axis=1))
    assert list(rows.columns)[-1] == "fitted"


def test_new_rows_are_matched_by_their_labels(panel_fit):
    def fitted(arms):
        cells = np.array([arms, [1.0] * len(arms)], dtype=object).T
        names = {"covariate": ["arm", "dose"]}
        return panel_fit.predict(ms.Data([3] * len(arms), covariate=cells, names=names))["fitted"]

    assert fitted(["c"])[0] == pytest.approx(fitted(["a", "b", "c"])[2])
    with pytest.raises(ms.InputError, match="Row 2, column 'arm': the level 'd' was not in"):
        fitted(["a", "d"])
    with pytest.raises(ms.InputError, match="covariate columns are: dose, arm"):
        panel_fit.predict([3.0])


def test_the_best_of_several_maxima_is_found_and_its_rival_named():
    rng = np.random.default_rng(4)
    x, se = rng.uniform(0, 10, 12), np.full(12, 0.15)
    y = 0.1 * x + rng.normal(0, 0.5, 12)
    fit, slopes = ms.fit(ms.Data(y, se=se, covariate=x)), np.linspace(-0.16, 0.24, 41)
    profile = np.array([ms.fit(ms.Data(y - b * x, se=se), posterior=False).loglik for b in slopes])
    inside, (found,) = slopes[profile > fit.loglik - 1.92], fit.coefficients
    assert ((profile[1:-1] > profile[2:]) & (profile[1:-1] > profile[:-2])).sum() > 1
    assert fit.loglik >= profile.max() - 1e-6
    assert [found.lower, found.upper] == pytest.approx([inside.min(), inside.max()], abs=0.0101)
    assert "rival_maximum" in codes(fit)


@pytest.mark.parametrize(
    ("family", "name"), [("gamma", "shape"), ("weibull", "shape"), ("negative_binomial", "size")]
)
def test_a_nuisance_parameter_maximises_the_profile(family, name):
    data, model = wrapped.sample(family, {"unit", "right"}, n=120)
    fit = ms.fit(data, replace(model, **{name: "estimate"}))
    (found,) = fit.nuisance
    falls = [
        fit.loglik - ms.fit(data, replace(model, **{name: value}), posterior=False).loglik
        for value in (found.lower, found.estimate, found.upper)
    ]
    assert getattr(fit.model, name) == found.estimate
    assert falls == pytest.approx([1.9207, 0, 1.9207], abs=0.01)


def test_long_survivors_get_an_atom_at_infinity():
    times = np.minimum(np.append(np.random.default_rng(0).exponential(1, 60), [99] * 30), 12)
    fit = ms.fit(ms.Data(times, event=times < 12), ms.Weibull(shape=1))
    assert "atom_at_infinity" in codes(fit)
    assert (fit.atoms[:, 0] > 100).sum() == 1
    assert fit.masses[-1] == pytest.approx(1 / 3, abs=0.01)


def test_one_trial_for_each_unit_identifies_nothing():
    rng = np.random.default_rng(0)
    x = rng.normal(size=60)
    fit = ms.fit(ms.Data(rng.random(60) < special.expit(x), trials=1, covariate=x), ms.Binomial())
    assert "not_identified" in codes(fit)
    assert fit.coefficients[0].lower is None


def test_the_bootstrap_resamples_units():
    """Forty equal rows in a unit say no more about the masses than one does."""
    unit = np.arange(10).repeat(40)
    fit = ms.fit(ms.Data(10.0 * (unit % 2), unit=unit), ms.Normal(sd=1), bootstrap=39)
    band = fit.bootstrap.cdf[0]
    middle = band.points.searchsorted(5) - 1
    assert band.upper[middle] - band.lower[middle] > 0.35


def test_the_bootstrap_refits_coefficients_and_the_sd(panel, panel_fit):
    fit = ms.fit(panel, bootstrap=4)
    assert (fit.bootstrap.replicates, fit.coefficients) == (4, panel_fit.coefficients)
    assert np.abs(fit.bootstrap.atoms - 4.3).max() < 8


def test_a_path_has_coefficients_at_each_level_and_holds_out_units(panel, panel_fit):
    deltas = np.array([6, 1, 0.15]) * panel_fit.nuisance[0].estimate ** 2
    path = ms.path(panel, ms.Normal(covariance="identity"), deltas=deltas)
    assert (path.selected, path.selection.n) == (1, 24)
    assert path.best.loglik == pytest.approx(panel_fit.loglik, abs=1e-4)
    assert all(level.certificate.scope == "conditional" for level in path.levels)


def test_the_kernel_of_censored_rows_is_cross_validated():
    values = np.random.default_rng(0).normal(size=40) + np.tile([0, 6], 20)
    fit = ms.fit(ms.Data(lower=np.where(values < 0, None, values), upper=values.clip(0)))
    assert 0.6 < np.sqrt(fit.model.common_covariance.item()) < 1.4
    assert fit.certificate.scope == "global"


def test_samples_respect_truncation_units_and_covariates(panel_fit):
    fit = ms.fit([1, 1, 1, 2, 3], ms.Poisson(truncation={"lower": 1}))
    drawn, rate = fit.sample(500).value[:, 0], fit.atoms[:, 0]
    assert drawn.min() == 1
    assert drawn.mean() == pytest.approx(fit.masses @ (rate / -np.expm1(-rate)), abs=0.12)
    cells = np.array([[0, "a"], [400, "a"]] * 20, dtype=object)
    value, component = panel_fit.sample(40, covariate=cells, unit=np.arange(20).repeat(2))
    assert (component[::2] == component[1::2]).all()
    rise = np.mean(value[1::2] - value[::2])
    assert rise == pytest.approx(400 * panel_fit.coefficients[0].estimate, abs=1.5)


def test_a_row_near_the_truncation_gets_its_distant_atom():
    data = ms.Data(np.append(np.random.default_rng(0).exponential(size=60), [1e-3, 2e-3]))
    fit = ms.fit(data, ms.Normal(sd=1, truncation={"lower": 0}))
    density, weights = wrapped.log_density(data, fit)
    logs = wrapped.log_kernel(data, fit, 5 - np.geomspace(0.1, 4000, 500)[:, None])[0]
    assert (fit.certificate.scope, fit.converged) == ("global", True)
    assert fit.atoms[0, 0] < -100
    assert (weights @ np.expm1(logs - density[:, None])).max() <= fit.certificate.gap + 1e-7


def test_one_unit_is_ordinary_least_squares(panel):
    x, y = panel.covariate[:, 0], panel.value[:, 0]
    fit, (slope, height) = ms.fit(ms.Data(y, covariate=x, unit=0)), np.polyfit(x, y, 1)
    assert fit.coefficients[0].estimate == pytest.approx(slope, abs=1e-4)
    assert fit.nuisance[0].estimate == pytest.approx(np.std(y - height - slope * x), rel=1e-4)
