"""Logarithms of the incomplete gamma and beta functions, right also where these underflow."""

import numpy as np
from scipy import special

from mixsieve.core.arrays import Floats

# Below this, SciPy's value is near underflow. That far out the continued fractions converge fast.
_DEEP = 1e-250
_LEVELS = 12
# Keeps a likelihood of practically zero, and the squares of its derivatives, finite.
MAX_EXPONENT = 150.0


def capped_exp(logs: Floats) -> Floats:
    values: Floats = np.minimum(logs, MAX_EXPONENT)
    return np.exp(values, out=values)


def softplus(x: Floats) -> Floats:
    """log(1 + eˣ)"""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log_gamma_tail(
    shape: Floats | float, log_x: Floats, upper: bool, knee: float = np.inf
) -> Floats:
    """log P(X > x) if `upper`, else log P(X < x), for a gamma variable of unit scale.

    Beyond the `knee`, x − `knee` is added, without the loss of digits that adding it would bring.
    """
    x = capped_exp(log_x)
    values = (special.gammaincc if upper else special.gammainc)(shape, x)
    logs: Floats = np.log(values) + np.maximum(x - knee, 0)
    if (deep := (values < _DEEP) | (x < _DEEP)).any():
        a, x, log_x = (np.broadcast_to(each, deep.shape)[deep] for each in (shape, x, log_x))
        is_above = x > a
        fraction = np.empty(len(x))
        for own, of_side in ((is_above, _upper_gamma_fraction), (~is_above, _lower_gamma_fraction)):
            if own.any():
                fraction[own] = of_side(a[own], x[own])
        small = a * np.minimum(log_x, MAX_EXPONENT) - special.gammaln(a) - np.log(fraction)
        large = np.log(-np.expm1(small - x)) + np.maximum(x - knee, 0)
        logs[deep] = np.where(is_above == upper, small - np.minimum(x, knee), large)
    return logs


def _upper_gamma_fraction(a: Floats, x: Floats) -> Floats:
    fraction = x + (2 * _LEVELS + 1) - a
    for level in range(_LEVELS, 0, -1):
        fraction = x + (2 * level - 1) - a - level * (level - a) / fraction
    return fraction


def _lower_gamma_fraction(a: Floats, x: Floats) -> Floats:
    fraction = a + 2 * _LEVELS
    for level in range(_LEVELS, 0, -1):
        odd = a + (2 * level - 1) + level * x / fraction
        fraction = a + (2 * level - 2) - (a + level - 1) * x / odd
    return fraction


def log_beta_tail(a: Floats | float, b: Floats | float, logit: Floats) -> Floats:
    """log P(X < x) for a beta variable, where x is given by its `logit`."""
    a, b, logit = np.broadcast_arrays(a, b, logit)
    # The smaller of x and 1 − x is the one that is known to full precision.
    near, is_low = special.expit(-np.abs(logit)), logit < 0
    values = np.empty(logit.shape)
    values[is_low] = special.betainc(a[is_low], b[is_low], near[is_low])
    values[~is_low] = 1 - special.betainc(b[~is_low], a[~is_low], near[~is_low])
    if (lost := ~is_low & (values < 0.1)).any():
        values[lost] = special.betaincc(b[lost], a[lost], near[lost])
    logs: Floats = np.log(values)
    if (deep := values < _DEEP).any():
        a, b, logit = a[deep], b[deep], logit[deep]
        front = -a * softplus(-logit) - b * softplus(logit) - np.log(a) - special.betaln(a, b)
        logs[deep] = front - np.log(_beta_fraction(a, b, special.expit(logit)))
    return logs


def _beta_fraction(a: Floats, b: Floats, x: Floats) -> Floats:
    fraction = np.ones_like(x)
    for m in range(_LEVELS, -1, -1):
        fraction = 1 - (a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1) * fraction)
        if m:
            fraction = 1 + m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m) * fraction)
    return fraction
