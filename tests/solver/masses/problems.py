"""Seeded log-likelihood matrices, atoms × rows, and a plain way to score masses on them."""

import numpy as np
from scipy.special import logsumexp

from mixsieve.core.budget import Budget
from mixsieve.solvers.masses import Likelihoods, solve_masses


def location(random, atoms, rows):
    return -0.5 * (np.linspace(-5, 5, atoms)[:, None] - random.standard_t(3, rows)) ** 2


def scale(random, atoms, rows):
    scales = np.geomspace(1, 50, atoms)[:, None]
    return -0.5 * (random.standard_t(3, rows) / scales) ** 2 - np.log(scales)


def space(random, atoms, rows):
    return -((random.normal(size=(atoms, 1, 3)) - random.normal(size=(rows, 3))) ** 2).sum(axis=2)


def unstructured(random, atoms, rows):
    return random.normal(size=(atoms, rows)) * random.choice([0.1, 1, 1000])


def zeros_and_ones(random, atoms, rows):
    logs = np.where(random.random((atoms, rows)) < 0.2, 0.0, -np.inf)
    logs[random.integers(atoms, size=rows), np.arange(rows)] = 0.0
    return logs


KINDS = [location, scale, space, unstructured, zeros_and_ones]


def make(kind, seed, atoms=30, rows=20):
    random = np.random.default_rng(seed)
    return kind(random, atoms, rows), random.integers(1, 6, rows).astype(float)


def solve(logs, weights, algorithm, tolerance=0.005, budget=None, start=None):
    return solve_masses(
        Likelihoods.from_logs(logs.copy()),
        weights,
        algorithm=algorithm,
        tolerance=tolerance,
        budget=budget or Budget(200_000),
        start=start,
    )


def score(logs, weights, masses):
    """The log-likelihood, and the largest value of the gradient function."""
    log_densities = logsumexp(logs[masses > 0], b=masses[masses > 0, None], axis=0)
    gradient = np.exp(logs - log_densities) @ weights - weights.sum()
    return weights @ log_densities, gradient.max()
