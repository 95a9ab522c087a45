"""A normal mixture's density at many points of a line, at a cost that the atoms do not enter.

About a cell's centre c, g(c + u) = exp(−u²/2) Σⱼ aⱼ exp(u zⱼ), with zⱼ = θⱼ − c and
aⱼ = πⱼ exp(−zⱼ²/2). In a narrow cell, a short Taylor series of that sum is exact to rounding.
"""

import math

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import each, row_blocks

CELLS_PER_UNIT = 64
TERMS = 8
_RELATIVE_ERROR = 2e-15


def widest_span(points: int) -> float:
    """The range over which so many points are still ten to a cell."""
    return points / 10 / CELLS_PER_UNIT


def mixture_by_cells(points: Floats, atoms: Floats, masses: Floats) -> Floats | None:
    """(d,) Σⱼ massⱼ exp(−(point − atomⱼ)²/2), with NaN where the series would not be exact.

    Returns None if the `points` (d,) are too few or too spread out for this to pay.
    """
    first, last = np.round(np.array([points.min(), points.max()]) * CELLS_PER_UNIT)
    if max(-first, last, last - first) > widest_span(len(points)) * CELLS_PER_UNIT:
        return None
    z = atoms[:, None] - np.arange(first, last + 1) / CELLS_PER_UNIT
    terms = masses[:, None] * np.exp(-z * z / 2)
    reach = np.minimum(np.abs(z) / (2 * CELLS_PER_UNIT), 1)
    # Lagrange's remainder, against the least that the sum can be in the cell.
    remainder = (terms * reach**TERMS * np.exp(reach)).sum(axis=0) / math.factorial(TERMS)
    exact = remainder <= _RELATIVE_ERROR * (terms * np.exp(-reach)).sum(axis=0)
    series = []
    for order in range(TERMS):
        series.append(np.where(exact, terms.sum(axis=0), np.nan))
        terms *= z / (order + 1)
    density = np.empty(len(points))

    def fill(rows: slice) -> None:
        centres = np.round(points[rows] * CELLS_PER_UNIT)
        u, cells = points[rows] - centres / CELLS_PER_UNIT, (centres - first).astype(np.intp)
        values = series[-1].take(cells)
        for coefficients in series[-2::-1]:
            values *= u
            values += coefficients.take(cells)
        density[rows] = values * np.exp(-0.5 * u * u)

    list(each(fill, row_blocks(len(points), 4)))
    return density
