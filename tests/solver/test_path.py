import json
from itertools import pairwise

import numpy as np
import pytest
from scipy.special import softmax

import mixsieve as ms
from benchmarks import datasets
from tests.support.galaxies import GALAXIES
from tests.support.models import log_kernel, sample

PETALS = datasets.iris()[:, 2:]


@pytest.fixture(scope="module")
def petal_tree():
    return ms.path(PETALS, deltas=[0.1, 5, 2, 1, 0.5, 0.2])


def test_the_iris_petal_tree_has_the_known_optima(petal_tree):
    assert petal_tree.deltas == (5, 2, 1, 0.5, 0.2, 0.1)
    logliks = [-395.01054, -302.26693, -269.23251, -238.06141, -188.61171, -155.20127]
    assert [level.loglik for level in petal_tree.levels] == pytest.approx(logliks, abs=0.005)
    assert [level.n_components for level in petal_tree.levels[:4]] == [1, 1, 3, 5]
    assert {level.certificate.scope for level in petal_tree.levels} == {"global"}


def test_the_galaxy_tree_has_the_known_optima():
    tree = ms.path(GALAXIES, ms.Normal(sd=1), deltas=[4, 0.9025, 0.25])
    logliks = [-211.746155, -198.590458, -190.413311]
    assert [level.loglik for level in tree.levels] == pytest.approx(logliks, abs=1e-5)
    assert [level.n_components for level in tree.levels] == [4, 7, 12]


def test_the_papers_sieve_on_the_data_support():
    options = {"support": ms.DataSupport(), "algorithm": "penalized_dual"}
    tree = ms.path(datasets.iris(), deltas=[5, 2, 1, 0.5, 0.2], **options)
    logliks = [-629.144795, -449.859406, -376.943993, -311.551888, -192.028517]
    assert [level.loglik for level in tree.levels] == pytest.approx(logliks, abs=0.005)


@pytest.mark.parametrize("kind", ["normal_se", "t", "t_2d"])
def test_levels_equal_cold_fits_and_link_by_shared_posterior_mass(kind):
    roles, model = sample(kind)
    data = ms.Data(**roles, weight=np.arange(60) % 4 + 1)
    tree = ms.path(data, model, deltas=[9, 3, 1, 0.3], proof_budget=0)
    shares = []
    for level in tree.levels:
        cold = ms.fit(data, level.model, proof_budget=0)
        assert level.loglik == pytest.approx(cold.loglik, abs=0.005)
        shares.append(softmax(log_kernel(data, level.model, level.atoms) + np.log(level.masses), 1))
    links = [(below.T * data.weight @ above).argmax(axis=1) for above, below in pairwise(shares)]
    assert tree.parents == (None, *map(tuple, links))


def test_the_default_range_runs_from_one_atom_to_lone_rows_through_the_automatic_fit():
    reports = []
    tree = ms.path(GALAXIES, progress=reports.append)
    assert len(tree.levels) == 20
    assert (np.diff(tree.deltas) < 0).all()
    assert tree.levels[0].n_components == 1
    assert tree.levels[-1].n_components > 0.8 * 82
    assert tree.best.model == ms.fit(GALAXIES).model
    assert tree.best.selection == tree.selection
    counted = {(report.done, report.total) for report in reports if report.stage == "levels"}
    assert counted == {(done, 20) for done in range(21)}


def test_the_default_range_stops_at_the_rounding_step():
    tree = ms.path(GALAXIES.round(), ms.Normal(covariance="identity"))
    assert tree.deltas[-1] == pytest.approx(1)


def test_a_best_level_at_an_end_gets_a_warning(petal_tree):
    assert petal_tree.best is petal_tree.levels[-1]
    assert [score.delta for score in petal_tree.selection.curve] == [*petal_tree.deltas]
    assert "smaller deltas" in petal_tree.warnings[0].message
    narrow = ms.path(GALAXIES, ms.Normal(sd=1), deltas=[0.05, 0.02])
    assert narrow.selected == 0
    assert "larger deltas" in narrow.warnings[0].message


@pytest.mark.parametrize("deltas", [[2, 1e-4], [1e-2, 1e-4]])
def test_a_level_that_fits_the_rounding_scores_best_but_is_not_selected(deltas):
    tree = ms.path(GALAXIES.round(), ms.Normal(sd=1), deltas=deltas)
    wide, narrow = tree.selection.curve
    assert narrow.loglik > wide.loglik
    assert tree.selected == 0
    assert "delta_at_limit" in {warning.code for warning in tree.warnings}


@pytest.mark.parametrize(("rows", "deltas"), [([1, 2, 4], [1]), ([1], [2, 1])])
def test_with_nothing_to_compare_the_first_level_is_selected(rows, deltas):
    tree = ms.path(rows, ms.Normal(sd=1), deltas=deltas)
    assert (len(tree.levels), tree.selected, tree.selection) == (len(deltas), 0, None)


def test_without_time_the_path_ends_early_and_says_so():
    tree = ms.path(PETALS, time_limit=1e-9)
    assert (len(tree.levels), tree.selected) == (1, 0)
    assert "path_cut_short" in {warning.code for warning in tree.warnings}


def test_a_delta_out_of_scale_is_refused():
    with pytest.raises(ms.InputError, match="out of scale"):
        ms.path(PETALS, deltas=[1, 1e-100])


def test_a_path_survives_json(petal_tree):
    saved = json.loads(json.dumps(petal_tree.to_dict(), allow_nan=False))
    assert (saved["levels"][0]["delta"], saved["levels"][0]["parents"]) == (5, None)
    assert ms.Path.from_dict(saved).to_dict() == saved
    assert repr(petal_tree).count("selected") == 1


@pytest.mark.parametrize(
    ("damage", "field"),
    [
        (lambda saved: saved.pop("levels"), "fit.levels"),
        (lambda saved: saved.update(selected=6), "fit.selected"),
        (lambda saved: saved["levels"][2].update(parents=[0, 0, 1]), "fit.levels.2.parents"),
        (lambda saved: saved["levels"][3].update(masses=[1.0]), "fit.levels.3.masses"),
    ],
)
def test_a_damaged_path_is_refused_by_field(petal_tree, damage, field):
    saved = petal_tree.to_dict()
    damage(saved)
    with pytest.raises(ms.InputError) as refusal:
        ms.Path.from_dict(saved)
    assert refusal.value.faults[0].field == field


def test_parents_are_the_same_when_found_a_few_at_a_time(monkeypatch):
    def parents():
        return ms.path(PETALS, deltas=[0.5, 0.05], proof_budget=0).parents

    at_once = parents()
    monkeypatch.setattr("mixsieve.selection.sieve.parents._MAX_PAIRS", 10)
    assert parents() == at_once


def test_equal_rows_have_no_default_deltas():
    with pytest.raises(ms.InputError, match="Give deltas"):
        ms.path([3.0, 3.0], ms.Normal(sd=1))
    assert ms.path([3.0, 3.0], ms.Normal(sd=1), deltas=[1, 0.5]).best.n_components == 1
