"""Fits on given points and on a user's own likelihood matrix."""

import tracemalloc

import numpy as np
import pytest

import mixsieve as ms
from benchmarks import datasets
from benchmarks.scoring import score_matrix
from mixsieve.solvers.masses import computed


def assert_optimal(fit, matrix, points=None, weights=None):
    points = np.arange(matrix.shape[1]) if points is None else points
    masses = np.zeros(len(points))
    masses[np.searchsorted(points, fit.atoms[:, 0])] = fit.masses
    score = score_matrix(matrix, masses, weights)
    assert fit.converged
    assert fit.certificate.scope == "support"
    assert fit.loglik == pytest.approx(score.loglik, rel=1e-12)
    assert fit.certificate.gap == pytest.approx(score.gradient, abs=1e-7)


def with_peak_memory(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def large_matrix():
    return datasets.location_matrix(100_000)


@pytest.mark.parametrize(("algorithm", "steps"), [("auto", 3), ("penalized_dual", 50)])
def test_a_large_matrix_is_solved_where_it_lies(large_matrix, algorithm, steps):
    fit, peak = with_peak_memory(lambda: ms.fit(large_matrix, ms.Likelihood(), algorithm=algorithm))
    assert_optimal(fit, large_matrix)
    assert fit.iterations <= steps
    assert peak < large_matrix.nbytes / 2
    assert all(bool(step.gamma) == (algorithm == "penalized_dual") for step in fit.trace)


def test_a_large_matrix_without_structure_with_weights_and_zeros():
    random = np.random.default_rng(0)
    matrix = random.random((25_000, 12)) * (random.random((25_000, 12)) < 0.5)
    matrix[:, 5], matrix[7] = 0.0, np.eye(12)[5]
    matrix[:, 0] += matrix.max(axis=1) == 0
    weights = random.integers(1, 5, 25_000)
    fit = ms.fit(ms.Data(np.asfortranarray(matrix), weight=weights), ms.Likelihood())
    assert_optimal(fit, matrix, weights=weights)


@pytest.mark.parametrize("rows", [300, 25_000])
def test_logs_and_rescaled_rows_give_the_same_fit(rows):
    matrix = datasets.scale_matrix(rows, 10)
    shifts = np.random.default_rng(0).uniform(-600, 600, rows)
    plain = ms.fit(matrix, ms.Likelihood())
    scaled = ms.fit(matrix * np.exp(shifts)[:, None], ms.Likelihood())
    logged = ms.fit(np.log(matrix) + 100 * shifts[:, None], ms.Likelihood(log=True))
    assert scaled.loglik - shifts.sum() == pytest.approx(plain.loglik, abs=0.005)
    assert logged.loglik - 100 * shifts.sum() == pytest.approx(plain.loglik, abs=0.005)


@pytest.mark.parametrize(
    ("cell", "code"), [(-1.0, "invalid_value"), (np.inf, "invalid_value"), (0.0, "zero_likelihood")]
)
def test_bad_cells_of_a_matrix_are_named(cell, code):
    with pytest.raises(ms.InputError) as raised:
        ms.fit([[1.0, 2.0], [0.0, cell]], ms.Likelihood())
    assert (raised.value.code, raised.value.faults[0].row) == (code, 2)


def test_a_matrix_that_the_family_can_compute_is_not_held(monkeypatch):
    monkeypatch.setattr(computed, "MAX_HELD_ENTRIES", 1 << 20)
    values, points = datasets.normal_means(30_000), np.linspace(-12, 12, 300)
    fit, peak = with_peak_memory(lambda: ms.fit(values, ms.Normal(sd=1), support=ms.Points(points)))
    matrix = datasets.normal_matrix(values, points, 1.0)
    assert_optimal(fit, matrix, points)
    assert fit.iterations <= 2
    assert peak < matrix.nbytes / 3


def test_the_data_as_support_in_two_dimensions_take_few_steps():
    fit = ms.fit(datasets.ring(1000), ms.Normal(sd=1), support=ms.DataSupport())
    assert fit.converged
    assert fit.iterations <= 11


def test_rows_that_no_point_can_explain_are_named():
    with pytest.raises(ms.InputError, match="Add points") as raised:
        ms.fit([0, 4, 0, 2], ms.Poisson(), support=ms.Points([0.0]))
    assert raised.value.code == "zero_likelihood"
    assert sorted(fault.row for fault in raised.value.faults) == [2, 4]


def test_rows_far_from_every_point_do_not_underflow():
    fit = ms.fit([0.0, 1000.0], ms.Normal(sd=1), support=ms.Points([0.0, 1.0]))
    assert fit.converged
    assert fit.loglik == pytest.approx(-(999**2) / 2, abs=5)


def test_threads_do_not_change_the_result():
    matrix = datasets.location_matrix(25_000, 30)
    one, two = (ms.fit(matrix, ms.Likelihood(), threads=threads) for threads in (1, 2))
    assert np.array_equal(one.masses, two.masses)
