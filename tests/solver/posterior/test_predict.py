"""The rows table's shape, its marked rows, and what predict refuses."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mixsieve as ms
from mixsieve.posterior import STATUSES
from tests.solver.posterior.cases import CASES, assert_same_columns, codes, fitted, prior

LABELS = ["status", "log_density", "component", "cluster", "cluster_probability"]


def statuses(rows):
    return [STATUSES[status] for status in rows["status"]]


@pytest.mark.parametrize(
    ("name", "stems", "last"),
    [
        ("poisson", ["mean", "sd"], []),
        ("likelihood", ["mean", "sd"], []),
        ("plane", ["mean_x1", "mean_x2", "sd_x1", "sd_x2"], []),
        ("normal_scale", ["mean", "sd"], ["lfdr", "lfsr", "qvalue", "svalue"]),
    ],
)
def test_columns(name, stems, last):
    columns = fitted(name).predict(CASES[name].data).columns
    assert list(columns) == LABELS + [f"posterior_{stem}" for stem in stems] + last


def test_every_distinct_threshold_has_a_column_of_its_own():
    rows = fitted("poisson").predict([1], thresholds=[1, 1.0, 1 + 1e-12, -0.0, 0, 1e22])
    names = [name.removeprefix("posterior_above_") for name in list(rows.columns)[7:]]
    assert names == ["1", "1.000000000001", "0", "1e+22"]


def test_dropped_and_weightless_rows_stay_in_place():
    fit, data = fitted("poisson"), ms.Data([3, np.nan, 5, 7], weight=[2, 1, 0, np.nan])
    rows, alone = fit.predict(data, missing="drop"), fit.predict([3, 5])
    assert statuses(rows) == ["ok", "dropped", "ok", "dropped"]
    assert_array_equal(rows["posterior_mean"], np.insert(alone["posterior_mean"], [1, 2], np.nan))
    assert_array_equal(rows["cluster"][[1, 3]], -1)
    assert (rows.n, rows.loglik) == (2, 2 * alone["log_density"][0])
    assert "rows_dropped" in codes(rows)


def test_an_impossible_row_is_marked_and_spoils_no_other():
    fit = prior([0], [1], ms.Poisson())
    rows = fit.predict([0, 2], quantiles=[0.5])
    assert statuses(rows) == ["ok", "impossible"]
    assert_array_equal(rows["posterior_quantile_0.5"], [0, np.nan])
    assert (rows.loglik, rows.to_dict()["loglik"]) == (-np.inf, None)
    assert codes(rows) == ["impossible_rows", "short_intervals"]
    assert_array_equal(fit.log_density([0, 2]), [0, -np.inf])
    assert fit.predict(ms.Data([0, 2], weight=[1, 0])).loglik == 0


def test_a_row_without_exposure_keeps_the_prior():
    rows = prior([1, 5], [0.75, 0.25], ms.Poisson()).predict(ms.Data([0], exposure=0))
    assert (rows["posterior_mean"][0], rows["log_density"][0]) == pytest.approx((2, 0))


@pytest.mark.parametrize(
    ("name", "data", "options", "place"),
    [
        ("poisson", [1, np.nan], {}, 2),
        ("poisson", [1, 2, 0.5], {}, 3),
        ("poisson", ms.Data([1], se=1), {}, "columns.se"),
        ("poisson", ms.Data([1, 2], weight=[1, -1]), {}, 2),
        ("binomial", [1], {}, "columns.trials"),
        ("normal", [1.0], {}, "columns.se"),
        ("normal", ms.Data([1, 2], se=[1, 0]), {}, 2),
        ("plane", [1.0, 2.0], {}, "columns.value"),
        ("plane", ms.Data([[1, 2]], names={"value": ["x2", "x1"]}), {}, "columns.value"),
        ("likelihood", [[1, 2, 3]], {}, "columns.value"),
        ("poisson", [1], {"quantiles": [1]}, "posterior.quantiles"),
        ("poisson", [1], {"thresholds": [np.nan]}, "posterior.thresholds"),
        ("poisson", [1], {"missing": "ignore"}, "missing"),
        ("poisson", [1], {"threads": 0}, "threads"),
    ],
)
def test_refusals_name_the_row_or_field(name, data, options, place):
    with pytest.raises(ms.InputError) as caught:
        fitted(name).predict(data, **options)
    assert place in (caught.value.faults[0].row, caught.value.faults[0].field)


def test_intervals_that_take_the_atoms_as_exact_are_warned_of_at_any_size():
    assert codes(fitted("poisson").predict([1])) == []
    assert codes(fitted("poisson").predict([1], prior="fitted")) == ["short_intervals"]
    assert codes(fitted("poisson", bootstrap=4).predict([1])) == []
    large = ms.fit(ms.Data([1, 9], weight=5000), ms.Poisson(), posterior=False)
    assert codes(large.predict([1])) == ["short_intervals"]


def test_a_location_fit_warns_against_sign_calls():
    data = CASES["normal"].data
    assert "not_a_sign_test" in codes(fitted("normal").predict(data, thresholds=[0]))
    assert "not_a_sign_test" not in codes(fitted("normal").predict(data, thresholds=[1]))
    assert "not_a_sign_test" not in codes(fitted("normal_scale").predict(data, thresholds=[0]))


@pytest.fixture(scope="module")
def large():
    fit = prior(np.linspace(-5, 5, 200), np.full(200, 1 / 200), ms.Normal())
    return fit, ms.Data(np.random.default_rng(0).normal(0, 3, 20_000), se=1)


def test_threads_and_blocks_change_nothing(large):
    fit, data = large
    rows = fit.predict(data, threads=1)
    assert_same_columns(rows, fit.predict(data, threads=3))
    tail = fit.predict(data.take(slice(-5, None)))
    assert tail["posterior_mean"] == pytest.approx(rows["posterior_mean"][-5:], abs=1e-12)


def test_the_matrix_of_rows_by_atoms_is_never_held(large):
    fit, data = large
    tracemalloc.start()
    fit.predict(data, quantiles=[0.5], threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(data) * fit.n_components / 4


def test_progress_counts_rows_and_can_cancel(large):
    def cancel(progress):
        raise InterruptedError(progress.stage, progress.total)

    with pytest.raises(InterruptedError) as caught:
        large[0].predict(large[1], progress=cancel)
    assert caught.value.args == ("rows", 20_000)
