import json

import numpy as np
import pytest

import mixsieve as ms

LEVELS = np.array(["no", "unsure", "yes"], object)
TRUTH = np.array([[0.8, 0.15, 0.05], [0.1, 0.1, 0.8]])
RNG = np.random.default_rng(0)
CLASSES = (RNG.random(600) < 0.3).astype(int)
ANSWERS = LEVELS[(RNG.random((600, 5, 1)) > TRUTH.cumsum(axis=1)[CLASSES, None]).sum(axis=2)]


@pytest.fixture(scope="module")
def found():
    return ms.cluster(ANSWERS, ms.Categorical())


def densities(found, answers):
    joint = np.tile(found.masses, (len(answers), 1))
    for table, column in zip(found.probabilities.values(), answers.T, strict=True):
        joint *= [np.ones(2) if answer is None else table[answer] for answer in column]
    return joint.sum(axis=1)


def test_the_classes_are_found(found):
    assert (found.n_components, found.parameters) == (2, 21)
    assert found.loglik == pytest.approx(np.log(densities(found, ANSWERS)).sum())
    assert found.probabilities["x1"]["yes"] == pytest.approx(TRUTH[:, 2], abs=0.07)
    assert (found.predict(ANSWERS)["cluster"] == CLASSES).mean() > 0.97
    assert found.loglik < found.ceiling


def test_new_rows_are_matched_by_label_and_count_through_their_cells(found):
    loaded = ms.Clustering.from_dict(json.loads(json.dumps(found.to_dict())))
    new = np.array([["yes"] * 5, ["yes", None, "unsure", None, "yes"]], object)
    scored = loaded.predict(new, missing="keep")
    assert np.exp(scored["log_density"]) == pytest.approx(densities(found, new))
    assert scored["typicality"][0] == 1 > scored["typicality"][1]


def test_codes_and_row_order_change_nothing(found):
    codes = 10 * np.searchsorted(LEVELS, ANSWERS)[::-1]
    coded = ms.cluster(ms.Data(codes), ms.Categorical())
    assert coded.loglik == pytest.approx(found.loglik)
    assert list(coded.probabilities["x1"]) == ["0", "10", "20"]


def test_partial_rows_are_fitted_and_resampled():
    answers = np.where(np.random.default_rng(1).random(ANSWERS.shape) < 0.1, None, ANSWERS)
    found = ms.cluster(answers, ms.Categorical(), missing="keep", components=2, bootstrap=9)
    assert found.loglik == pytest.approx(np.log(densities(found, answers)).sum())
    assert (found.tests[0].components, found.tests[0].p_value) == (1, 0.1)
    assert min(cluster.stability for cluster in found.clusters) > 0.9


def test_an_unknown_level_is_named(found):
    with pytest.raises(ms.InputError, match=r"Row 2, column 'x3': the fit never saw .*'Yes'"):
        found.predict([["no"] * 5, ["no", "no", "Yes", "no", "no"]])


def test_measurements_are_not_categories():
    with pytest.raises(ms.InputError, match="'value' has 200 levels"):
        ms.cluster(np.arange(200) / 7, ms.Categorical())


def test_a_nonparametric_fit_points_to_clusters():
    with pytest.raises(ms.InputError, match='kind to "cluster"'):
        ms.fit([[1, 2], [2, 1]], ms.Categorical())
