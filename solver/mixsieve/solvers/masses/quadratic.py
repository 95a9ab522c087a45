"""Minimises a convex quadratic over the non-negative orthant."""

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dtrtrs
from scipy.optimize import nnls

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import heed_cancellation

DAMPING = 1e-13
SLOPE_NOISE = 4e-16
# Up to here one call of compiled Lawson–Hanson beats several factorisations driven from Python.
SMALL = 64
MAX_ROUNDS = 50


def solve_nonnegative(hessian: Floats, linear: Floats, start: Floats) -> Floats:
    """The x ≥ 0 (k,) that minimises ½ xᵀHx − linearᵀx, for positive semi-definite H (k, k).

    `start` ≥ 0 guesses which entries are positive. Directions that H cannot tell apart are damped
    towards `start`, not towards 0, so a minimiser is returned unchanged.
    """
    diagonal = hessian.diagonal()
    scales = np.sqrt(np.where(diagonal > 1e-280, diagonal, 1e-280))
    unit = hessian / scales
    unit /= scales[:, None]
    origin = start * scales
    target = linear / scales
    # A variable with next to no curvature must not drown the others' digits on its way to 0.
    np.maximum(target, -1e6 * abs(target[target.argmax()]), out=target)
    damping = DAMPING
    while damping < 1e3:
        unit.flat[:: len(unit) + 1] = 1.0 + damping
        try:
            return _solve_definite(unit, target + damping * origin, origin) / scales
        except np.linalg.LinAlgError:
            damping *= 100.0
    return start.copy()


def _solve_definite(hessian: Floats, linear: Floats, start: Floats) -> Floats:
    if len(linear) <= SMALL:
        factor, failed = dpotrf(hessian.T)
        if failed:
            raise np.linalg.LinAlgError
        projected = dtrtrs(factor, linear, trans=1)[0]
        try:
            start = nnls(factor, projected, maxiter=10 * SMALL)[0]
        except RuntimeError:
            return _pivot(hessian, linear, start)
        # Least squares finds the right face, but loses digits on it when H is nearly singular.
        return _drop_negatives(hessian, linear, start.nonzero()[0])
    return _pivot(hessian, linear, start)


def _pivot(hessian: Floats, linear: Floats, point: Floats) -> Floats:
    """An active-set method that frees and fixes many variables at once, and never ascends."""
    slopes = hessian @ point - linear
    noise = SLOPE_NOISE * np.abs(linear)
    for round_number in range(MAX_ROUNDS):
        entering = (point == 0) & (slopes < -noise)
        if round_number and not entering.any():
            break
        free = (entering | (point > 0)).nonzero()[0]
        trial = _drop_negatives(hessian, linear, free)
        trial_slopes = hessian @ trial - linear
        # For a quadratic, the change in value is the step times the mean of the two slopes.
        if (trial - point) @ (slopes + trial_slopes) >= 0:
            trial = _walk_to_face(hessian, linear, free, point)
            trial_slopes = hessian @ trial - linear
            if round_number and (trial - point) @ (slopes + trial_slopes) >= 0:
                break
        point, slopes = trial, trial_slopes
    return point


def _drop_negatives(hessian: Floats, linear: Floats, free: Indices) -> Floats:
    """The minimiser on a face inside `free`, found by fixing every negative variable at once."""
    point = np.zeros(len(linear))
    while len(free):
        values = _solve_face(hessian, linear, free)
        if values[values.argmin()] > 0:
            point[free] = values
            break
        free = free[values > 0]
    return point


def _walk_to_face(hessian: Floats, linear: Floats, free: Indices, start: Floats) -> Floats:
    """The same, fixing only what blocks the straight way from `start`: slower, but descending."""
    point = np.zeros(len(linear))
    current = start[free]
    while len(free):
        values = _solve_face(hessian, linear, free)
        blocking = (values <= 0).nonzero()[0]
        if not len(blocking):
            point[free] = values
            break
        reach = current[blocking] / np.maximum(current[blocking] - values[blocking], 1e-300)
        length = reach.min()
        current = np.maximum(current + length * (values - current), 0.0)
        kept = np.ones(len(free), dtype=bool)
        kept[blocking[reach == length]] = False
        free, current = free[kept], current[kept]
    return point


def _solve_face(hessian: Floats, linear: Floats, free: Indices) -> Floats:
    heed_cancellation()
    block = hessian.take(free, axis=0).take(free, axis=1)
    _, values, failed = dposv(block.T, linear[free], lower=1, overwrite_a=1, overwrite_b=1)
    if failed:
        raise np.linalg.LinAlgError
    return np.asarray(values)
