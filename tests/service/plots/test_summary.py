"""A summary is small whatever the table, and what it tallies is true of every row."""

import io
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import mixsieve as ms
from mixsieve.posterior.projections import Projection
from mixsieve_service.plots import summarize
from mixsieve_service.plots import summary as summary_module
from mixsieve_service.plots.rulers import Ruler
from mixsieve_service.plots.summary import MAX_CELLS, Summary

ROWS = 50_000
RNG = np.random.default_rng(0)
VALUES = np.append(RNG.normal(size=ROWS - 1) + RNG.choice([0, 4], ROWS - 1), 60)


def summary_of(fit, data):
    stored = summarize(fit, data)
    assert len(stored) < 8 * MAX_CELLS
    return Summary.from_bytes(stored)


@pytest.mark.parametrize("se", [None, RNG.uniform(0.8, 1.2, ROWS)], ids=["common", "own errors"])
def test_the_gradient_and_histogram_of_a_large_table_count_every_row(se):
    data = ms.Data(VALUES, se=se, weight=RNG.integers(0, 3, ROWS).clip(VALUES > 50))
    fit = ms.fit(data, ms.Normal(sd=1) if se is None else ms.Normal(), max_iterations=3)
    summary = summary_of(fit, data)
    assert not summary.is_complete

    points, heights = summary.probes(fit)
    some = slice(None, None, len(points) // 15 + 1)
    sd = 1 if se is None else se
    mixture = fit.masses @ stats.norm.pdf(VALUES, fit.atoms, sd)
    direct = (stats.norm.pdf(VALUES, points[some], sd) / mixture - 1) @ data.weight
    np.testing.assert_allclose(heights[some], direct, rtol=1e-6, atol=1e-3)
    assert np.isin(fit.atoms, points).all()

    edges, counts = summary.histogram(fit, 0)
    assert counts.sum() == data.weight.sum()
    np.testing.assert_array_equal(counts, np.histogram(VALUES, edges, weights=data.weight)[0])


def test_the_plane_of_a_large_table_counts_every_row():
    data = ms.Data(np.c_[VALUES, RNG.normal(size=(ROWS, 2))])
    fit = ms.fit(data, ms.Normal(sd=2), support=ms.Points([[0, 0, 0], [4, 0, 0], [60, 0, 0]]))
    assert summary_of(fit, data).plane_histogram(fit).counts.sum() == ROWS


@pytest.mark.parametrize("scale", [1, 1e-310], ids=["plain", "underflowing"])
def test_the_gradient_of_a_large_likelihood_matrix(scale):
    matrix = stats.norm.pdf(VALUES[:-1, None], [-1, 0, 2, 4], 2)
    data = ms.Data(matrix * scale)
    fit = ms.fit(data, ms.Likelihood())
    mixture = matrix[:, fit.atoms[:, 0].astype(int)] @ fit.masses
    direct = (matrix / mixture[:, None] - 1).sum(axis=0)
    np.testing.assert_allclose(summary_of(fit, data).probes(fit).heights, direct, atol=1e-5)


def test_many_counts_are_kept_whole_as_a_frequency_table():
    data = ms.Data(RNG.poisson(3, ROWS))
    summary = summary_of(ms.fit(data, ms.Poisson()), data)
    assert summary.is_complete
    assert summary.rows.value[:, 0] @ summary.rows.weight == data.value.sum()


def test_rows_that_were_not_fitted_are_not_kept():
    data = ms.Data([1, np.nan, 3, 4], weight=[1, 1, 0, 2])
    summary = summary_of(ms.fit(data, ms.Normal(sd=1), missing="drop"), data)
    assert summary.rows.value[:, 0].tolist() == [1, 4]


def test_the_format_is_versioned_and_holds_no_objects(monkeypatch):
    data = ms.Data([1, 2])
    stored = summarize(ms.fit(data, ms.Normal(sd=1)), data)
    with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
        assert {name: archive[name].dtype.kind for name in archive} == {"value": "f", "header": "S"}
    monkeypatch.setattr(summary_module, "VERSION", 2)
    with pytest.raises(ms.InputError, match="another release"):
        Summary.from_bytes(stored)


def test_a_worker_need_not_load_matplotlib():
    program = "import sys, mixsieve_service.plots; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_projected_kernel_has_the_projected_covariance():
    values, se = RNG.normal(size=(20, 3)), RNG.uniform(0.5, 1, (20, 3))
    data = ms.Data(values, se=se, correlation=np.tile([0.5, 0, 0], (20, 1)))
    fit = ms.fit(data, ms.Normal(sd=0.5), support=ms.DataSupport())
    plane = Projection.plane(data)
    marginal, rows = plane.marginal(fit, data)
    errors = np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]) * np.outer(se[0], se[0])
    covariance = plane.basis.T @ (errors + 0.25 * np.eye(3)) @ plane.basis
    each = stats.multivariate_normal(plane(values)[0], covariance).pdf(plane(fit.atoms))
    assert marginal.log_density(rows)[0] == pytest.approx(np.log(each @ fit.masses))


@pytest.mark.parametrize(
    "values",
    [
        VALUES[:99],
        [*VALUES[:99], -1e40, 1e9],
        1e9 + VALUES[:99],
        np.geomspace(1e-9, 1e99),
        [0],
        [7],
    ],
    ids=["plain", "outliers", "offset", "skewed", "zero", "constant"],
)
def test_a_ruler_keeps_every_value_in_view_and_in_order(values):
    values = np.sort(values).astype(float)
    ruler = Ruler.around(values, np.ones(len(values)), positive=values.min() >= 0)
    positions = ruler.position(values)
    assert (np.diff([ruler.limits[0], *positions, ruler.limits[1]]) > 0).all()
    np.testing.assert_allclose(ruler.value(positions), values, rtol=1e-9)
