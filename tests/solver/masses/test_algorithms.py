"""Every algorithm, crossed with every kind of problem."""

import numpy as np
import pytest

from mixsieve.core.budget import Budget
from mixsieve.errors import FitError, InputError
from mixsieve.solvers.masses import newton
from tests.solver.masses.problems import KINDS, location, make, score, solve, space

ALGORITHMS = ["newton", "penalized_dual", "em"]
SECOND_ORDER = ALGORITHMS[:2]


def assert_honest(solution, logs, weights):
    loglik, gap = score(logs, weights, solution.masses)
    assert solution.masses.min() >= 0
    assert solution.masses.sum() == pytest.approx(1, abs=1e-13)
    assert solution.loglik == pytest.approx(loglik, rel=1e-12, abs=1e-12 * weights.sum())
    assert solution.gap == pytest.approx(gap, rel=1e-9, abs=1e-12 * weights.sum())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(40, 12), (12, 40)])
def test_the_algorithms_agree_and_their_gaps_bound_what_is_left(kind, shape):
    logs, weights = make(kind, 1, *shape)
    optimum = solve(logs, weights, "newton", 1e-10).loglik
    for algorithm in ALGORITHMS:
        solution = solve(logs, weights, algorithm)
        assert_honest(solution, logs, weights)
        assert solution.algorithm == algorithm
        assert -1e-9 <= optimum - solution.loglik <= solution.gap + 1e-9
        assert solution.gap <= 0.005


@pytest.mark.parametrize("algorithm", SECOND_ORDER)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("total", "tolerance"), [(1e-3, 1e-9), (1e3, 1e-9), (1e12, 0.005)])
def test_extreme_weights_and_tolerances(algorithm, kind, total, tolerance):
    for seed in range(3):
        logs, weights = make(kind, seed)
        weights *= total / weights.sum()
        solution = solve(logs, weights, algorithm, tolerance)
        assert_honest(solution, logs, weights)
        assert solution.gap <= tolerance


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1)])
def test_one_row_or_one_atom(algorithm, shape):
    logs, weights = make(space, 0, *shape)
    solution = solve(logs, weights, algorithm, 1e-9)
    assert solution.loglik == pytest.approx((logs @ weights).max())
    assert np.count_nonzero(solution.masses) == 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_duplicate_and_impossible_atoms_change_nothing(algorithm):
    logs, weights = make(space, 2)
    padded = np.vstack([logs, logs, np.full((1, len(weights)), -np.inf)])
    solution = solve(padded, weights, algorithm, start=np.ones(len(padded)))
    assert solution.gap <= 0.005
    assert solution.loglik == pytest.approx(solve(logs, weights, "newton").loglik, abs=0.005)
    assert solution.masses[-1] == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_start_that_explains_almost_no_row_is_recovered_from(algorithm, kind):
    logs, weights = make(kind, 3, 12, 20)
    solution = solve(logs, weights, algorithm, start=np.eye(12)[0])
    assert_honest(solution, logs, weights)
    assert solution.gap <= 0.005


@pytest.mark.parametrize("algorithm", SECOND_ORDER)
def test_a_start_at_the_optimum_takes_no_step(algorithm):
    logs, weights = make(location, 4)
    budget = Budget()
    solve(logs, weights, algorithm, budget=budget, start=solve(logs, weights, "newton").masses)
    assert budget.iterations == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_spent_budget_returns_the_best_so_far(algorithm):
    logs, weights = make(space, 5)
    budget = Budget(max_iterations=2)
    solution = solve(logs, weights, algorithm, 1e-9, budget)
    assert_honest(solution, logs, weights)
    assert budget.iterations == 2
    assert solution.gap > 1e-9
    assert solution.loglik >= max(step.loglik for step in budget.trace) - 1e-6


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_tolerance_below_rounding_stops_soon_and_is_not_claimed(algorithm):
    logs, weights = make(space, 6, 6, 20)
    budget = Budget(100_000)
    solution = solve(logs, weights * 1e10, algorithm, 1e-9, budget)
    assert 1e-9 < solution.gap < 0.01
    assert budget.iterations < (5000 if algorithm == "em" else 100)


def test_newton_moves_part_of_the_atoms_when_they_are_too_many(monkeypatch):
    logs, weights = make(space, 7, 150, 150)
    whole = solve(5 * logs, weights, "newton")
    monkeypatch.setattr(newton, "MAX_WORKING", np.count_nonzero(whole.masses) // 2)
    parts = solve(5 * logs, weights, "newton", budget=Budget(100))
    assert_honest(parts, 5 * logs, weights)
    assert parts.gap <= 0.005


def test_a_row_that_no_atom_explains_is_an_error():
    with pytest.raises(FitError, match="likelihood 0"):
        solve(np.array([[0.0, -np.inf]]), np.ones(2), "auto")


def test_the_penalized_dual_refuses_a_system_too_large_to_factor(monkeypatch):
    monkeypatch.setattr("mixsieve.problem.preparation.MAX_DUAL_SYSTEM", 10)
    with pytest.raises(InputError, match="auto") as raised:
        solve(*make(location, 0), "penalized_dual")
    assert raised.value.faults[0].field == "algorithm"
