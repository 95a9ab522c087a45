"""The steps of the penalized dual algorithm: Newton's, jointly in z and 1/γ."""

import math
from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.solvers.masses.dual import DualPoint, derivatives, explicit_start, move, solve_hessian
from mixsieve.solvers.masses.problem import Problem

# γ grows by at most this factor in a step, and by less when z is far from its optimum.
MAX_GROWTH = 4.0
SMALL_DECREMENT = 0.05
SMALL_IMBALANCE = 0.5
# γ is fixed once the optimum for it is sure to have this share of the tolerance as its gap.
GAP_MARGIN = 0.01
# The Hessian's condition number is about γ.
MAX_GAMMA = 1e13
# All dropped constraints together add at most this share to the Hessian.
NEGLIGIBLE_CURVATURE = 1e-2
MAX_Z_STEP = 3.0
SUFFICIENT_GAIN = 0.1
MAX_HALVINGS = 30
MAX_IDLE_STEPS = 5
MAX_STEPS = 150


def dual_path(
    problem: Problem,
    drop_inactive: bool = True,
    start: DualPoint | None = None,
    ceiling: float = math.inf,
    max_idle_steps: int = MAX_IDLE_STEPS,
) -> Iterator[DualPoint]:
    """The `start`, or the explicit one, and points with ever higher K, until rounding stalls them.

    γ stays under the `ceiling`.
    """
    point = start or explicit_start(problem.likelihoods, problem.shares)
    yield point
    idle_steps = 0
    for _ in range(MAX_STEPS):
        growth = useful_growth(problem, point, ceiling)
        try:
            z_step, t_step, slope = _newton_step(problem, point, growth, drop_inactive)
        except np.linalg.LinAlgError:
            return
        moved = _line_search(problem, point, z_step, t_step, slope)
        idle_steps = idle_steps + 1 if slope * point.gamma < 1e-12 else 0
        if moved is None or idle_steps > max_idle_steps:
            return
        point = moved
        yield point


def inactive_below(problem: Problem, point: DualPoint) -> float:
    """Constraint j adds at most γπⱼ to a Hessian whose diagonal is near the rows' shares."""
    return NEGLIGIBLE_CURVATURE * problem.smallest_share / (point.gamma * len(point.masses))


def useful_growth(problem: Problem, point: DualPoint, ceiling: float = math.inf) -> float:
    """The factor by which γ may grow: 1 makes the next step one at fixed γ, the paper's Step 3."""
    # At the optimum for γ, the candidate's gap is n × (maxⱼ pⱼ × Σₖ pₖ^(γ−1) − 1). That is of
    # order 1/γ, and to that order it is the mean of log (maxⱼ pⱼ / pₖ) under the masses.
    logs = point.log_constraints
    excess = float(logs[logs.argmax()]) - float(point.masses.dot(logs))
    needed = problem.total * excess / (GAP_MARGIN * problem.tolerance)
    growth = min(MAX_GROWTH, needed, min(MAX_GAMMA, ceiling) / point.gamma)
    return growth if growth > 1.5 else 1.0


def _newton_step(
    problem: Problem, point: DualPoint, most_growth: float, drop_inactive: bool
) -> tuple[Floats, float, float]:
    """The joint Newton step in z and t = 1/γ, with t's part bounded, and K's slope along it."""
    likelihoods = problem.likelihoods
    residuals, logs, gamma, masses = point
    if drop_inactive:
        # The line search sees every constraint, so a dropped one returns as soon as it matters.
        active = (masses > inactive_below(problem, point)).nonzero()[0]
        if len(active) < len(masses):
            likelihoods = likelihoods.take_atoms(active)
            point = DualPoint(residuals, logs[active], gamma, masses[active])
    slopes = derivatives(likelihoods, problem.shares, point)
    targets = np.array([slopes.z, slopes.zt])
    solved = solve_hessian(likelihoods, residuals, slopes, targets)
    (z_centring, z_tangent), (zt_centring, zt_tangent) = targets.dot(solved.T).tolist()
    # With z eliminated, the quadratic model in t has this slope and this (negative) curvature.
    reduced_slope = slopes.t + zt_centring
    reduced_curvature = min(slopes.tt + zt_tangent, -1e-300)
    decrement = max(gamma * z_centring, 0.0)
    # The decrement is an average, blind to the few rows that an atom in the tail depends on.
    balances = np.abs(np.log(slopes.diagonal / problem.shares))
    imbalance = float(balances[balances.argmax()])
    caution = 1.0 + decrement / SMALL_DECREMENT + (imbalance / SMALL_IMBALANCE) ** 2
    growth = 1.0 + (most_growth - 1.0) / caution
    t_step = min(0.0, max(-reduced_slope / reduced_curvature, (1.0 / growth - 1.0) / gamma))
    # Tight constraints want the correction shortened by γ's growth, and slack ones not at all.
    shortening = math.sqrt(1.0 + t_step * gamma)
    slope = shortening * z_centring + t_step * (z_tangent + slopes.t)
    return np.dot((shortening, t_step), solved), t_step, slope


def _line_search(
    problem: Problem, point: DualPoint, z_step: Floats, t_step: float, slope: float
) -> DualPoint | None:
    """Armijo's rule on K, or None if no step gains."""
    sizes = np.abs(z_step)
    longest = float(sizes[sizes.argmax()])
    if not math.isfinite(longest):
        return None
    length = MAX_Z_STEP / max(MAX_Z_STEP, longest)
    rounding = 1e-14 / point.gamma
    for _ in range(MAX_HALVINGS):
        gamma = point.gamma / (1.0 + length * t_step * point.gamma)
        moved, gain = move(problem.likelihoods, problem.shares, point, length * z_step, gamma)
        if gain >= SUFFICIENT_GAIN * length * slope - rounding:
            return moved
        length *= 0.5
    return None
