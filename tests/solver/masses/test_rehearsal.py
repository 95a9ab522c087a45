"""The penalized dual on many rows, where it begins on a few that stand for all."""

import numpy as np
import pytest

import mixsieve as ms
from mixsieve.core.budget import Budget
from mixsieve.solvers.masses import Likelihoods, solve_masses
from mixsieve.solvers.masses.problem import Problem
from tests.solver.masses.problems import KINDS, location, make, score, solve


def test_few_steps_are_left_for_all_rows():
    logs, _ = make(location, 0, 25, 20_000)
    fit = ms.fit(logs.T, ms.Likelihood(log=True), algorithm="penalized_dual", posterior=False)
    masses = np.bincount(fit.atoms[:, 0].astype(int), fit.masses, len(logs))
    loglik, gap = score(logs, np.ones(20_000), masses)
    assert fit.converged
    assert fit.loglik == pytest.approx(loglik, abs=1e-7)
    assert gap <= fit.certificate.gap <= 0.005
    assert fit.iterations <= 4
    assert all(step.gamma > 1e7 for step in fit.trace)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("few", [1, 40])
def test_a_poor_stand_in_changes_no_answer(kind, few):
    logs, weights = make(kind, 1, 15, 200)
    weights_of_few = weights[:few] * weights.sum() / weights[:few].sum()
    solution = solve_masses(
        Likelihoods.from_logs(logs.copy()),
        weights,
        algorithm="penalized_dual",
        tolerance=0.005,
        budget=Budget(60),
        stand_in=Problem(Likelihoods.from_logs(logs[:, :few].copy()), weights_of_few, 0.005),
    )
    loglik, gap = score(logs, weights, solution.masses)
    assert gap <= 0.005
    assert loglik == pytest.approx(solve(logs, weights, "newton", 1e-9).loglik, abs=0.005)
