"""The penalized dual's calculus, and the paper's theorems about its solution."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import root

from mixsieve.solvers.masses import Likelihoods
from mixsieve.solvers.masses.dual import DualPoint, derivatives, explicit_start, move, solve_hessian
from mixsieve.solvers.masses.dual_steps import dual_path
from mixsieve.solvers.masses.problem import Problem
from tests.solver.masses.problems import KINDS, make, solve, space

SHAPES = [(9, 5), (5, 9)]  # the d × d form and the low-rank form


def problem_of(kind, seed, *shape):
    logs, weights = make(kind, seed, *shape)
    return Problem(Likelihoods.from_logs(logs), weights, 0.005)


def objective(problem, z, gamma):
    """K, as the paper defines it."""
    return problem.shares @ z - ((problem.likelihoods.matrix @ np.exp(z)) ** gamma).sum() / gamma


def point_at(problem, z, gamma):
    constraints = problem.likelihoods.matrix @ np.exp(z)
    return DualPoint(np.exp(z), np.log(constraints), gamma, constraints**gamma)


def normalised_point(problem, gamma):
    start = explicit_start(problem.likelihoods, problem.shares)
    z_step = 0.1 * np.random.default_rng(0).normal(size=len(problem.shares))
    return move(problem.likelihoods, problem.shares, start, z_step, gamma)[0]


def maximiser(problem, gamma):
    """Solves the paper's stationarity equation with a general root finder."""
    matrix = problem.likelihoods.matrix
    z = np.log(problem.shares / matrix.sum(axis=0))
    for stage in np.geomspace(1, gamma, 12):
        z = root(
            lambda z, power=stage - 1: (
                z + np.log((matrix @ np.exp(z)) ** power @ matrix / problem.shares)
            ),
            z,
            tol=1e-13,
        ).x
    return point_at(problem, z, gamma)


def differences(function, at, step=1e-5):
    steps = step * np.eye(len(at))
    return np.array([(function(at + h) - function(at - h)) / (2 * step) for h in steps])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("gamma", [1.0, 1.5, 7.0])
def test_derivatives_match_finite_differences(shape, gamma):
    problem = problem_of(space, 0, *shape)
    point = normalised_point(problem, gamma)
    slopes = derivatives(problem.likelihoods, problem.shares, point)

    def gradient(at):
        return differences(lambda x: objective(problem, x[:-1], 1 / x[-1]), at)

    at = np.append(np.log(point.residuals), 1 / gamma)
    hessian = differences(gradient, at, 1e-4)
    assert np.append(slopes.z, slopes.t) == pytest.approx(gradient(at), abs=1e-7)
    assert np.append(slopes.zt, slopes.tt) == pytest.approx(hessian[-1], rel=1e-4, abs=1e-5)
    identity = np.eye(shape[1])
    inverse = solve_hessian(problem.likelihoods, point.residuals, slopes, identity)
    assert -np.linalg.inv(inverse) == pytest.approx(hessian[:-1, :-1], abs=1e-5)


def test_the_function_is_concave_in_the_reciprocal_of_gamma_but_not_in_gamma():
    problem = problem_of(space, 1, 9, 5)
    random = np.random.default_rng(0)
    centre = np.log(explicit_start(problem.likelihoods, problem.shares).residuals)
    dips = 0
    for _ in range(300):
        (y, z), (a, b) = centre + random.uniform(0, 3, (2, 1)), random.uniform(1, 4, 2)
        chord = (objective(problem, y, a) + objective(problem, z, b)) / 2
        assert objective(problem, (y + z) / 2, 2 / (1 / a + 1 / b)) >= chord
        dips += objective(problem, (y + z) / 2, (a + b) / 2) < chord
    assert dips > 0


@pytest.mark.parametrize("kind", KINDS)
def test_the_explicit_start_is_the_maximum_at_gamma_one(kind):
    problem = problem_of(kind, 2)
    z = np.log(explicit_start(problem.likelihoods, problem.shares).residuals)
    assert np.abs(differences(lambda at: objective(problem, at, 1.0), z)).max() < 1e-8


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("gamma", [2.0, 30.0])
def test_the_papers_theorems_hold_at_the_maximum_for_a_fixed_gamma(seed, gamma):
    problem = problem_of(space, seed, 10, 8)
    point = maximiser(problem, gamma)
    constraints = np.exp(point.log_constraints)
    powers = constraints ** (gamma - 1)
    candidate = problem.evaluate(powers / powers.sum())

    assert point.masses.sum() == pytest.approx(1, abs=1e-9)
    assert constraints.max() <= 1
    assert point.masses == pytest.approx(candidate.masses * candidate.ratios, abs=1e-9)
    assert problem.evaluate(point.masses).loglik >= candidate.loglik
    # The gradient theorem and its corollary, with the factor n restored.
    assert candidate.ratios == pytest.approx(constraints * powers.sum(), abs=1e-9)
    assert candidate.gap <= problem.total * (powers.sum() - 1)
    # The solver's own gradient vanishes there too.
    assert np.abs(derivatives(problem.likelihoods, problem.shares, point).z).max() < 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_the_path_climbs_with_gamma_rising_and_ends_at_fixed_gamma(kind):
    problem = problem_of(kind, 3)
    path = list(dual_path(problem))
    heights = [objective(problem, np.log(point.residuals), point.gamma) for point in path]
    assert path[0].gamma == 1
    assert path[-2].gamma == path[-1].gamma > 1
    assert all(a.gamma <= b.gamma for a, b in pairwise(path))
    assert np.diff(heights).min() > -1e-12
    last = point_at(problem, np.log(path[-1].residuals), path[-1].gamma)
    assert path[-1].masses == pytest.approx(last.masses, abs=1e-7)


def test_inactive_constraints_are_dropped_and_the_answer_is_the_same(monkeypatch):
    logs, weights = make(space, 4, 200, 30)
    problem = Problem(Likelihoods.from_logs(logs.copy()), weights, 0.005)
    sizes = []

    def spy(likelihoods, *arguments):
        sizes.append(likelihoods.shape[0])
        return solve_hessian(likelihoods, *arguments)

    monkeypatch.setattr("mixsieve.solvers.masses.dual_steps.solve_hessian", spy)
    *_, kept = dual_path(problem, drop_inactive=False)
    assert set(sizes) == {200}
    *_, dropped = dual_path(problem)
    assert sizes[-1] == np.count_nonzero(solve(logs, weights, "newton", 1e-9).masses)
    assert dropped.masses == pytest.approx(kept.masses, abs=1e-6)
