"""Clusters of counts, durations and given kernels, under the nonparametric fit's ceiling."""

import json

import numpy as np
import pytest
from scipy import optimize, special, stats

import mixsieve as ms
from benchmarks import datasets
from tests.support.models import log_density, log_kernel, sample


@pytest.mark.parametrize("kind", ["normal", "t", "poisson", "binomial", "negbin", "gamma", "t_2d"])
def test_two_components_are_at_a_maximum_under_the_ceiling(kind):
    roles, model = sample(kind)
    data = ms.Data(**roles)
    found = ms.cluster(data, model, components=2, regularize=False)
    by_newton = ms.fit(data, model, components=2)
    assert found.loglik == pytest.approx(log_density(data, found).sum())
    assert found.loglik >= by_newton.loglik - 0.01
    assert found.parameters == found.atoms.size + 1
    assert found.ceiling == pytest.approx(ms.fit(data, model).loglik, abs=0.006)
    loaded = ms.Clustering.from_dict(json.loads(json.dumps(found.to_dict())))
    joint = log_kernel(data, found.model, found.atoms) + np.log(found.masses)
    assert (loaded.predict(data)["cluster"] == joint.argmax(axis=1)).all()


def test_the_ceiling_proves_that_two_rates_explain_the_death_notices():
    notices, days = datasets.death_notices()
    found = ms.cluster(ms.Data(notices, weight=days), ms.Poisson(), criterion="bic")

    def loss(x):
        logs = stats.poisson.logpmf(notices[:, None], x[:2])
        return -days @ special.logsumexp(logs, b=[x[2], 1 - x[2]], axis=1)

    best = optimize.minimize(loss, [1, 3, 0.4], method="Nelder-Mead", tol=1e-10)
    assert (found.n_components, found.complete) == (2, True)
    assert found.loglik == pytest.approx(-best.fun, abs=1e-3)
    assert -2 * found.ceiling + 5 * np.log(found.n) > found.bic


def test_too_few_sizes_are_not_called_complete():
    roles, model = sample("normal")
    assert ms.cluster(ms.Data(**roles), model, components=1).complete is False


@pytest.mark.parametrize(
    ("model", "roles"),
    [(ms.Gamma(shape=3), {}), (ms.StudentT(df=4, sd=2), {}), (ms.Poisson(), {"exposure": 900})],
)
def test_typicality_is_uniform_within_a_component(model, roles):
    found = ms.cluster(ms.Data([2000, 2001, 2002], **roles), model, components=1)
    drawn = ms.Data(found.sample(3000, **roles).value, **roles)
    assert stats.kstest(found.predict(drawn)["typicality"], "uniform").statistic < 0.04


def test_a_likelihood_matrix_gives_its_best_columns():
    values = np.repeat([0.0, 6.0], 100) + np.random.default_rng(0).normal(size=200)
    found = ms.cluster(stats.norm.pdf(values[:, None], np.arange(-3, 10)), ms.Likelihood())
    assert sorted(found.atoms[:, 0] - 3) == [0, 6]


@pytest.mark.parametrize(
    ("data", "model", "options", "field"),
    [
        (ms.Data([1, 2, 3], se=1), ms.NormalScale(), {}, "model"),
        ([1, 2, 3], ms.Normal(covariance="sample"), {}, "model"),
        ([1, 2, 3], ms.Poisson(), {"structures": ["V"]}, "structures"),
        ([1, 2, 3], ms.Poisson(), {"transform": "log"}, "transform"),
        ([[1, 2], [3, 5]], ms.Normal(sd=1), {"missing": "keep"}, "missing"),
    ],
)
def test_what_cannot_be_done_is_refused(data, model, options, field):
    with pytest.raises(ms.InputError) as caught:
        ms.cluster(data, model, **options)
    assert caught.value.faults[0].field == field
