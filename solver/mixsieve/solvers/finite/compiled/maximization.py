"""The M-step up to the choice of a structure: masses, atoms, scatter and degrees of freedom."""

import math

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.kernels.compiled.elementary import compiled, inner, invert, log_constant
from mixsieve.solvers.finite.compiled.sums import CURVATURE, SEEN, SLOPE
from mixsieve.solvers.finite.structures import HANDFUL, MAX_DF, MIN_DF


@compiled
def free_estimates(
    counts: Floats,
    moments: Floats,
    atoms: Floats,
    equal_volumes: bool,
    by_pulls: bool,
    diagonal: bool,
    floors: Floats,
    imaginary_rows: float,
) -> tuple[Floats, Floats, Floats]:
    """Masses (k,), atoms (k, p), and each component's own covariance (k, p, p).

    Dividing the scatter `by_pulls` has the same fixed point as dividing by the counts, and t
    components reach it much sooner (Kent, Tyler and Vardi 1994). With `imaginary_rows` the
    covariances are regularised, and no conditional variance stays below `floors` (p,).
    """
    k, p = atoms.shape
    masses, moved, scatter = np.empty(k), np.empty((k, p)), np.zeros((k, p, p))
    n = pulls = 0.0
    for j in range(k):
        n += counts[j]
        pulls += moments[j, p, p]
    for j in range(k):
        masses[j], pull, divisor = counts[j] / n, moments[j, p, p], counts[j]
        if by_pulls:
            divisor = pulls * masses[j] if equal_volumes else pull
        for a in range(p):
            move = moments[j, p, a] / pull
            moved[j, a] = atoms[j, a] + move
            for b in range(a if diagonal else 0, a + 1):
                entry = (moments[j, a, b] - move * moments[j, p, b]) / divisor
                scatter[j, a, b] = scatter[j, b, a] = entry
    if imaginary_rows > 0:
        _regularize(scatter, masses, counts, diagonal, floors, imaginary_rows)
    return masses, moved, scatter


@inner
def _regularize(
    scatter: Floats, masses: Floats, counts: Floats, diagonal: bool, floors: Floats, rows: float
) -> None:
    """Add imaginary `rows` to each component, with the pooled correlations and its own widths.

    Rows of the pooled widths would blur a narrow component that has ample rows of its own. Only a
    handful of rows get those widths, so that they cannot make a spike by lying close.
    """
    k, p, _ = scatter.shape
    pooled, work, precision = np.zeros((p, p)), np.empty((p, p)), np.empty((p, p))
    widths = np.empty(p)
    for j in range(k):
        for a in range(p):
            for b in range(p):
                pooled[a, b] += masses[j] * scatter[j, a, b]
    _raise_pivots(pooled, floors, diagonal, work)
    if not diagonal:
        invert(pooled, work, precision)
    for j in range(k):
        own, mistrust = scatter[j], math.exp(-counts[j] / HANDFUL)
        for a in range(p):
            widths[a] = math.sqrt(_widened(own[a, a] / pooled[a, a], mistrust))
        # Unequal widths would thicken a direction in which all rows lie flat. As far as they do,
        # one size for all columns takes their place.
        size = thickened = 0.0
        for a in range(0 if diagonal else p):
            for b in range(p):
                size += precision[a, b] * own[a, b] / p
                thickened += precision[a, b] * widths[a] * widths[b] * pooled[a, b] / p
        size = _widened(size, mistrust)
        trust = (size / thickened) ** 2 if thickened > size else 1.0
        share = rows / (counts[j] + rows)
        for a in range(p):
            for b in range(a if diagonal else 0, a + 1):
                factor = trust * widths[a] * widths[b] + (1 - trust) * size
                own[a, b] = own[b, a] = own[a, b] + share * (factor * pooled[a, b] - own[a, b])
        _raise_pivots(own, floors, diagonal, work)


@inner
def _widened(ratio: float, mistrust: float) -> float:
    """A variance as a share of the pooled one, raised towards 1."""
    return max(ratio, min(1.0, ratio + mistrust))


@inner
def _raise_pivots(matrix: Floats, floors: Floats, diagonal: bool, root: Floats) -> None:
    """Raise the diagonal until each column's variance, given those before it, has its floor."""
    for a in range(len(matrix)):
        pivot = matrix[a, a]
        for b in range(0 if diagonal else a):
            entry = matrix[a, b]
            for c in range(b):
                entry -= root[a, c] * root[b, c]
            root[a, b] = entry / root[b, b]
            pivot -= root[a, b] ** 2
        raised = max(pivot, floors[a], 1e-7 * matrix[a, a])
        matrix[a, a] += raised - pivot
        root[a, a] = math.sqrt(raised)


@compiled
def is_singular(covariances: Floats, floors: Floats) -> bool:
    """Whether a column's variance, given the others, is at most its floor in some component."""
    k, p, _ = covariances.shape
    work, precision = np.empty((p, p)), np.empty((p, p))
    for j in range(k):
        if math.isnan(invert(covariances[j], work, precision)):
            return True
        for a in range(p):
            if not precision[a, a] * max(floors[a], 1e-11 * covariances[j, a, a]) < 1:
                return True
    return False


@compiled
def next_df(df: float, tally: Floats) -> float:
    """A bounded Newton step in log df, on the likelihood given the shares (as in ECME)."""
    slope, curvature, step = tally[SLOPE], tally[CURVATURE], 1e-2
    for size in range(len(tally) - SEEN):
        weight = tally[SEEN + size]
        if weight > 0:
            below = log_constant(df * math.exp(-step), size)
            above = log_constant(df * math.exp(step), size)
            slope += weight * (above - below) / (2 * step)
            curvature += weight * (above - 2 * log_constant(df, size) + below) / step**2
    move = slope / max(-curvature, abs(slope) / 0.7, 1e-300)
    return min(max(df * math.exp(move), MIN_DF), MAX_DF)
