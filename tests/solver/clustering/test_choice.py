"""The evidence that comes with a clustering: modes, tests and stability."""

import numpy as np
import pytest
from scipy.special import comb
from scipy.stats.contingency import crosstab

import mixsieve as ms
from mixsieve.core.blocks import working
from mixsieve.problem.options import Options
from mixsieve.selection.building.choice import adjusted_rand, choose
from mixsieve.selection.building.driver import prepare
from mixsieve.selection.building.modes import find_modes
from mixsieve.selection.building.resampling import Resampler
from mixsieve.selection.building.schedule import Schedule
from mixsieve.selection.building.search import Search

NORMAL_VVV = {"model": ms.Normal(), "structures": ["VVV"]}


def shape(name, n=600):
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, n)
    ring = 6 * np.column_stack([np.cos(angles), np.sin(angles)]) + rng.normal(size=(n, 2))
    return {"ring": ring, "square": rng.random((n, 2)), "skewed": rng.lognormal(size=(n, 2))}[name]


def two_groups(n=120):
    return np.random.default_rng(0).normal(size=(n, 2)) + 5 * (np.arange(n) % 2)[:, None]


@pytest.mark.parametrize("name", ["ring", "square", "skewed"])
def test_one_shape_in_several_components_is_one_mode(name):
    found = ms.cluster(shape(name), components=[4, 5, 6], **NORMAL_VVV)
    assert found.modes == (tuple(range(found.n_components)),)
    assert "not_separated" in {warning.code for warning in found.warnings}


def test_separate_groups_are_modes_of_their_own():
    found = ms.cluster(two_groups(), **NORMAL_VVV)
    assert (found.modes, found.warnings) == (((0,), (1,)), ())


def test_a_background_does_not_join_the_modes_that_lie_on_it():
    labels = np.arange(900) % 3
    points = np.random.default_rng(0).normal(size=(900, 2)) * np.array([1, 1, 6])[labels, None]
    points[:, 0] += np.array([-4, 4, 0])[labels]
    modes = find_modes(points, np.ones(900), np.eye(3)[labels].T)
    assert modes in (((0, 2), (1,)), ((0,), (1, 2)))


def test_the_bootstrap_rejects_too_few_and_keeps_enough():
    found = ms.cluster(two_groups(), bootstrap=39, **NORMAL_VVV)
    one, two = found.tests
    assert (one.components, one.p_value) == (1, 1 / 40)
    single = next(own for own in found.comparison if own.components == 1)
    assert one.statistic == pytest.approx(2 * (found.loglik - single.loglik), abs=0.1)
    assert two.components == 2
    assert two.p_value > 0.05
    assert min(cluster.stability for cluster in found.clusters) > 0.97


def test_slices_of_one_normal_are_unstable():
    values = np.random.default_rng(0).normal(size=(200, 2))
    found = ms.cluster(values, components=3, bootstrap=12, **NORMAL_VVV)
    assert np.mean([cluster.stability for cluster in found.clusters]) < 0.7


def test_a_replicate_depends_on_its_seed_and_index_alone():
    options = Options(structures=["EEE"], components=2)
    with working(1, lambda: None):
        driver = prepare(ms.Data(two_groups()), ms.Normal(), options)
        search = Search(driver, options, options.budget())
        Schedule(search.rounds(), search.budget, is_threaded=False).complete()
        winner = choose(search).winner
        first, second = (Resampler(driver, winner, [winner], 3, search.budget) for _ in range(2))
        assert [first.replicate(index) for index in range(3)][2] == second.replicate(2)
        assert first.replicate(1) != first.replicate(2)


def test_agreement_is_hubert_and_arabies_index_in_the_limit():
    rng = np.random.default_rng(0)
    first = rng.integers(3, size=5000)
    second = np.where(rng.random(5000) < 0.7, first, rng.integers(4, size=5000))
    table = crosstab(first, second).count
    both, left, right = (comb(counts, 2).sum() for counts in (table, table.sum(1), table.sum(0)))
    chance = left * right / comb(5000, 2)
    expected = (both - chance) / ((left + right) / 2 - chance)
    assert adjusted_rand(first, second, np.ones(5000)) == pytest.approx(expected, abs=1e-3)


def test_groups_that_overlap_heavily_are_one_cluster_with_a_way_to_both():
    values = np.random.default_rng(0).normal(size=2000) + 2.2 * (np.arange(2000) % 2)
    found = ms.cluster(values)
    assert found.n_components == 1
    assert '{"criterion": "bic"}' in next(
        warning.message for warning in found.warnings if warning.code == "finer_structure"
    )
    assert ms.cluster(values, criterion="bic").n_components == 2


def test_rates_overlap_by_nature_so_bic_chooses_them():
    days = [162, 267, 271, 185, 111, 61, 27, 8, 3, 1]
    found = ms.cluster(ms.Data(range(10), weight=days), ms.Poisson())
    assert (found.n_components, found.criterion, found.complete) == (2, "bic", True)
