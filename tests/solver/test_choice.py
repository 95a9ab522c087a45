from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mixsieve as ms
from benchmarks import datasets
from mixsieve.data.rounding import rounding_steps
from mixsieve.kernels.profiles import Gaussian
from mixsieve.selection.sieve import choice
from mixsieve.selection.sieve.folds import split, subsample
from mixsieve.selection.sieve.pooled import pooled_covariance
from mixsieve.selection.sieve.sketch import Sketcher
from tests.support.galaxies import GALAXIES


def two_groups(p=1, n=120, seed=0):
    """Unit normal groups, 6 apart in every column."""
    return np.random.default_rng(seed).normal(size=(n, p)) + 6 * (np.arange(n) % 2)[:, None]


def fit(data, model=None, **options):
    return ms.fit(data, model or ms.Normal(), proof_budget=0, **options)


def widths(result):
    return np.sqrt(result.model.common_covariance.diagonal())


def codes(result):
    return {warning.code for warning in result.warnings}


def adjusted_rand_index(first, second):
    def pairs(counts):
        return (counts * (counts - 1) / 2).sum()

    table = stats.contingency.crosstab(first, second).count
    rows, columns = pairs(table.sum(axis=1)), pairs(table.sum(axis=0))
    by_chance = rows * columns / pairs(table.sum())
    return (pairs(table) - by_chance) / ((rows + columns) / 2 - by_chance)


def test_five_groups_in_eight_dimensions_are_five_clusters():
    rng = np.random.default_rng(0)
    labels = rng.integers(5, size=2000)
    rows = 3 * rng.normal(size=(5, 8))[labels] + rng.normal(size=(2000, 8))
    result = ms.fit(rows)
    assert result.selection.covariance == "pooled"
    assert widths(result) == pytest.approx(1, abs=0.15)
    assert sum(cluster.mass for cluster in result.clusters[:5]) >= 0.99
    assert adjusted_rand_index(labels, result.predict(rows).columns["cluster"]) >= 0.95


@pytest.mark.parametrize("shape", [(300, 1), (200, 3)])
def test_one_normal_group_is_one_cluster(shape):
    assert len(fit(np.random.default_rng(0).normal(size=shape)).clusters) == 1


def test_data_like_old_faithful_are_two_clusters():
    rng = np.random.default_rng(0)
    short = rng.multivariate_normal([2.04, 54.5], [[0.07, 0.44], [0.44, 33.7]], 97)
    long = rng.multivariate_normal([4.29, 80.0], [[0.17, 0.94], [0.94, 36.0]], 175)
    minutes, waits = np.vstack([short, long]).T
    result = fit(np.column_stack([minutes.round(3), waits.round()]))
    assert [cluster.mass for cluster in result.clusters] == pytest.approx([0.64, 0.36], abs=0.02)


def test_the_choice_is_the_top_of_its_curve_and_can_be_asked_for_again():
    result = fit(GALAXIES)
    selection = result.selection
    best = max(selection.curve, key=lambda score: score.loglik)
    assert best.delta == selection.delta == result.model.delta
    assert selection.curve[-1].delta < best.delta < selection.curve[0].delta
    assert best.se_difference == 0 < best.se
    assert (selection.folds, selection.n, selection.subsampled) == (5, 82, False)
    assert result.loglik == pytest.approx(-198, abs=14)
    again = fit(GALAXIES, result.model)
    assert (again.loglik, again.selection) == (pytest.approx(result.loglik), None)


def test_the_curve_is_what_exact_fits_to_the_same_folds_give():
    values = np.sort(two_groups()[:, 0])
    result = fit(values, ms.Normal(covariance="identity"))
    folds = split(ms.Data(values), np.random.default_rng(0))
    model = result.model
    held_out = np.concatenate([fit(own, model).log_density(rest) for own, rest in folds])
    best = max(result.selection.curve, key=lambda score: score.loglik)
    assert (best.loglik, best.se) == pytest.approx((held_out.mean(), stats.sem(held_out)), abs=2e-3)


def test_a_sketch_predicts_like_the_optimum():
    rows, new = np.split(datasets.ring(1300), [300])
    exact = fit(rows, ms.Normal(sd=1))
    atoms, masses = Sketcher(ms.Data(rows), Gaussian(2), np.eye(2)).sketch(1.0)
    sketch = replace(exact, atoms=atoms, masses=masses, clusters=())
    assert sketch.log_density(new).mean() == pytest.approx(exact.log_density(new).mean(), abs=0.01)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (ms.Normal(covariance="sample"), "sample"),
        (ms.Normal(delta="auto"), "sample"),
        (ms.Normal(covariance="diagonal"), "diagonal"),
        (ms.Normal(covariance="identity"), "identity"),
        (ms.Normal(covariance="pooled"), "pooled"),
        (ms.Normal(sd=30, delta="auto"), "given"),
        (ms.StudentT(df=30, covariance=[[0.1]], delta="auto"), "given"),
    ],
)
def test_every_shape_leads_to_the_groups_own_width(model, name):
    result = fit(two_groups(), model)
    assert {score.covariance for score in result.selection.curve} == {name}
    assert widths(result) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("support", [ms.DataSupport(), ms.Grid(-4, 10, 0.25)])
def test_the_choice_is_made_on_the_given_support(support):
    result = fit(two_groups(), support=support)
    assert result.certificate.scope == "support"
    assert widths(result) == pytest.approx(1, abs=0.25)


def test_a_support_that_misses_a_group_gets_a_kernel_that_reaches_it():
    assert widths(fit(two_groups(), support=ms.Points([3]))) == pytest.approx(3.2, abs=0.4)


def test_pooled_with_a_delta_is_the_covariance_within_groups():
    rows = two_groups(2, 300) @ [[1, 0.5], [0, 2]]
    result = fit(rows, ms.Normal(covariance="pooled", delta=2))
    within = (np.cov(rows[::2].T, ddof=0) + np.cov(rows[1::2].T, ddof=0)) / 2
    assert result.model.covariance == pytest.approx(within, rel=1e-3)
    assert (result.model.delta, result.selection) == (2, None)


def test_each_fold_learns_the_pooled_shape_without_its_held_out_rows(monkeypatch):
    sizes = []

    def recording(rows, *arguments):
        sizes.append(len(rows))
        return pooled_covariance(rows, *arguments)

    monkeypatch.setattr(choice, "pooled_covariance", recording)
    fit(two_groups(n=50), ms.Normal(covariance="pooled"))
    assert sizes == [50] + [40] * 5


def test_a_common_kernel_is_chosen_beside_the_rows_errors():
    rng = np.random.default_rng(0)
    se = rng.uniform(0.3, 1.5, 200)
    values = two_groups(n=200, seed=1)[:, 0] + se * rng.normal(size=200)
    assert widths(fit(ms.Data(values, se=se), ms.Normal(delta="auto"))) == pytest.approx(1, abs=0.3)


def test_errors_that_explain_everything_leave_the_narrowest_kernel_and_a_warning():
    result = fit(ms.Data(np.linspace(-1, 1, 40), se=1), ms.Normal(covariance="identity"))
    assert widths(result) == pytest.approx(0.1)
    assert "delta_at_limit" in codes(result)


def test_the_choice_ignores_row_order_units_and_offset():
    rows = datasets.iris()[:, :2]
    plain = fit(rows)
    moved = fit(np.random.default_rng(0).permutation(rows) * [1e6, 1e-3] + [0, 500])
    assert moved.selection.covariance == plain.selection.covariance
    for own, other in zip(moved.selection.curve, plain.selection.curve, strict=True):
        assert (own.delta, own.loglik + np.log(1e3)) == pytest.approx((other.delta, other.loglik))
    assert [own.atoms for own in moved.clusters] == [own.atoms for own in plain.clusters]


def test_the_seed_alone_decides_the_folds():
    first = fit(GALAXIES, threads=1).selection
    assert first == fit(GALAXIES, threads=2).selection != fit(GALAXIES, seed=1).selection


def test_weights_equal_repeated_rows():
    values = two_groups()[:, 0].round(1)
    distinct, counts = np.unique(values, return_counts=True)
    assert fit(ms.Data(distinct, weight=counts)).selection == fit(values).selection


def test_counts_are_split_between_folds_and_other_weights_are_not():
    rng = np.random.default_rng(0)
    counts = ms.Data(np.arange(6.0), weight=np.full(6, 1000))
    for training, held_out in split(counts, rng):
        assert held_out.weight == pytest.approx(200, abs=50)
        assert (training.weight + held_out.weight == 1000).all()
    for training, held_out in split(counts.replace(weight=counts.weight + 0.5), rng):
        assert sorted([*training.value[:, 0], *held_out.value[:, 0]]) == [*range(6)]


@pytest.mark.parametrize(("p", "outlier"), [(1, 1e3), (1, 1e9), (2, 1e4)])
def test_a_far_outlier_does_not_rule_the_choice(p, outlier):
    result = fit(np.vstack([two_groups(p), np.full(p, outlier)]))
    assert widths(result) == pytest.approx(1, abs=0.25)
    assert len(result.clusters) == 3


@pytest.mark.parametrize(("n", "outlier"), [(20, 1e5), (50, 1e12)])
def test_the_search_goes_on_past_the_widths_that_only_an_outlier_sets(n, outlier):
    result = fit(np.vstack([two_groups(n=n), [outlier]]))
    assert widths(result)[0] < 2
    assert len(result.clusters) == 3


def test_an_outlier_in_one_column_leaves_the_pooled_covariance_its_digits():
    for seed in range(4):
        assert widths(fit(np.vstack([two_groups(2, 50, seed), [3e10, 0]]))).max() < 2


def test_a_row_that_makes_the_columns_look_collinear_is_named():
    with pytest.raises(ms.InputError, match="Row 121") as refusal:
        fit(np.vstack([two_groups(2), [99_999_999, 99_999_999]]))
    assert {fault.row for fault in refusal.value.faults} == {121}


def test_an_outlier_outside_the_subsample_still_counts_against_the_sample_shape(monkeypatch):
    monkeypatch.setattr(choice, "_sample_size", lambda *_: 150)
    result = fit(np.vstack([np.random.default_rng(0).normal(size=(1500, 2)), [1e4, 1e4]]))
    assert result.selection.covariance == "pooled"
    assert widths(result) == pytest.approx(1, abs=0.25)


def test_structure_behind_a_plateau_is_found():
    rng = np.random.default_rng(0)
    result = fit(rng.integers(15, size=600) + 0.1 * rng.normal(size=600))
    assert len(result.clusters) == 15


@pytest.mark.parametrize("step", [1.5, 1.5e-7])
def test_the_kernel_is_never_narrower_than_the_rounding_step(step):
    result = fit((two_groups(n=600) / 1.5).round() * step)
    assert widths(result) == pytest.approx(step)
    assert min(score.delta for score in result.selection.curve) == result.selection.delta
    assert "delta_at_limit" in codes(result)


def test_rounding_steps_see_through_arithmetic_and_a_stray_value():
    tenths = np.concatenate([np.arange(30) / 10, np.arange(30) * 0.1, [0.1234]])
    assert rounding_steps(np.column_stack([tenths, np.ones(61)])) == pytest.approx([0.1, 0])


def test_a_large_table_is_subsampled_whatever_its_order_and_says_so():
    values = two_groups(n=60_000)
    result = fit(values)
    assert result.selection.subsampled
    assert result.selection.n == pytest.approx(50_000, rel=0.02)
    assert (result.n, codes(result)) == (60_000, {"selection_subsampled"})
    forward, backward = (
        subsample(ms.Data(rows), 100, np.random.default_rng(0)) for rows in (values, values[::-1])
    )
    assert np.array_equal(forward.value, backward.value)


def test_one_heavy_row_does_not_crowd_the_others_out_of_a_subsample():
    rows = ms.Data(np.arange(5000.0), weight=np.append(1e12, np.ones(4999)))
    drawn = subsample(rows, 1000, np.random.default_rng(0))
    assert len(drawn) == pytest.approx(1000, rel=0.1)
    assert drawn.weight[0] == pytest.approx(2e11, rel=0.01)


@pytest.mark.parametrize("rows", [[1, 2], [1, 2, 4], [[1, 2], [2, 1], [3, 5]]])
def test_a_handful_of_rows_is_one_component_with_a_warning(rows):
    result = fit(rows)
    assert result.n_components == 1
    assert "few_rows" in codes(result)


@pytest.mark.parametrize("rows", [[1], [1, 1, 1]])
@pytest.mark.parametrize("model", [ms.Normal(), ms.Normal(covariance="identity")])
def test_equal_rows_are_refused_with_a_remedy(rows, model):
    with pytest.raises(ms.InputError, match="sd"):
        fit(rows, model)


def test_without_time_there_is_still_a_fit_that_says_so():
    result = fit(datasets.iris(), time_limit=1e-9)
    assert (result.converged, result.selection) == (False, None)
    assert "selection_cut_short" in codes(result)
    assert result.loglik == pytest.approx(result.log_density(datasets.iris()).sum())


def test_progress_is_reported_and_can_cancel():
    def cancel(progress):
        if (progress.stage, progress.done) == ("selecting", 3):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(GALAXIES, progress=cancel)
