"""Mixtures of regression lines."""

import json

import numpy as np
import pytest
from scipy import special, stats

import mixsieve as ms

RNG = np.random.default_rng(0)
X, LINE = RNG.uniform(0, 10, 240), RNG.integers(2, size=240)
NOISE = RNG.normal(size=240)
Y = np.where(LINE, 10 - X + NOISE / 4, X + NOISE)


@pytest.fixture(scope="module")
def found():
    return ms.cluster(ms.Data(Y, slope=X))


def log_joint(found, y, x):
    means = found.atoms[:, 0] + np.outer(x - found.slopes[0].reference, found.atoms[:, 1])
    df, scales = getattr(found.model, "df", np.inf), np.sqrt(found.covariances.ravel())
    return stats.t.logpdf(y[:, None], df, means, scales) + np.log(found.masses)


def test_crossing_lines_are_found_with_their_own_spreads(found):
    order = found.atoms[:, 1].argsort()
    assert (found.model.name, found.structure, found.parameters) == ("normal", "V", 7)
    assert found.atoms[order, 1] == pytest.approx([-1, 1], abs=0.06)
    assert np.sqrt(found.covariances.ravel()[order]) == pytest.approx([0.25, 1], rel=0.2)
    assert found.loglik == pytest.approx(special.logsumexp(log_joint(found, Y, X), axis=1).sum())


def test_a_saved_result_scores_new_rows(found):
    loaded = ms.Clustering.from_dict(json.loads(json.dumps(found.to_dict())))
    x, y = np.array([1.0, 1, 9]), np.array([1.2, 9, 5])
    scored = loaded.predict(ms.Data(y, slope=x))
    assert (scored["cluster"] == log_joint(found, y, x).argmax(axis=1)).all()
    assert scored["typicality"][2] < 0.001 < 0.5 < scored["typicality"][0]
    assert scored["posterior_mean_slope"][:2] == pytest.approx([1, -1], abs=0.06)


def test_the_predictors_origin_and_units_do_not_matter(found):
    moved = ms.cluster(ms.Data(Y, slope=1e9 + 1e4 * X), ms.Normal(), components=2)
    assert moved.loglik == pytest.approx(found.loglik, abs=0.01)
    assert moved.atoms * [1, 1e4] == pytest.approx(found.atoms, abs=1e-3)


def test_heavy_tails_about_one_line_are_one_t_component():
    y = 2 * X + np.random.default_rng(1).standard_t(3, 240)
    found = ms.cluster(ms.Data(y, slope=X))
    assert (found.n_components, found.model.name) == (1, "student_t")
    assert found.model.df == pytest.approx(3, abs=1.5)
    assert found.loglik == pytest.approx(log_joint(found, y, X).sum())


def test_collinear_predictors_are_refused():
    with pytest.raises(ms.InputError, match="collinear"):
        ms.cluster(ms.Data(Y, slope=np.column_stack([X, 2 * X])))
