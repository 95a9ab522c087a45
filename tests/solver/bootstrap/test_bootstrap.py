"""Replicates, the intervals and the band that they give, and their budget."""

import json
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import mixsieve as ms
from mixsieve.bootstrap.pooling import MAX_NUMBERS, is_coarse, pool
from mixsieve.core.mixing import Mixing
from tests.solver.posterior.cases import CASES, codes, fitted

COUNTS = CASES["poisson"].data


def record(data, model, **options):
    return ms.fit(data, model, **options).to_dict()["bootstrap"]


@pytest.mark.parametrize("name", CASES)
def test_every_family_gives_a_sound_record(name):
    fit, plain, data = fitted(name, 4), fitted(name, None), CASES[name].data
    outcome = fit.bootstrap
    assert outcome.replicates == 4
    assert sum(count.share for count in outcome.components) == pytest.approx(1)
    assert len(outcome.cdf) == fit.atoms.shape[1]
    for band in outcome.cdf:
        assert (np.diff([band.points, band.lower, band.upper]) >= 0).all()
        assert ((band.lower >= 0) & (band.lower <= band.upper) & (band.upper <= 1)).all()
    assert "few_replicates" in codes(fit)
    with_it, without = fit.predict(data), plain.predict(data)
    for column, values in without.columns.items():
        unchanged = np.allclose(with_it[column], values, rtol=1e-12, atol=1e-12)
        assert unchanged != column.startswith("posterior_sd"), column


def test_the_seed_alone_decides():
    first = record(COUNTS, ms.Poisson(), bootstrap=3, seed=1, threads=1)
    backwards = COUNTS.take(slice(None, None, -1))
    assert record(backwards, ms.Poisson(), bootstrap=3, seed=1, threads=2) == first
    assert record(COUNTS, ms.Poisson(), bootstrap=3, seed=2) != first


def test_weights_count_as_repeated_rows():
    values, weights = [0, 1, 2, 7], [9, 5, 3, 4]
    table = record(ms.Data(values, weight=weights), ms.Poisson(), bootstrap=3)
    assert table == record(np.repeat(values, weights), ms.Poisson(), bootstrap=3)


def test_intervals_and_band_cover_where_the_plain_intervals_do_not():
    plain, resampled, banded = [], [], []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        theta = rng.normal(size=100)
        # Fractional weights leave out the homogeneity test, and half of the work.
        data = ms.Data(rng.normal(theta), se=1, weight=1.001)
        for replicates, covered in ((None, plain), (19, resampled)):
            fit = ms.fit(data, bootstrap=replicates, posterior=False)
            *_, lower, upper = fit.predict(data, quantiles=[0.025, 0.975]).columns.values()
            covered.append((lower <= theta) & (theta <= upper))
        band = fit.bootstrap.cdf[0]
        central, true = np.abs(band.points) < 1.5, stats.norm.cdf(band.points)
        banded.append(((band.lower <= true) & (true <= band.upper))[central].mean())
        assert (band.upper - band.lower)[central].mean() < 0.7
    assert np.mean(plain) < 0.8
    assert 0.91 < np.mean(resampled) < 0.98
    assert np.mean(banded) > 0.9


def test_intervals_are_the_posterior_under_the_saved_average():
    case, fit = CASES["gamma"], fitted("gamma", 4)
    atoms, masses = fit.bootstrap.mixing
    joint = np.array([case.log_kernel(atom) for atom in atoms]).T + np.log(masses)
    shares, rows = special.softmax(joint, axis=1), fit.predict(case.data, thresholds=[2])
    errors = atoms[:, 0] - rows["posterior_mean"][:, None]
    assert_allclose(rows["posterior_sd"], np.sqrt((shares * errors**2).sum(axis=1)))
    assert_allclose(rows["posterior_above_2"], shares @ (atoms[:, 0] > 2), atol=1e-12)


def test_the_band_of_masses_on_separate_points_is_the_binomial_one():
    data = ms.Data([0, 100], weight=[300.5, 699.5])
    fit = ms.fit(data, ms.Normal(sd=1), support=ms.Points([0, 100]), bootstrap=499)
    band = fit.bootstrap.cdf[0]
    assert band.points.tolist() == fit.bootstrap.atoms[:, 0].tolist() == [0, 100]
    expected = stats.beta.ppf([0.025, 0.975], 300.5, 699.5)
    assert [band.lower[0], band.upper[0]] == pytest.approx(expected, abs=0.006)


def test_the_null_stays_exact():
    fit = fitted("normal_scale", 4)
    assert fit.bootstrap.atoms[0, 0] == 0
    assert fit.bootstrap.masses[0] == pytest.approx(fit.masses[0], abs=0.15)


def test_the_pool_is_bounded_and_keeps_the_distribution():
    rng = np.random.default_rng(0)
    clouds = [Mixing(rng.normal(size=(5000, 3)), np.full(5000, 2e-4)) for _ in range(8)]
    atoms, masses = pool(clouds, clouds[0], rng)
    assert (len(masses) - 5001) * 4 <= MAX_NUMBERS
    assert_allclose((atoms.T * masses) @ atoms, np.eye(3), atol=0.04)
    assert is_coarse(clouds[0])
    assert not is_coarse(fitted("plane").mixing)
    assert len(json.dumps(fitted("gamma", 4).to_dict())) < 50_000


@pytest.mark.parametrize("done", [0, 3])
def test_the_time_limit_keeps_the_finished_replicates(done, monkeypatch):
    clock = time.monotonic

    def watch(progress):
        if (progress.stage, progress.done, progress.total) == ("bootstrap", done, 50):
            monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000)

    fit = ms.fit(COUNTS, ms.Poisson(), bootstrap=50, time_limit=500, progress=watch)
    assert fit.converged
    assert "bootstrap_incomplete" in codes(fit)
    assert (fit.bootstrap.replicates if fit.bootstrap else 0) == done


@pytest.mark.parametrize("option", [{"refine": "atoms"}, {"components": 2}])
def test_a_local_optimum_has_no_bootstrap(option):
    with pytest.raises(ms.InputError, match="bootstrap"):
        ms.fit(COUNTS, ms.Poisson(), bootstrap=9, **option)
