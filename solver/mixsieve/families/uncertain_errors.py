"""Standard errors that were estimated on few degrees of freedom.

Given its standard error, an estimate is no t variate: where that error is small by chance, the
estimate is far out. So the true variances get a prior first, a scaled inverse χ² fitted to all
rows (Smyth 2004). Given the shrunken error, the estimate then is a t variate, on the degrees of
freedom of row and prior together (Lu and Stephens 2019).
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, logsumexp, polygamma

from mixsieve.core.arrays import Floats

# With more degrees of freedom an error is taken as exact.
MAX_DF = 1e6
# The blend is within a thousandth of Student's density, down to tails of about exp(3 − this).
_TAIL_DEPTH = 19.0
_HEAD_DEPTH = 9.0


class Pool(NamedTuple):
    """The prior of the variances is worth `df` degrees of freedom at the standard error `se`."""

    se: float
    df: float


def pool_of(se: Floats, df: Floats, weights: Floats) -> Pool:
    """By the mean and variance of log se², for (n,) each. Doubt counts against pooling."""
    n, shares = weights.sum(), weights / weights.sum()
    logs = 2 * np.log(se) - digamma(df / 2) + np.log(df / 2)
    mean, noise = float(shares @ logs), float(shares @ polygamma(1, df / 2))
    unpooled = Pool(float(np.exp(mean / 2)), 0.0)
    if n < 3:
        return unpooled
    squares = (logs - mean) ** 2 * n / (n - 1)
    variance = float(shares @ squares)
    # Errors that vary far less than chance would have them were shrunk already, or stand for t.
    if variance < noise * max(1 - 4 * np.sqrt(6 / n), 1e-6) * 0.9:
        return unpooled
    doubt = np.sqrt(max(shares @ (squares - variance) ** 2, 2 * noise**2) / n)
    excess = max(max(variance - noise, 0) + doubt, 2 / MAX_DF)
    half = np.exp(brentq(lambda x: np.log(polygamma(1, np.exp(x)) / excess), -20, 20))
    return Pool(float(np.exp((mean + digamma(half) - np.log(half)) / 2)), float(2 * half))


def shrunken(se: Floats, df: Floats, pool: Pool) -> Floats:
    own = df / (df + pool.df)
    return np.hypot(np.sqrt(own) * se, np.sqrt(1 - own) * pool.se)


def normal_blend(df: Floats) -> tuple[Floats, Floats]:
    """Scales and log weights, (parts, n) each, of normals that add up to Student's t.

    It is the trapezoid rule in the log of the precision. A row's blend depends on its own `df`
    alone: one that needs fewer parts than the others repeats its last.
    """
    distinct, index = np.unique(df, return_inverse=True)
    shape = distinct / 2
    step = 2 * np.pi / (np.sqrt(15 * (shape + 0.5)) + 2.5)
    # Bounds on the roots of eˣ − 1 − x = depth / shape.
    head, tail = _HEAD_DEPTH / shape, _TAIL_DEPTH / shape
    first, last = np.log1p(head + np.sqrt(2 * head)), -tail - np.minimum(np.sqrt(2 * tail), 1)
    final = np.floor((first - last) / step)
    places = np.arange(final.max() + 1)[:, None]
    logs = first - step * np.minimum(places, final)
    copies = np.where(places < final, 1, len(places) - final)
    weights = shape * (logs - np.expm1(logs)) - np.log(copies)
    return np.exp(-logs / 2)[:, index], (weights - logsumexp(weights, axis=0))[:, index]
