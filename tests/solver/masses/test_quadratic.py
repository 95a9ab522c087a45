import numpy as np
import pytest

from mixsieve.solvers.masses.quadratic import solve_nonnegative


def assert_optimal(hessian, linear, solution):
    slopes = (hessian @ solution - linear) / np.sqrt(hessian.diagonal())
    assert solution.min() >= 0
    assert slopes.min() > -1e-7
    assert np.abs(slopes[solution > 0]).max(initial=0) < 1e-7


@pytest.mark.parametrize("size", [1, 3, 40, 200])
@pytest.mark.parametrize("rank", [2, 300])
@pytest.mark.parametrize("warm", [False, True])
def test_optimality_whatever_the_rank_and_the_units(size, rank, warm):
    random = np.random.default_rng(size)
    units = 10.0 ** random.uniform(-8, 8, size)
    factor = random.normal(size=(size, rank)) * units[:, None]
    hessian, linear = factor @ factor.T, factor @ random.normal(size=rank)
    start = warm * random.random(size) / units
    assert_optimal(hessian, linear, solve_nonnegative(hessian, linear, start))


@pytest.mark.parametrize("size", [30, 150])
def test_optimality_for_nearly_equal_columns(size):
    factor = np.exp(-0.5 * (np.linspace(-3, 3, size)[:, None] - np.linspace(-4, 4, 50)) ** 2)
    hessian, linear = factor @ factor.T, factor @ np.random.default_rng(0).random(50)
    assert_optimal(hessian, linear, solve_nonnegative(hessian, linear, np.zeros(size)))


def test_a_minimiser_of_a_singular_problem_stays_where_it_is():
    start = np.array([0.2, 0.8])
    assert solve_nonnegative(np.ones((2, 2)), np.ones(2), start) == pytest.approx(start, abs=0.01)


def test_a_variable_without_curvature_goes_to_zero():
    solution = solve_nonnegative(np.diag([2.0, 0.0]), np.array([1.0, -1.0]), np.ones(2))
    assert solution == pytest.approx([0.5, 0.0])
