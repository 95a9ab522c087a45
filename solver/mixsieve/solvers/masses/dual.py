"""The penalized dual function and its derivatives.

With w = exp(z), p = Fw, shares s = nᵢ/n and t = 1/γ, the paper's K(z, γ) is

    K = sᵀz − t Σⱼ exp(log pⱼ(z) / t).

Each term of the sum is the perspective of exp at a convex function of z. So K is jointly concave in
(z, t) everywhere, which it is not in (z, γ), and derivatives are taken in t.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from mixsieve.core.arrays import LOG_FLOOR, Floats
from mixsieve.solvers.masses.likelihoods import LikelihoodMatrix


class DualPoint(NamedTuple):
    """A point (z, γ), at which Σⱼ pⱼ^γ = 1."""

    residuals: Floats  # (d,), w = exp(z)
    log_constraints: Floats  # (m,), log p
    gamma: float
    masses: Floats  # (m,), p^γ


class Derivatives(NamedTuple):
    """The gradient and Hessian of K in (z, t)."""

    z: Floats  # (d,)
    t: float
    zt: Floats  # (d,)
    tt: float
    # −∂²K/∂z∂zᵀ = diag(diagonal) + diag(w) Fᵀ diag(curvatures) F diag(w)
    diagonal: Floats  # (d,)
    curvatures: Floats  # (m,)


def explicit_start(likelihoods: LikelihoodMatrix, shares: Floats) -> DualPoint:
    """The maximum of K over z at γ = 1."""
    residuals = shares / likelihoods.mix(np.ones(likelihoods.shape[0]))
    constraints = likelihoods.sums(residuals)
    return DualPoint(residuals, np.log(constraints), 1.0, constraints)


def derivatives(likelihoods: LikelihoodMatrix, shares: Floats, point: DualPoint) -> Derivatives:
    residuals, log_constraints, gamma, masses = point
    log_masses = gamma * log_constraints
    reciprocals = np.exp(-log_constraints)
    candidate = masses * reciprocals
    entropies = masses * log_masses
    diagonal = residuals * likelihoods.mix(candidate)
    return Derivatives(
        z=shares - diagonal,
        t=float(entropies.sum()) - 1.0,
        zt=gamma * residuals * likelihoods.mix(entropies * reciprocals),
        tt=-gamma * float(entropies.dot(log_masses)),
        diagonal=diagonal,
        curvatures=(gamma - 1.0) * candidate * reciprocals,
    )


def solve_hessian(
    likelihoods: LikelihoodMatrix, residuals: Floats, slopes: Derivatives, targets: Floats
) -> Floats:
    """(−∂²K/∂z∂zᵀ)⁻¹ applied to each of `targets` (r, d), through the smaller of two systems."""
    atom_count, row_count = likelihoods.shape
    if not slopes.curvatures.any():
        return targets / slopes.diagonal
    if row_count <= atom_count:
        system = likelihoods.row_gram(np.sqrt(slopes.curvatures))
        system.flat[:: row_count + 1] += slopes.diagonal / residuals / residuals
        return _solve(system, targets / residuals) / residuals
    # Woodbury's identity for diagonal plus rank m: O(dm²), and no d × d matrix.
    roots = np.sqrt(slopes.curvatures)
    system = likelihoods.gram(residuals / np.sqrt(slopes.diagonal)) * roots * roots[:, None]
    system.flat[:: atom_count + 1] += 1.0
    plain = targets / slopes.diagonal
    projected = roots * np.array([likelihoods.sums(residuals * target) for target in plain])
    loads = roots * _solve(system, projected)
    return plain - np.array([likelihoods.mix(load) for load in loads]) * residuals / slopes.diagonal


def move(
    likelihoods: LikelihoodMatrix, shares: Floats, point: DualPoint, z_step: Floats, gamma: float
) -> tuple[DualPoint, float]:
    """Go to (z + `z_step`, `gamma`), then to the best multiple of w. Also gives the gain in K."""
    # log p is updated, not recomputed: p^γ would magnify its rounding error γ times.
    growth = likelihoods.sums(point.residuals * np.expm1(z_step)) * np.exp(-point.log_constraints)
    log_constraints = point.log_constraints + np.log1p(growth)
    moved, shift = normalised(point.residuals * np.exp(z_step), log_constraints, gamma)
    return moved, float(shares.dot(z_step)) - shift + 1.0 / point.gamma - 1.0 / gamma


def normalised(residuals: Floats, log_constraints: Floats, gamma: float) -> tuple[DualPoint, float]:
    """The best multiple of w, and the logarithm of what that divides w by."""
    largest = float(log_constraints[log_constraints.argmax()])
    masses = np.exp(np.maximum(gamma * (log_constraints - largest), LOG_FLOOR))
    total = float(masses.sum())
    shift = largest + math.log(total) / gamma
    masses /= total
    return DualPoint(residuals * math.exp(-shift), log_constraints - shift, gamma, masses), shift


def _solve(system: Floats, targets: Floats) -> Floats:
    _, solutions, failed = dposv(system.T, targets.T, lower=1, overwrite_a=1, overwrite_b=1)
    if failed:
        raise np.linalg.LinAlgError
    return np.asarray(solutions.T)
