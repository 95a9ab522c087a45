"""What can be asked of a clustering, and its saved form."""

import json

import numpy as np
import pytest
from scipy import stats

import mixsieve as ms

VALUES = np.random.default_rng(0).standard_t(5, (300, 2)) + 7.0 * (np.arange(300) % 3 == 0)[:, None]


@pytest.fixture(scope="module", params=[ms.Normal(), ms.StudentT()], ids=["normal", "t"])
def found(request):
    return ms.cluster(VALUES, request.param, components=2, structures=["VVV"])


def test_it_leads_with_the_finding(found):
    sizes = [round(cluster.rows) for cluster in found.clusters]
    assert repr(found).startswith(f"2 clusters in n = 300, of {sizes[0]}, {sizes[1]} rows\n")
    assert sizes == np.bincount(found.predict(VALUES)["cluster"]).tolist()
    assert found.masses[0] > found.masses[1]


def test_the_rows_table_follows_from_the_reported_numbers(found):
    df = getattr(found.model, "df", np.inf)
    parts = zip(found.masses, found.atoms, found.covariances, strict=True)
    joint = np.array([mass * stats.multivariate_t(a, c, df).pdf(VALUES) for mass, a, c in parts])
    table = found.predict(VALUES, memberships=True)
    np.testing.assert_allclose(found.log_density(VALUES), np.log(joint.sum(axis=0)))
    np.testing.assert_allclose(table["cluster_probability_1"], joint[1] / joint.sum(axis=0))
    np.testing.assert_allclose(table["posterior_mean_x2"], found.atoms[:, 1] @ joint / joint.sum(0))
    assert found.loglik == pytest.approx(np.log(joint.sum(axis=0)).sum(), abs=1e-8)
    assert list(table.columns)[-3:] == ["typicality", *(f"cluster_probability_{j}" for j in (0, 1))]


def test_the_typicality_of_drawn_rows_is_uniform(found):
    se = np.full((4000, 2), 0.5)
    drawn = found.sample(4000, se=se, seed=1)
    drawn.value[::2, 1] = np.nan
    table = found.predict(ms.Data(drawn.value, se=se), missing="keep")
    assert stats.kstest(table["typicality"], "uniform").pvalue > 0.01
    assert np.mean(table["cluster"] == drawn.component) > 0.97


def test_a_saved_clustering_is_the_same(found):
    saved = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    again = ms.Clustering.from_dict(saved)
    assert again.to_dict() == saved
    assert again.predict(VALUES).loglik == found.predict(VALUES).loglik


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("masses", [0.5, 0.6]),
        ("atoms", [[0, 0]]),
        ("covariances", None),
        ("covariances", [[[1, 2], [2, 1]]] * 2),
        ("structure", "ABC"),
        ("model", {"family": "student_t"}),
    ],
)
def test_an_edited_clustering_is_refused_by_field(found, field, value):
    with pytest.raises(ms.InputError, match=f"fit.{field}"):
        ms.Clustering.from_dict(found.to_dict() | {field: value})


def test_other_columns_are_refused(found):
    with pytest.raises(ms.InputError, match="2 value column"):
        found.predict(VALUES[:, 0])
