"""Default intervals cover as they promise, and a saved result gives the same ones."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mixsieve as ms
from mixsieve.posterior.calibration.prior import MAX_NUMBERS
from tests.solver.posterior.cases import CASES

ENDS = [0.025, 0.975]


def interval(fit, data, **options):
    columns = fit.predict(data, quantiles=ENDS, **options).columns
    ends = [values for name, values in columns.items() if "quantile" in name]
    return np.reshape(ends, (2, -1, len(data))).mT


def normal(rng, shape=(300, 1), spread=1.0):
    theta = rng.normal(0, spread, shape)
    return theta, ms.Data(rng.normal(theta), se=1), ms.Normal()


def rare_events(rng):
    theta, exposure = rng.exponential(size=(300, 1)), rng.uniform(0.5, 8, 300)
    return theta, ms.Data(rng.poisson(theta[:, 0] * exposure), exposure=exposure), ms.Poisson()


def batters(rng):
    theta, trials = rng.beta(40, 110, (300, 1)), rng.integers(11, 400, 300)
    return theta, ms.Data(rng.binomial(trials, theta[:, 0]), trials=trials), ms.Binomial()


def variances(rng):
    theta = rng.lognormal(0, 0.7, (300, 1))
    return theta, ms.Data(rng.gamma(4, theta / 4)), ms.Gamma(shape=4)


def columns(rng):
    theta, points = rng.normal(size=(300, 1)), np.linspace(-4, 4, 81)
    data = ms.Data(stats.norm.pdf(rng.normal(theta) - points))
    return np.round((theta + 4) * 10), data, ms.Likelihood()


@pytest.mark.parametrize(
    ("draw", "options"),
    [
        (normal, {}),
        (normal, {"support": ms.Grid(-5, 5, 0.1)}),
        (normal, {"support": ms.DataSupport()}),
        (lambda rng: normal(rng, spread=300), {}),
        (lambda rng: normal(rng, (150, 2)), {"proof_budget": 0}),
        (rare_events, {}),
        (batters, {}),
        (variances, {}),
        (columns, {}),
    ],
)
def test_intervals_cover_where_those_of_the_atoms_do_not(draw, options):
    covered = {"calibrated": [], "fitted": []}
    for seed in range(4):
        theta, data, model = draw(np.random.default_rng(seed))
        fit = ms.fit(data, model, **options)
        for prior, hits in covered.items():
            lower, upper = interval(fit, data, prior=prior)
            hits.append((lower <= theta) & (theta <= upper))
    assert 0.92 < np.mean(covered["calibrated"]) < 0.98
    assert np.mean(covered["fitted"]) < 0.9


def test_many_rows_give_the_posterior_of_the_truth():
    fit = ms.fit(normal(np.random.default_rng(0), (50_000, 1))[1])
    y = np.array([-2.0, 0, 1])
    rows = fit.predict(ms.Data(y, se=1), quantiles=[0.9], thresholds=[0.3])
    truth = stats.norm(y / 2, 0.5**0.5)
    assert_allclose(rows["posterior_sd"], truth.std(), rtol=0.03)
    assert_allclose(rows["posterior_quantile_0.9"], truth.ppf(0.9), atol=0.04)
    assert_allclose(rows["posterior_above_0.3"], truth.sf(0.3), atol=0.025)


@pytest.mark.parametrize("name", CASES)
def test_a_saved_result_predicts_alike_and_only_intervals_are_calibrated(name):
    data, fit = CASES[name].data, ms.fit(CASES[name].data, CASES[name].model)
    saved = ms.Fit.from_dict(json.loads(json.dumps(fit.to_dict())))
    bare = ms.fit(data, CASES[name].model, posterior=False)
    assert bare.calibration is None
    assert_array_equal(interval(saved, data), interval(fit, data))
    assert_array_equal(interval(fit, data, prior="fitted"), interval(bare, data))
    for column, values in bare.predict(data).columns.items():
        assert np.array_equal(values, fit.predict(data)[column]) != ("_sd" in column)


@pytest.mark.parametrize("name", ["normal", "poisson", "plane_with_errors"])
def test_exceedances_are_the_inverse_of_quantiles(name):
    data = CASES[name].data
    row, fit = data.take(data.value[:, :1].argmax(axis=0)), ms.fit(data, CASES[name].model)
    for level, end in zip(ENDS, interval(fit, row)[:, 0, 0], strict=True):
        columns = fit.predict(row, thresholds=[end]).columns
        above = next(values for column, values in columns.items() if "above" in column)
        assert above == pytest.approx(1 - level, abs=1e-8)


def test_given_points_stay_the_only_values_and_a_grid_keeps_its_ends():
    y = np.random.default_rng(0).normal(1, 1, 80)
    on_points = ms.fit(y, ms.Normal(sd=1), support=ms.Points([0, 1, 2, 3]))
    assert set(interval(on_points, y).ravel()) <= {0, 1, 2, 3}
    on_grid = interval(ms.fit(y, ms.Normal(sd=1), support=ms.Grid(0.5, 1.5, 0.5)), y)
    assert 0.5 <= on_grid.min() < on_grid.max() <= 1.5


def test_counts_that_are_all_zero_get_an_interval_from_zero():
    lower, upper = interval(ms.fit(np.zeros(40), ms.Poisson()), [0])
    assert lower == 0 < upper < 1


def test_only_a_paths_selected_level_is_calibrated():
    path = ms.path(CASES["normal"].data.value, deltas=[0.1, 0.3, 1])
    assert [level for level in path.levels if level.calibration] == [path.best]


def test_the_size_is_bounded():
    fit = ms.fit(np.arange(1500) * 100.0, ms.Normal(sd=1))
    assert 2 * len(fit.calibration.masses) <= MAX_NUMBERS
    lower, upper = interval(fit, [700.0])
    assert (lower.item(), upper.item()) == pytest.approx((698.1, 701.9), abs=0.3)


@pytest.mark.parametrize(
    "damage", [{"shape": "normals"}, {"masses": [1]}, {"widths": [[1]]}, {"shape": "blobs"}]
)
def test_a_damaged_calibration_is_refused(damage):
    saved = ms.fit(CASES["poisson"].data, ms.Poisson()).to_dict()
    with pytest.raises(ms.InputError, match=r"fit\.calibration"):
        ms.Fit.from_dict(saved | {"calibration": saved["calibration"] | damage})


def censored(rng):
    theta = rng.normal(size=(500, 1))
    y = rng.normal(theta[:, 0])
    data = ms.Data(lower=np.where(y < -0.5, -np.inf, y), upper=np.maximum(y, -0.5))
    return theta, data, ms.Normal(sd=1)


def growth_curves(rng):
    theta, x = rng.normal(0, [1, 0.5], (100, 2)).repeat(5, axis=0), np.tile(np.arange(-2, 3), 100)
    y = rng.normal(theta[:, 0] + theta[:, 1] * x)
    return theta, ms.Data(y, slope=x, unit=np.arange(500) // 5), ms.Normal(sd=1)


@pytest.mark.parametrize("draw", [censored, growth_curves])
def test_censored_rows_and_units_are_calibrated_too(draw):
    theta, data, model = draw(np.random.default_rng(0))
    lower, upper = interval(ms.fit(data, model, proof_budget=0), data)
    assert 0.91 < np.mean((lower <= theta) & (theta <= upper)) < 0.99
