"""A family unlike any that is built in needs nothing but its own definition.

Its atom has two coordinates, a mean and a bounded standard deviation, for one value column.
"""

import json
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import mixsieve as ms
from mixsieve.core.space import Space
from mixsieve.families import FAMILIES, Family
from mixsieve.families.cells import check_finite
from mixsieve.kernels import Expansion, SmoothKernel
from mixsieve_service import plots


@dataclass(frozen=True, kw_only=True)
class LocationScale(Family):
    narrowest: float
    widest: float

    name = "location_scale"
    atom_name = "mean and sd"

    def space(self, columns):
        lower, upper = np.array([[-np.inf, self.narrowest], [np.inf, self.widest]])
        return Space(("mean", "sd"), lower, upper)

    def check(self, data):
        check_finite(data)

    def estimates(self, data):
        return np.column_stack([data.value, np.full(len(data), self.narrowest)])

    def kernel(self, data):
        return LocationScaleKernel(self, data)

    def draw(self, atoms, data, rng):
        return rng.normal(atoms[:, :1], atoms[:, 1:])


class LocationScaleKernel(SmoothKernel):
    row_arrays = ("estimates",)

    def __init__(self, model, data):
        space = model.space(data.names())
        self.lower, self.upper = space.lower, space.upper
        self.estimates, self.weights = model.estimates(data).T, data.frequencies
        self.log_peak = np.full(len(data), stats.norm.logpdf(0, scale=model.narrowest))

    def standardised(self, atoms):
        return (self.estimates[0] - atoms[:, :1]) / atoms[:, 1:]

    def log_likelihood(self, atoms):
        return np.log(self.lower[1] / atoms[:, 1:]) - self.standardised(atoms) ** 2 / 2

    def score(self, atoms):
        z = self.standardised(atoms)
        return np.stack([z, z**2 - 1], axis=1) / atoms[:, 1:, None]

    def expand(self, atoms, terms):
        z, score, variance = self.standardised(atoms), self.score(atoms), atoms[:, 1:, None] ** 2
        bend = np.array([[-np.ones_like(z), -2 * z], [-2 * z, 1 - 3 * z**2]])
        hessian = (score * terms[:, None]) @ score.mT
        hessian += np.einsum("pqmd,md->mpq", bend, terms) / variance
        information = terms.sum(axis=1)[:, None, None] * np.diag([1.0, 2.0]) / variance
        return Expansion(terms.sum(axis=1), np.vecdot(score, terms[:, None]), hessian, information)


MODEL = LocationScale(narrowest=0.5, widest=3.0)
RNG = np.random.default_rng(0)
VALUES = np.concatenate([RNG.normal(0, 0.5, 200), RNG.normal(20, 2.5, 100)])


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(FAMILIES, MODEL.name, LocationScale)


@pytest.fixture(scope="module")
def fit():
    return ms.fit(VALUES, MODEL)


@pytest.fixture(scope="module")
def two():
    return ms.fit(VALUES, MODEL, components=2)


def likelihoods(atoms):
    return stats.norm.pdf(VALUES, atoms[:, :1], atoms[:, 1:])


def test_it_reaches_the_optimum_within_its_bounds(fit):
    density = fit.masses @ likelihoods(fit.atoms)
    grid = np.mgrid[-3:28:0.05, 0.5:3:26j].reshape(2, -1).T
    assert (fit.converged, fit.certificate.scope) == (True, "search")
    assert fit.loglik == pytest.approx(np.log(density).sum())
    assert (likelihoods(grid) / density).sum(axis=1).max() - len(VALUES) <= 0.005
    # A wide normal is a mixture of narrow ones, so every atom presses on the lower bound.
    assert (fit.atoms[:, 1] == 0.5).all()
    assert "mean" in repr(fit)


def test_it_takes_supports_in_its_own_space(fit):
    on_grid = ms.fit(VALUES, MODEL, support=ms.Grid([-2, 0.5], [26, 3], [0.25, 0.5]))
    assert fit.loglik - 3 < on_grid.loglik < fit.loglik
    with pytest.raises(ms.InputError, match="4, which is no sd"):
        ms.fit(VALUES, MODEL, support=ms.Points([[0, 1], [20, 4]]))


def test_it_reduces_to_components(two):
    expected = [[part.mean(), max(part.std(), 0.5)] for part in (VALUES[:200], VALUES[200:])]
    assert two.atoms == pytest.approx(np.array(expected), abs=1e-3)


def test_it_clusters(fit):
    labels = fit.predict(VALUES)["cluster"]
    assert len(fit.clusters) < fit.n_components
    assert (labels[:200] == 0).all()
    assert (labels[200:] > 0).all()


def test_it_predicts(two):
    joint = two.masses[:, None] * likelihoods(two.atoms)
    expected = two.atoms[:, 1] @ joint / joint.sum(axis=0)
    assert two.predict(VALUES)["posterior_mean_sd"] == pytest.approx(expected)
    assert two.sample(5).value.shape == (5, 1)


def test_it_is_saved_with_its_bootstrap():
    fit = ms.fit(VALUES[::6], MODEL, bootstrap=2)
    loaded = ms.Fit.from_dict(json.loads(json.dumps(fit.to_dict())))
    assert (loaded.model, len(loaded.bootstrap.cdf)) == (MODEL, 2)
    np.testing.assert_equal(loaded.predict(VALUES).columns, fit.predict(VALUES).columns)


def test_it_has_every_plot(fit):
    summary, words = plots.summarize(fit, ms.Data(VALUES)), {}
    for name in plots.available(fit):
        image = ElementTree.fromstring(plots.render(name, "svg", fit.to_dict(), summary))
        words[name] = {text.strip() for text in image.itertext()}
    assert words.keys() == {"fit", "mixing", "shrinkage", "gradient", "convergence"}
    assert {"mean", "sd"} <= words["mixing"]
