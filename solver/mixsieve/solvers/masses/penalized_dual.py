"""The penalized dual algorithm: Algorithm 2 of Pilla, Bartolucci and Lindsay."""

import math
from collections.abc import Iterator

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.problem.preparation import check_dual_size
from mixsieve.solvers.masses.dual import DualPoint, derivatives, explicit_start, move, solve_hessian
from mixsieve.solvers.masses.newton import newton
from mixsieve.solvers.masses.problem import MassState, Problem
from mixsieve.solvers.masses.start import warm_start

# γ grows by at most this factor in a step, and by less when z is far from its optimum.
MAX_GROWTH = 3.0
SMALL_DECREMENT = 0.05
SMALL_IMBALANCE = 0.5
# γ is fixed once the optimum for it is sure to have this share of the tolerance as its gap.
GAP_MARGIN = 0.01
# The Hessian's condition number is about γ.
MAX_GAMMA = 1e13
NEGLIGIBLE_CURVATURE = 1e-4
MAX_Z_STEP = 3.0
SUFFICIENT_GAIN = 0.1
MAX_HALVINGS = 30
MAX_IDLE_STEPS = 5
MAX_STEPS = 150


def penalized_dual(
    problem: Problem, start: Floats | None = None, *, drop_inactive: bool = True
) -> Iterator[MassState]:
    """Yield the masses p^γ at the start and after each step.

    The path always begins at γ = 1, so `start` only serves if it is already good enough. Where
    rounding stalls the dual steps, as it does when n / tolerance nears 1e12, the last are primal.
    """
    check_dual_size(*problem.likelihoods.shape)
    if start is not None:
        current = warm_start(problem, start)
        if current.gap <= problem.tolerance:
            yield current
    for point in dual_path(problem, drop_inactive):
        current = problem.evaluate(point.masses)
        # As in the paper, the gradient rule ends only the steps at fixed γ.
        rising = current.gap <= problem.tolerance and _useful_growth(problem, point) > 1.0
        yield current._replace(gamma=point.gamma, provisional=rising)
    masses = np.where(point.masses > _inactive_below(problem, point), point.masses, 0.0)
    yield from newton(problem, masses)


def dual_path(problem: Problem, drop_inactive: bool = True) -> Iterator[DualPoint]:
    """The explicit start, and then points with ever higher K, until rounding stalls them."""
    point = explicit_start(problem.likelihoods, problem.shares)
    yield point
    idle_steps = 0
    for _ in range(MAX_STEPS):
        try:
            z_step, t_step, slope = _newton_step(problem, point, drop_inactive)
        except np.linalg.LinAlgError:
            return
        moved = _line_search(problem, point, z_step, t_step, slope)
        idle_steps = idle_steps + 1 if slope * point.gamma < 1e-12 else 0
        if moved is None or idle_steps > MAX_IDLE_STEPS:
            return
        point = moved
        yield point


def _inactive_below(problem: Problem, point: DualPoint) -> float:
    """Constraint j adds at most γπⱼ to a Hessian whose diagonal is near the rows' shares."""
    return NEGLIGIBLE_CURVATURE * problem.smallest_share / point.gamma


def _newton_step(
    problem: Problem, point: DualPoint, drop_inactive: bool
) -> tuple[Floats, float, float]:
    """The joint Newton step in z and t = 1/γ, with t's part bounded, and K's slope along it."""
    likelihoods = problem.likelihoods
    residuals, _, gamma, masses = point
    slopes = derivatives(likelihoods, problem.shares, point)
    if drop_inactive:
        # Only the Hessian, which is the costly part, drops constraints. So the gradient is exact,
        # and a dropped constraint returns as soon as it matters.
        active = (masses > _inactive_below(problem, point)).nonzero()[0]
        if len(active) < len(masses):
            likelihoods = likelihoods.take_atoms(active)
            slopes = slopes._replace(curvatures=slopes.curvatures[active])
    centring, tangent = solve_hessian(
        likelihoods, residuals, slopes, np.array([slopes.z, slopes.zt])
    )
    # With z eliminated, the quadratic model in t has this slope and this (negative) curvature.
    reduced_slope = slopes.t + float(slopes.zt.dot(centring))
    reduced_curvature = min(slopes.tt + float(slopes.zt.dot(tangent)), -1e-300)
    decrement = max(gamma * float(slopes.z.dot(centring)), 0.0)
    # The decrement is an average, blind to the few rows that an atom in the tail depends on.
    imbalance = float(np.abs(np.log(slopes.diagonal / problem.shares)).max())
    caution = 1.0 + decrement / SMALL_DECREMENT + (imbalance / SMALL_IMBALANCE) ** 2
    growth = 1.0 + (_useful_growth(problem, point) - 1.0) / caution
    t_step = min(0.0, max(-reduced_slope / reduced_curvature, (1.0 / growth - 1.0) / gamma))
    # Tight constraints want the correction shortened by γ's growth, and slack ones not at all.
    z_step = math.sqrt(1.0 + t_step * gamma) * centring + t_step * tangent
    return z_step, t_step, float(slopes.z.dot(z_step)) + slopes.t * t_step


def _useful_growth(problem: Problem, point: DualPoint) -> float:
    """The factor by which γ may grow: 1 makes the next step one at fixed γ, the paper's Step 3."""
    # At the optimum for γ, the candidate's gap is n × (maxⱼ pⱼ × Σₖ pₖ^(γ−1) − 1), of order 1/γ.
    log_constraints = point.log_constraints
    excess = np.expm1(log_constraints[log_constraints.argmax()] - log_constraints)
    needed = problem.total * float(point.masses.dot(excess)) / (GAP_MARGIN * problem.tolerance)
    growth = min(MAX_GROWTH, needed, MAX_GAMMA / point.gamma)
    return growth if growth > 1.5 else 1.0


def _line_search(
    problem: Problem, point: DualPoint, z_step: Floats, t_step: float, slope: float
) -> DualPoint | None:
    """Armijo's rule on K, or None if no step gains."""
    longest = float(np.abs(z_step).max())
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
