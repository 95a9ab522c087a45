"""A point on the surface, and the steps in its masses, which need no pass over the rows."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import LOG_FLOOR, Floats
from mixsieve.solvers.masses.quadratic import solve_nonnegative
from mixsieve.solvers.regression.surface import Slice


class Quadratic(NamedTuple):
    """The objective's `gradient` and `hessian`, and a `scale` for each variable."""

    gradient: Floats
    hessian: Floats
    scale: Floats


class Position:
    """`atoms` (k, p) with `masses` (k,) on a slice. `logs` (k, d) are the slice's at the atoms."""

    def __init__(self, held: Slice, atoms: Floats, masses: Floats, logs: Floats | None = None):
        self.held, self.atoms, self.masses = held, atoms, masses / masses.sum()
        self.logs = held.logs(atoms) if logs is None else logs
        self.weights, self.shared = held.surface.weights, held.shared
        self._largest = self.logs.max(axis=0)
        self.likelihoods = np.exp(np.maximum(self.logs - self._largest, LOG_FLOOR))
        self._weigh(self.masses)

    def _weigh(self, masses: Floats) -> None:
        self.masses, self.density = masses, masses @ self.likelihoods
        self.log_density = np.log(self.density) + self._largest
        loglik = float(self.weights @ (self.log_density + self.held.constants))
        self.loglik = loglik if np.isfinite(loglik) else -np.inf

    def with_better_masses(self) -> "Position":
        """After one Newton step in the masses. Atoms that are left without mass are dropped."""
        if self.loglik == -np.inf:
            return self
        masses = step_masses(self.likelihoods, self.weights, self.masses)
        alive = masses > 0
        return Position(self.held, self.atoms[alive], masses[alive], self.logs[alive])

    @cached_property
    def shares(self) -> Floats:
        """(k, d)"""
        return np.asarray(self.likelihoods * self.masses[:, None] / self.density)

    def quadratic(self, shared_information: Floats, unit_information: Floats) -> Quadratic:
        """Of Σ nᵢ log gᵢ − n Σ πⱼ, with variables scaled by these informations, (g,) and (p, d)."""
        gradient, hessian = map(np.nan_to_num, self.held.derivatives(self.atoms, self.shares))
        n, (k, p) = self.held.surface.n, self.atoms.shape
        gradient[len(self.shared) :].reshape(k, p + 1)[:, -1] -= n * self.masses
        local = np.column_stack(
            [(self.shares * self.weights) @ unit_information.T, n * self.masses]
        )
        information = np.append(shared_information, local).clip(1e-290)
        return Quadratic(gradient, hessian, information**-0.5)


def step_masses(likelihoods: Floats, weights: Floats, masses: Floats) -> Floats:
    """(k,) masses that are no worse, by a Newton step for `likelihoods` (k, d)."""
    density, roots = masses @ likelihoods, np.sqrt(weights)
    ratios = likelihoods * (roots / density)
    sums = ratios @ roots
    trial = solve_nonnegative(
        ratios @ ratios.T, np.maximum(2 * sums - weights.sum(), -sums), masses
    )
    for _ in range(4):
        if trial.any():
            trial = trial / trial.sum()
            change = (trial @ likelihoods) / density
            # The objective hardly notices a starved unit, but the next step would.
            if change.min() > 0.05 and weights @ np.log(change) >= 0:
                return np.asarray(trial)
        trial = 0.4 * trial + 0.6 * masses
    return masses
