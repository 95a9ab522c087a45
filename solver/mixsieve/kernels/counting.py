"""Arithmetic for count families that stays accurate when counts are enormous."""

import numpy as np
from scipy.special import gammaln, xlogy

from mixsieve.core.arrays import EPSILON, Floats


def log_count_ratio(count: Floats | float, mean: Floats) -> Floats:
    """count × log(mean / count) − (mean − count): a Poisson log-likelihood below its peak."""
    present = np.not_equal(count, 0) * 1.0
    unit = count + (1 - present)
    ratio = mean / unit
    logs: Floats = np.log(ratio + (1 - present))
    logs *= count
    ratio -= present
    ratio *= unit
    logs -= ratio
    return logs


def count_rounding(count: float, depth: float) -> float:
    """A bound on the error of `log_count_ratio` where that is −`depth`, for counts up to `count`.

    It takes the difference of two terms, each known to a few ε, and |mean − count| is at most
    √(2 × count × depth) + depth.
    """
    return 4 * EPSILON * float(1 + np.sqrt(2 * count * depth) + 2 * depth)


def log_factorial_excess(count: Floats | float) -> Floats:
    """log count! − (count × log count − count), by Stirling's series where those cancel."""
    large = np.maximum(count, 1000.0)
    series = np.log(2 * np.pi * large) / 2 + (1 - 1 / (30 * large**2)) / (12 * large)
    return np.where(np.less(count, 1000), gammaln(count + 1) - xlogy(count, count) + count, series)


def log_growth(power: Floats, height: Floats, distance: Floats) -> Floats:
    """A bound on log |z|^power − log (Re z)^power where Re z ≥ distance and |Im z| ≤ height."""
    return np.where(distance > 0, power / 2 * np.log1p((height / distance) ** 2), np.inf)
