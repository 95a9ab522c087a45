"""The E-step for complete rows without errors, as two matrix products and an exponential.

A squared distance is linear in a row's features: its products of pairs of (value, 1). The sums that
the M-step needs are sums of those same features.
"""

import math

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.kernels.compiled.elementary import (
    compiled,
    exp,
    inner,
    invert,
    log,
    log_constant,
)
from mixsieve.solvers.finite.compiled.sums import CURVATURE, DOUBT, LOGLIK, SEEN, SLOPE

_BLOCK = 256
# Expanding a distance loses about 1e-16 of the atom's squared distance from the centre.
_FARTHEST = 1e8


@compiled
def add_blocks(
    values: Floats,
    weights: Floats,
    masses: Floats,
    atoms: Floats,
    covariances: Floats,
    df: float,
    diagonal: bool,
    counts: Floats,
    moments: Floats,
    tally: Floats,
    shares: Floats,
    log_density: Floats,
) -> int:
    """Add the leading rows of `values` (n, p) to the sums, and return their number.

    It stops at a missing cell, and takes no rows if that would cost digits. `shares` (k, n) and
    `log_density` (n,) are filled unless they are empty.
    """
    k, p = atoms.shape
    n = _complete_rows(values)
    centre = np.zeros(p)
    for j in range(k):
        for a in range(p):
            centre[a] += masses[j] * atoms[j, a]
    width = 2 * p + 1 if diagonal else (p + 1) * (p + 2) // 2
    coefficients, constants = np.empty((k, width)), np.empty(k)
    if n == 0 or not _expand(atoms, covariances, centre, diagonal, coefficients, constants):
        return 0
    for j in range(k):
        constants[j] += math.log(masses[j]) + log_constant(df, p)

    blocks = (n + _BLOCK - 1) // _BLOCK
    size = ((n + blocks - 1) // blocks + 15) // 16 * 16
    features, terms, pulls = np.empty((width, size)), np.empty((k, size)), np.empty((k, size))
    logs, work = np.empty((k, size)), np.empty((3, size))
    sums, own_sums = np.zeros((k, width)), np.empty((k, width))
    for first in range(0, n, size):
        used = min(size, n - first)
        _fill_features(values, first, used, centre, diagonal, features)
        for i in range(size):
            work[0, i] = weights[first + i] if i < used else 0.0
        np.dot(coefficients, features, terms)
        _share_out(terms, constants, df, p, pulls, logs, work, tally)
        if len(log_density):
            for i in range(used):
                log_density[first + i] = work[1, i]
                for j in range(k):
                    shares[j, first + i] = terms[j, i] * work[2, i]
            continue
        _weigh(terms, df, p, pulls, logs, work, counts, tally)
        np.dot(terms, features.T, own_sums)
        for j in range(k):
            for feature in range(width):
                sums[j, feature] += own_sums[j, feature]
    _recentre(sums, atoms, centre, diagonal, moments)
    return n


@inner
def _complete_rows(values: Floats) -> int:
    for i in range(len(values)):
        for a in range(values.shape[1]):
            if math.isnan(values[i, a]):
                return i
    return len(values)


@inner
def _expand(
    atoms: Floats,
    covariances: Floats,
    centre: Floats,
    diagonal: bool,
    coefficients: Floats,
    constants: Floats,
) -> bool:
    """Each squared distance's `coefficients` (k, features), and −½ log-determinants (k,)."""
    k, p = atoms.shape
    whitener, precision = np.empty((p, p)), np.zeros((p, p))
    for j in range(k):
        if diagonal:
            constants[j] = 0.0
            for a in range(p):
                precision[a, a] = 1 / covariances[j, a, a]
                constants[j] -= math.log(covariances[j, a, a]) / 2
        else:
            constants[j] = -invert(covariances[j], whitener, precision) / 2
        feature, square, reach = p + 1, 0.0, 0.0
        for a in range(p):
            offset, pulled = atoms[j, a] - centre[a], 0.0
            for b in range(p):
                pulled += precision[a, b] * (atoms[j, b] - centre[b])
            coefficients[j, a] = -2 * pulled
            square += pulled * offset
            reach += precision[a, a] * (offset * offset + covariances[j, a, a])
            for b in range(a if diagonal else 0, a + 1):
                coefficients[j, feature] = precision[a, b] if a == b else 2 * precision[a, b]
                feature += 1
        coefficients[j, p] = square
        if not (reach < _FARTHEST and math.isfinite(constants[j])):
            return False
    return True


@inner
def _fill_features(
    values: Floats, first: int, used: int, centre: Floats, diagonal: bool, features: Floats
) -> None:
    """The centred values, then 1, then the products of pairs. Spare places hold the centre."""
    p, size = len(centre), features.shape[1]
    for a in range(p):
        for i in range(used):
            features[a, i] = values[first + i, a] - centre[a]
        for i in range(used, size):
            features[a, i] = 0.0
    for i in range(size):
        features[p, i] = 1.0
    feature = p + 1
    for a in range(p):
        for b in range(a if diagonal else 0, a + 1):
            for i in range(size):
                features[feature, i] = features[a, i] * features[b, i]
            feature += 1


@inner
def _share_out(
    terms: Floats,
    constants: Floats,
    df: float,
    p: int,
    pulls: Floats,
    logs: Floats,
    work: Floats,
    tally: Floats,
) -> None:
    """Turn squared distances in `terms` (k, b) into densities, as shares of each row's largest.

    `work[0]` has the weights. Leaves the log densities in `work[1]` and the reciprocals of the
    rows' sums in `work[2]`; for t, 1 + distance² / df is inverted in `pulls` and logged in `logs`.
    """
    k, size = terms.shape
    weights, largest, density = work[0], work[1], work[2]
    for i in range(size):
        largest[i], density[i] = -math.inf, 0.0
    for j in range(k):
        constant, own = constants[j], terms[j]
        if df == math.inf:
            for i in range(size):
                own[i] = constant - own[i] / 2
        else:
            own_pulls, own_logs = pulls[j], logs[j]
            for i in range(size):
                stretch = 1 + own[i] / df
                own_pulls[i], own_logs[i] = 1 / stretch, log(stretch)
                own[i] = constant - (df + p) / 2 * own_logs[i]
        for i in range(size):
            largest[i] = own[i] if own[i] > largest[i] else largest[i]
    for j in range(k):
        own = terms[j]
        for i in range(size):
            own[i] = exp(own[i] - largest[i])
            density[i] += own[i]
    loglik = doubt = weight = 0.0
    for i in range(size):
        excess = log(density[i])
        largest[i] += excess
        density[i] = 1 / density[i]
        loglik += weights[i] * largest[i]
        doubt += weights[i] * excess
        weight += weights[i]
    tally[LOGLIK] += loglik
    tally[DOUBT] += doubt
    tally[SEEN + p] += weight


@inner
def _weigh(
    terms: Floats,
    df: float,
    p: int,
    pulls: Floats,
    logs: Floats,
    work: Floats,
    counts: Floats,
    tally: Floats,
) -> None:
    """Go on from `_share_out`, to weight × share × pull in `terms`."""
    k, size = terms.shape
    weights, scale = work[0], work[2]
    for j in range(k):
        own, count = terms[j], 0.0
        for i in range(size):
            own[i] *= weights[i] * scale[i]
            count += own[i]
        counts[j] += count
        if df == math.inf:
            continue
        own_pulls, own_logs = pulls[j], logs[j]
        logged = outer = bent = 0.0
        for i in range(size):
            logged += own[i] * own_logs[i]
            outer += own[i] * (1 - own_pulls[i])
            bent += own[i] * (1 - own_pulls[i]) * own_pulls[i]
            own[i] *= own_pulls[i] * ((df + p) / df)
        tally[SLOPE] += ((df + p) * outer - df * logged) / 2
        tally[CURVATURE] += df * outer - (df * logged + (df + p) * bent) / 2


@inner
def _recentre(sums: Floats, atoms: Floats, centre: Floats, diagonal: bool, moments: Floats) -> None:
    """Add the features' `sums` (k, features) to the `moments` about each atom."""
    k, p = atoms.shape
    for j in range(k):
        feature, pull = p + 1, sums[j, p]
        moments[j, p, p] += pull
        for a in range(p):
            offset = atoms[j, a] - centre[a]
            first = sums[j, a] - pull * offset
            moments[j, p, a] += first
            for b in range(a if diagonal else 0, a + 1):
                other = atoms[j, b] - centre[b]
                moments[j, a, b] += sums[j, feature] - offset * sums[j, b] - other * first
                feature += 1
