"""Measures of the rows' spread that refuse nothing."""

from collections.abc import Sequence

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data.rows import Data

_NORMAL_INTERQUARTILE_RANGE = 1.349


def weighted_covariance(rows: Data) -> Floats:
    """(p, p) with divisor n; it may be singular."""
    shares = rows.frequencies / rows.frequencies.sum()
    centred = rows.value - rows.value[0]
    centred -= shares @ centred
    covariance: Floats = (centred.T * shares) @ centred
    return (covariance + covariance.T) / 2


def quantiles(values: Floats, weights: Floats, levels: Sequence[float]) -> Floats:
    """(levels,) of weighted `values` (n,), or (levels, p) of the columns of `values` (n, p)."""
    found: Floats = np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf")
    return found


def robust_spread(rows: Data, steps: Floats) -> tuple[Floats, Floats]:
    """Each column's median (p,), and a positive scale (p,) of at least its rounding step."""
    low, median, high = quantiles(rows.value, rows.frequencies, [0.25, 0.5, 0.75])
    spread = np.maximum((high - low) / _NORMAL_INTERQUARTILE_RANGE, steps)
    return median, np.where(spread > 0, spread, spread.max() or 1.0)


def widest_ratio(covariance: Floats, shape: Floats) -> float:
    """The smallest δ for which δ × `shape` is at least `covariance` in every direction."""
    units = np.sqrt(shape.diagonal())
    scale = np.outer(units, units)
    whitener = np.linalg.inv(np.linalg.cholesky(shape / scale))
    return float(np.linalg.eigvalsh(whitener @ (covariance / scale) @ whitener.T)[-1])
