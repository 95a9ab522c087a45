"""Follows the penalized dual's path on a few rows that stand for all, as far as they can.

The masses p^γ answer to an error δ in the constraints with γδ, so the stand-in alone serves only
up to γ = 1/δ. Scaling each of its constraints to the value that all rows give leaves an error of
second order, and two or three such corrections reach the last γ.
"""

import math

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.solvers.masses.dual import DualPoint, normalised
from mixsieve.solvers.masses.dual_steps import dual_path
from mixsieve.solvers.masses.likelihoods import Likelihoods
from mixsieve.solvers.masses.problem import Problem

MAX_ROUNDS = 6
# The largest γδ with which a path goes on.
TOLERABLE = 1.0
# A correction must shrink the error this much, or γ is held to what the error allows.
LEAST_SHRINKAGE = 0.1
MAX_CORRECTION = 0.5


def rehearsed(problem: Problem, stand_in: Problem) -> DualPoint | None:
    """A point near the path of `problem`, or None if the `stand_in` does not resemble it."""
    held = stand_in.likelihoods
    if not isinstance(held, Likelihoods):
        return None
    log_factors = np.zeros(held.shape[0])
    path = list(dual_path(stand_in, max_idle_steps=1))
    ceiling = previous_error = math.inf
    for _ in range(MAX_ROUNDS):
        last = path[-1]
        residuals, constraints = _on_all_rows(problem, last, log_factors)
        error = float(np.abs(constraints - np.exp(last.log_constraints)).max())
        if not math.isfinite(error):
            return None
        if last.gamma * error <= TOLERABLE:
            return normalised(residuals, np.log(constraints), last.gamma)[0]
        if error > LEAST_SHRINKAGE * previous_error:
            ceiling = max(TOLERABLE / error, 1.0)
        previous_error = error
        change = (np.log(constraints) - last.log_constraints).clip(-MAX_CORRECTION, MAX_CORRECTION)
        log_factors += change
        corrected = held._replace(matrix=held.matrix * np.exp(log_factors)[:, None])
        path = [path[0], *(point for point in path[1:] if point.gamma * error <= TOLERABLE)]
        path = [normalised(w, logs + change, gamma)[0] for w, logs, gamma, _ in path]
        stand_in = Problem(corrected, stand_in.weights, stand_in.tolerance)
        path += dual_path(stand_in, start=path.pop(), ceiling=ceiling, max_idle_steps=1)
    return None


def _on_all_rows(problem: Problem, point: DualPoint, log_factors: Floats) -> tuple[Floats, Floats]:
    """w (d,) and p (m,), by the condition for a maximum over z: wᵢ = sᵢ / Σⱼ pⱼ^(γ−1) Fⱼᵢ."""
    candidate = point.masses * np.exp(log_factors - point.log_constraints)
    residuals = problem.shares / problem.likelihoods.mix(candidate)
    return residuals, problem.likelihoods.sums(residuals)
