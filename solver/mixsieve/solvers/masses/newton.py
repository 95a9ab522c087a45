"""Newton's method on a small active set of atoms.

It maximises Σᵢ (nᵢ/n) log gᵢ − Σⱼ πⱼ over π ≥ 0, whose optimum sums to 1 by itself. The gradient is
ratios − 1, and minus the Hessian is H = F diag(nᵢ / n gᵢ²) Fᵀ, with Hπ = ratios.
"""

import math
from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats, Indices
from mixsieve.solvers.masses.problem import MassState, Problem
from mixsieve.solvers.masses.quadratic import solve_nonnegative
from mixsieve.solvers.masses.start import sparse_start, warm_start

MIN_ENTERING = 16
SLOPE_SAMPLES = 12
MAX_WORKING = 3000
MAX_DENSITY_CUT = 0.9
SUFFICIENT_GAIN = 0.1
MAX_HALVINGS = 30
MAX_IDLE_STEPS = 4
NEGLIGIBLE_SLOPE = 100 * EPSILON
# A gap above this share of n is far from the optimum.
FAR = 0.05


def newton(problem: Problem, start: Floats | None = None) -> Iterator[MassState]:
    """Yield the start and then each step, until rounding leaves nothing to gain."""
    current = sparse_start(problem) if start is None else warm_start(problem, start)
    yield current
    smallest_gap, idle_steps = current.gap, 0
    while idle_steps < MAX_IDLE_STEPS:
        current, slope = _step(problem, current)
        yield current
        idle = slope < NEGLIGIBLE_SLOPE and current.gap > 0.9 * smallest_gap
        idle_steps = idle_steps + 1 if idle else 0
        smallest_gap = min(smallest_gap, current.gap)


def _step(problem: Problem, current: MassState) -> tuple[MassState, float]:
    """The next iterate, and the objective's slope along the step that led to it."""
    atoms = _working_set(current)
    whole = len(atoms) <= MAX_WORKING
    if not whole:
        # The Hessian would be too large, so only the atoms farthest from their optimum move.
        violations = np.abs(current.ratios[atoms] - 1.0)
        atoms = atoms[np.argpartition(violations, -MAX_WORKING)[-MAX_WORKING:]]
    working = problem.likelihoods.take_atoms(atoms)
    values, ratios = current.masses[atoms], current.ratios[atoms]
    gradient = ratios - 1.0
    hessian = working.gram(problem.root_shares / current.densities)
    # As H ≥ 0, any negative coefficient gives the mass 0. A bounded one scales better.
    linear = np.maximum(hessian.dot(values) + gradient, -ratios)
    direction = solve_nonnegative(hessian, linear, values) - values
    slope = float(direction.dot(gradient))
    change = working.mix(direction) / current.densities
    length = _step_length(problem.shares, change, slope)
    values += length * direction
    if current.gap > FAR * problem.total:
        # An EM step restores at once the densities that Newton's method would only double.
        values *= working.sums(problem.shares / (current.densities * (1.0 + length * change)))
    masses = current.masses.copy()
    masses[atoms] = values
    masses /= masses.sum()
    return problem.evaluate(masses, working.mix(masses[atoms]) if whole else None), slope


def _working_set(current: MassState) -> Indices:
    """The atoms with mass, and a varied choice of those where the gradient is positive."""
    ratios = current.ratios
    chosen = current.masses > 0
    entering = ((ratios > 1.0) & ~chosen).nonzero()[0]
    # With √m atoms more, the Hessian costs no more than the gradient does.
    affordable = min(2 * math.isqrt(len(ratios)), len(current.densities))
    room = max(MIN_ENTERING, int(np.count_nonzero(chosen)), affordable)
    if len(entering) > room:
        # On a grid, neighbours in order are neighbours in space, and each hill has one peak.
        padded = np.concatenate([[0.0], ratios, [0.0]])
        heights = ratios[entering]
        peaks = entering[(heights > padded[entering]) & (heights >= padded[entering + 2])]
        if len(peaks) > room:
            # The highest alone would all stand on one hill.
            ranks = (np.linspace(0.0, 1.0, room) ** 2 * (len(peaks) - 1)).astype(np.intp)
            peaks = peaks[np.argsort(-ratios[peaks])[ranks]]
        chosen[peaks] = True
        entering = entering[:: len(entering) // SLOPE_SAMPLES + 1]
    chosen[entering] = True
    return chosen.nonzero()[0]


def _step_length(shares: Floats, change: Floats, slope: float) -> float:
    """Armijo's rule, given the relative `change` (d,) of each density under a full step."""
    # The quadratic model of log g knows nothing of its pole at 0.
    length = MAX_DENSITY_CUT / max(MAX_DENSITY_CUT, -float(change[change.argmin()]))
    if slope < NEGLIGIBLE_SLOPE:
        return length
    for _ in range(MAX_HALVINGS):
        moved = length * change
        # Only the part beyond first order is summed, so a tiny gain is not lost to rounding.
        if shares.dot(moved - np.log1p(moved)) <= (1.0 - SUFFICIENT_GAIN) * length * slope:
            break
        length *= 0.5
    return length
