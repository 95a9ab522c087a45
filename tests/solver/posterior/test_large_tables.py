"""The compiled loops of large tables give what NumPy gives for small ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mixsieve as ms
from mixsieve.kernels import expectation
from mixsieve.posterior import columns, tuned_shares
from tests.solver.posterior.cases import CASES, fitted


def assert_alike(fit, data, monkeypatch, **options):
    plain = fit.predict(data, **options).columns
    monkeypatch.setattr(columns, "TUNED_SIZE", 0)
    compiled = fit.predict(data, **options).columns
    assert list(compiled) == list(plain)
    for name, values in plain.items():
        assert_allclose(compiled[name], values, rtol=1e-9, atol=1e-11, err_msg=name)


@pytest.mark.parametrize("options", [{}, {"quantiles": [0.1], "thresholds": [0.5]}])
@pytest.mark.parametrize("name", CASES)
def test_every_family(name, options, monkeypatch):
    assert_alike(fitted(name), CASES[name].data, monkeypatch, **options)


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("has_errors", [False, True])
def test_offsets_tiny_units_and_remote_rows(columns, has_errors, monkeypatch):
    random = np.random.default_rng(0)
    values = 1e-20 * (1e3 + random.normal(random.choice([0, 5], (601, 1)), size=(601, columns)))
    errors = 1e-20 * random.lognormal(0, 0.3, values.shape) if has_errors else None
    model = ms.Normal() if has_errors else ms.Normal(sd=1e-20)
    fit = ms.fit(ms.Data(values, se=errors).take(slice(40)), model, proof_budget=0)
    values[-3:] += 1e-20 * np.array([[30], [-200], [1000]])
    data = ms.Data(values, se=errors)
    plain = fit.predict(data)
    monkeypatch.setattr("mixsieve.posterior.columns.TUNED_SIZE", 0)
    for name, compiled in fit.predict(data).columns.items():
        assert_allclose(compiled, plain[name], rtol=1e-9, err_msg=name)


def test_the_expectation_step_with_impossible_rows():
    logs = -np.random.default_rng(0).exponential(40, (7, 50))
    logs[:, 0], logs[2, 1], logs[1:, 2] = -np.inf, np.nan, -np.inf
    logs[:, 3] -= 1e6
    masses = np.arange(1, 8) / 28
    with np.errstate(all="ignore"):
        plain = expectation.expectation_step(logs.copy(), masses)
        compiled = tuned_shares.expectation_step(logs, masses)
    assert_allclose(compiled.of_atoms, plain.of_atoms, rtol=1e-12, atol=1e-86)
    assert_allclose(compiled.log_density, plain.log_density, rtol=1e-12)
