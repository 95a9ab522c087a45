"""Every way of storing the likelihoods gives the same products."""

import numpy as np
import pytest

import mixsieve as ms
from benchmarks import datasets
from mixsieve.core.blocks import working
from mixsieve.solvers.masses import Likelihoods, computed
from mixsieve.solvers.masses.given import GivenLikelihoods
from mixsieve.solvers.masses.strata import stratify


def given(values, points, monkeypatch):
    monkeypatch.setattr("mixsieve.solvers.masses.given.MAX_COPIED_ENTRIES", 2 * len(values))
    cells = datasets.normal_matrix(values, points, 1.0)
    peaks = cells.max(axis=1)
    return GivenLikelihoods(cells, np.arange(len(points)), peaks, np.log(peaks))


def held(values, points, _):
    kernel = ms.Normal(sd=1).resolve(ms.Data(values)).kernel(ms.Data(values))
    return computed.likelihoods_of(kernel, kernel.to_working(points[:, None]))


def tiled(values, points, monkeypatch):
    monkeypatch.setattr(computed, "MAX_HELD_ENTRIES", 2 * len(values))
    likelihoods = held(values, points, monkeypatch)
    assert isinstance(likelihoods, computed.ComputedLikelihoods)
    return likelihoods


@pytest.mark.parametrize("build", [given, held, tiled])
@pytest.mark.parametrize("shape", [(70, 2500), (2500, 300)])
def test_products_match_the_plain_matrix(build, shape, monkeypatch):
    random = np.random.default_rng(0)
    points, values = np.linspace(-4, 4, shape[0]), random.normal(size=shape[1])
    plain = datasets.normal_matrix(values, points, 1.0).T
    peaks = plain.max(axis=0)
    plain /= peaks
    by_atom, by_row = random.normal(size=shape[0]), random.random(shape[1])
    close = np.testing.assert_allclose

    with working(2, lambda: None):
        likelihoods = build(values, points, monkeypatch)
        assert likelihoods.shape == shape
        close(likelihoods.log_scales, np.log(peaks))
        close(likelihoods.mix(by_atom), by_atom @ plain, atol=1e-10)
        close(likelihoods.sums(by_row), plain @ by_row)
        close(likelihoods.best_atoms(np.arange(200)), plain[:, :200].argmax(axis=0))
        if shape[0] > shape[1]:
            close(likelihoods.row_gram(by_atom), (plain.T * by_atom**2) @ plain)
        for atoms in (np.array([5, 2]), np.arange(1, 60)):
            part = likelihoods.take_atoms(atoms)
            close(part.gram(by_row), (plain[atoms] * by_row**2) @ plain[atoms].T)
            close(part.mix(by_atom[atoms]), by_atom[atoms] @ plain[atoms], atol=1e-10)
            close(part.sums(by_row), plain[atoms] @ by_row)


def test_strata_keep_the_weight_the_mean_and_the_outliers():
    values = np.append(datasets.normal_means(30_000), 40.0)
    logs = -0.5 * (datasets.even_grid(values, 60)[:, None] - values) ** 2
    rows, weights = stratify(Likelihoods.from_logs(logs), np.ones(len(values)))
    assert len(rows) < 4000
    assert weights.sum() == len(values)
    assert weights[values[rows] == 40.0] == [1.0]
    assert np.average(values[rows], weights=weights) == pytest.approx(values.mean(), abs=1e-3)
