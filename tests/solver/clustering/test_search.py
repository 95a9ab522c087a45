"""What model building finds, and what it does not depend on."""

import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
from scipy import stats

import mixsieve as ms
from mixsieve.selection.building.choice import adjusted_rand

IRIS = np.loadtxt(
    str(files("mixsieve_service") / "examples" / "iris.csv"),
    delimiter=",",
    skiprows=1,
    usecols=range(4),
)
SPECIES = np.repeat([0, 1, 2], 50)


def agreement(found, data, labels, **options):
    clusters = found.predict(data, **options)["cluster"]
    return round(adjusted_rand(labels, clusters, np.ones(len(labels))), 12)


def two_groups(n=200, p=3, gap=5.0, seed=0):
    labels = np.arange(n) % 2
    return np.random.default_rng(seed).normal(size=(n, p)) + gap * labels[:, None], labels


@pytest.fixture(scope="module")
def irises():
    return ms.cluster(IRIS)


def test_the_irises_are_three_species_and_two_is_the_alternative(irises):
    assert irises.n_components == 3
    assert agreement(irises, IRIS, SPECIES) > 0.9
    assert irises.converged
    assert irises.alternative.components == 2
    (warning,) = (own for own in irises.warnings if own.code == "close_alternative")
    assert '"components": 2' in warning.message
    request = irises.alternative.request
    assert request.pop("model") == {"family": "normal"}
    other = ms.cluster(IRIS, ms.Normal(), **request)
    labels = irises.predict(IRIS)["cluster"]
    assert agreement(other, IRIS, labels) == pytest.approx(irises.alternative.agreement)


def test_row_order_changes_nothing_and_the_seed_no_label(irises):
    shuffled = ms.cluster(np.random.default_rng(0).permutation(IRIS))
    assert shuffled.to_dict() | {"seconds": 0} == irises.to_dict() | {"seconds": 0}
    assert agreement(ms.cluster(IRIS, seed=7), IRIS, irises.predict(IRIS)["cluster"]) == 1


@pytest.mark.parametrize("criterion", ["bic", "icl"])
def test_a_plain_criterion_takes_the_lowest_of_its_table(criterion):
    found = ms.cluster(IRIS[:, 1:], criterion=criterion, structures=["EEE", "VEV", "VVV"])
    scores = [getattr(own, criterion) for own in found.comparison if own.reason is None]
    assert getattr(found, criterion) == pytest.approx(min(scores), abs=1e-3)
    assert found.bic == pytest.approx(-2 * found.loglik + found.parameters * np.log(150))
    doubt = -np.log(found.predict(IRIS[:, 1:])["cluster_probability"]).sum()
    assert found.icl == pytest.approx(found.bic + 2 * doubt)


def test_plain_likelihoods_reach_mclusts():
    mclust = {("VEV", 2): -215.726, ("EII", 3): -401.80, ("EII", 5): -328.69, ("VVI", 5): -245.49}
    structures = ["EII", "VVI", "VEV"]
    found = ms.cluster(
        IRIS, ms.Normal(), components=[2, 3, 5], structures=structures, regularize=False
    )
    table = {(own.structure, own.components): own.loglik for own in found.comparison}
    assert set(table) == {(structure, k) for structure in structures for k in (2, 3, 5)}
    assert all(table[place] >= loglik - 0.01 for place, loglik in mclust.items())


def test_weights_are_repeated_rows():
    values, _ = two_groups(60)
    counts = np.arange(60) % 3
    weighted = ms.cluster(ms.Data(values, weight=counts), components=2)
    assert weighted.loglik == ms.cluster(np.repeat(values, counts, axis=0), components=2).loglik
    assert sum(cluster.rows for cluster in weighted.clusters) == weighted.n == 60


def test_a_narrow_group_within_a_wide_one_keeps_its_width():
    labels = np.arange(400) % 2
    values = np.random.default_rng(0).normal(size=(400, 5)) * np.where(labels, 3, 0.03)[:, None]
    found = ms.cluster(values)
    assert agreement(found, values, labels) == 1
    assert sorted(np.sqrt(found.covariances[:, 0, 0])) == pytest.approx([0.03, 3], rel=0.1)


def test_outliers_make_t_components_and_no_cluster():
    values, labels = two_groups()
    values[:2] = [[90, 0, 0], [0, -999, 0]]
    found = ms.cluster(values)
    assert (found.model.name, found.n_components) == ("student_t", 2)
    assert agreement(found, values[2:], labels[2:]) > 0.97
    assert found.predict(values[:2])["typicality"].max() < 1e-3


def test_sixteen_groups_on_a_grid_are_all_found():
    labels = np.arange(480) % 16
    values = 8.0 * np.column_stack(divmod(labels, 4)) + two_groups(480, 2, gap=0)[0]
    assert (
        agreement(ms.cluster(values, ms.Normal(), structures=["EII", "VVV"]), values, labels) == 1
    )


def test_a_rare_group_among_many_rows_is_found_on_any_number_of_threads():
    values, labels = two_groups(12_000, 2, gap=6)
    values[:24], labels[:24] = values[:24] - 6 * labels[:24, None] + [20, -10], 2
    options = {"structures": ["EII", "VVV"], "model": ms.Normal()}
    found = ms.cluster(values, threads=1, **options)
    assert [round(cluster.rows) for cluster in found.clusters][2:] == [24]
    assert ms.cluster(values, threads=2, **options).comparison == found.comparison


def test_the_rows_errors_are_taken_out_of_the_covariance():
    values, _ = two_groups(600, 2, gap=8)
    rng = np.random.default_rng(1)
    se = rng.uniform(0.2, 2.5, values.shape)
    data = ms.Data(values + se * rng.normal(size=se.shape), se=se)
    found = ms.cluster(data, ms.Normal(), structures=["EEE"])
    assert found.n_components == 2
    np.testing.assert_allclose(found.covariances[0], np.eye(2), atol=0.25)


def test_partial_rows_count_and_empty_ones_are_dropped():
    values, labels = two_groups()
    values[np.random.default_rng(1).random(values.shape) < 0.3] = np.nan
    empty = np.isnan(values).all(axis=1)
    found = ms.cluster(values, missing="keep")
    assert found.n == 200 - empty.sum() < 200
    assert agreement(found, values[~empty], labels[~empty], missing="keep") > 0.95
    assert found.predict(values, missing="keep").loglik == pytest.approx(found.loglik)
    with pytest.raises(ms.InputError, match='"keep"'):
        ms.cluster(values)


def test_groups_under_strong_factors_in_many_columns_are_found():
    rng, labels = np.random.default_rng(0), np.arange(150) % 3
    values = rng.normal(size=(150, 2)) @ rng.normal(size=(2, 100)) * 2
    values += 0.8 * rng.normal(size=(3, 100))[labels] + rng.normal(size=(150, 100))
    found = ms.cluster(values, ms.Normal())
    assert agreement(found, values, labels) == 1
    assert found.covariances.shape == (3, 100, 100)
    assert ms.Clustering.from_dict(found.to_dict()).predict(values).loglik == pytest.approx(
        found.loglik
    )


@pytest.mark.parametrize("structure", ["EEP", "VVP"])
def test_groups_in_a_subspace_report_the_likelihood_of_their_full_covariances(structure):
    rng, labels = np.random.default_rng(0), np.arange(120) % 4
    places = 8 * np.column_stack(divmod(labels, 2)) + rng.normal(size=(120, 2))
    values = places @ rng.normal(size=(2, 50)) + rng.standard_t(8, (120, 50))
    found = ms.cluster(values, ms.StudentT(), structures=[structure], components=4)
    parts = zip(found.masses, found.atoms, found.covariances, strict=True)
    density = sum(m * stats.multivariate_t(a, c, found.model.df).pdf(values) for m, a, c in parts)
    assert agreement(found, values, labels) == 1
    assert found.loglik == pytest.approx(np.log(density).sum(), abs=1e-6)
    assert found.predict(values).loglik == pytest.approx(found.loglik, abs=1e-6)


def test_a_time_limit_gives_the_best_so_far_and_progress_can_cancel():
    found = ms.cluster(IRIS, components=7, time_limit=1e-9, bootstrap=50)
    assert (found.n_components, found.converged, found.tests) == (7, False, ())
    assert {"not_converged", "bootstrap_incomplete"} <= {own.code for own in found.warnings}

    def cancel(progress):
        if progress.done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ms.cluster(IRIS, progress=cancel)


def test_a_small_fit_and_its_rows_do_not_load_the_compiler():
    code = "import sys, mixsieve as ms; ms.fit([1., 2, 9]).predict(range(5000)); ms.Clustering"
    code += "; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
