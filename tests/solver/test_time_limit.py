"""Once the time has run out, little more is done, and the result is still true."""

import numpy as np
import pytest

import mixsieve as ms
from mixsieve.core import budget
from mixsieve.core.mixing import Mixing
from mixsieve.kernels.line import LineKernel
from mixsieve.kernels.spherical import SphericalKernel
from mixsieve.results import assembly
from tests.support.models import gradient, log_density, sample

ROWS = 600


def codes(fit):
    return {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("options", [{}, {"components": 3}])
@pytest.mark.parametrize(("p", "kernel"), [(1, LineKernel), (4, SphericalKernel)])
def test_few_passes_follow_the_deadline(p, kernel, options, monkeypatch):
    evaluations, log_likelihood = [], kernel.log_likelihood

    def counted(self, atoms):
        evaluations.append(len(self) * len(atoms))
        return log_likelihood(self, atoms)

    monkeypatch.setattr(kernel, "log_likelihood", counted)
    monkeypatch.setattr(budget, "GRACE", 0.0)
    data = ms.Data(np.random.default_rng(0).uniform(0, 2 * ROWS ** (1 / p), (ROWS, p)))
    fit = ms.fit(data, ms.Normal(sd=0.5), time_limit=1e-9, **options)
    assert sum(evaluations) < 5 * ROWS**2
    assert fit.loglik == pytest.approx(log_density(data, fit).sum())
    assert not fit.converged
    assert fit.certificate is None or fit.certificate.scope == "search"
    assert {"not_converged", "atoms_not_joined"} <= codes(fit)
    assert len(fit.clusters) == fit.n_components


def test_a_late_reduction_keeps_the_null():
    roles, model = sample("scale")
    options = {"support": ms.Grid(0, 10, 0.01), "algorithm": "em", "components": 3}
    fit = ms.fit(ms.Data(**roles), model, time_limit=1e-9, **options)
    assert fit.atoms[0, 0] == 0
    assert fit.loglik == pytest.approx(log_density(ms.Data(**roles), fit).sum())


def test_too_many_columns_are_not_joined(monkeypatch):
    monkeypatch.setattr(assembly, "MAX_JOINED_COLUMNS", 5)
    fit = ms.fit(np.eye(6) + 0.01, ms.Likelihood())
    assert (len(fit.clusters), codes(fit)) == (6, {"atoms_not_joined"})


def test_a_late_start_on_fixed_points_has_a_true_gap(monkeypatch):
    monkeypatch.setattr(budget, "GRACE", 0.0)
    roles, model = sample("poisson")
    data, points = ms.Data(**roles), np.linspace(0, 5, 101)[:, None]
    fit = ms.fit(data, model, support=ms.Points(points), time_limit=1e-9)
    assert fit.loglik == pytest.approx(log_density(data, fit).sum())
    assert fit.certificate.gap == pytest.approx(gradient(data, fit, points).max())


def test_an_atom_that_an_unfinished_round_holds_twice_is_listed_once():
    twice = Mixing(np.array([[2.0], [0.0], [0.0]]), np.array([0.5, 0.25, 0.25]))
    assert [part.tolist() for part in twice.sorted()] == [[[0], [2]], [0.5, 0.5]]
