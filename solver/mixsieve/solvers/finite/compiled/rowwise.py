"""The E-step row by row. It cancels no digits, and takes missing cells and the rows' own errors."""

import math

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.kernels.compiled.elementary import compiled, factorize, inner, log_constant
from mixsieve.solvers.finite.compiled.sums import CURVATURE, DOUBT, LOGLIK, SEEN, SLOPE

_NEGLIGIBLE_SHARE = 1e-14


@compiled
def add_rows(
    values: Floats,
    weights: Floats,
    se: Floats,
    correlation: Floats,
    first: int,
    masses: Floats,
    atoms: Floats,
    covariances: Floats,
    df: float,
    counts: Floats,
    moments: Floats,
    tally: Floats,
    log_densities: Floats,
    distances: Floats,
) -> bool:
    """Add the rows from `first` on to the sums; False if a covariance is not positive definite.

    `se` (n, p) and `correlation` (n, p(p − 1)/2) may be empty. Unless `log_densities` and the
    squared `distances`, both (k, n), are empty, they are filled in place of the sums.
    """
    k, p = atoms.shape
    seen, size = np.zeros(p, np.intp), -1
    whiteners, gains, hidden = np.empty((k, p, p)), np.empty((k, p, p)), np.empty((k, p, p))
    total, whitened, vector = np.empty((p, p)), np.empty((k, p)), np.ones(p + 1)
    constants, squares, logs, terms = np.empty(k), np.empty(k), np.empty(k), np.empty(k)
    summing = distances.size == 0
    for i in range(first, len(values)):
        changed, count = len(se) > 0, 0
        for a in range(p):
            if not math.isnan(values[i, a]):
                changed = changed or seen[count] != a
                seen[count] = a
                count += 1
        # Rows come sorted by their holes, so most can use the factors of the row before.
        if changed or count != size:
            size = count
            constant = log_constant(df, size)
            for j in range(k):
                _total_covariance(covariances[j], se, correlation, i, seen, size, total)
                constants[j] = constant - factorize(total, size, whiteners[j]) / 2
                if math.isnan(constants[j]):
                    return False
                if summing:
                    _condition(covariances[j], whiteners[j], seen, size, gains[j], hidden[j])
                    constants[j] += math.log(masses[j])

        largest = -math.inf
        for j in range(k):
            square = 0.0
            for a in range(size):
                vector[a] = values[i, seen[a]] - atoms[j, seen[a]]
                entry = 0.0
                for b in range(a + 1):
                    entry += whiteners[j, a, b] * vector[b]
                whitened[j, a] = entry
                square += entry * entry
            squares[j] = square
            if df == math.inf:
                terms[j] = constants[j] - square / 2
            else:
                logs[j] = math.log1p(square / df)
                terms[j] = constants[j] - (df + size) / 2 * logs[j]
            largest = max(largest, terms[j])
        if not summing:
            for j in range(k):
                log_densities[j, i], distances[j, i] = terms[j], squares[j]
            continue

        density = 0.0
        for j in range(k):
            terms[j] = math.exp(terms[j] - largest)
            density += terms[j]
        tally[LOGLIK] += weights[i] * (largest + math.log(density))
        tally[DOUBT] += weights[i] * math.log(density)
        tally[SEEN + size] += weights[i]
        for j in range(k):
            if terms[j] < _NEGLIGIBLE_SHARE:
                continue
            share = pulled = weights[i] * terms[j] / density
            counts[j] += share
            if df != math.inf:
                outer = squares[j] / (df + squares[j])
                pulled *= (df + size) / (df + squares[j])
                tally[SLOPE] += share * ((df + size) * outer - df * logs[j]) / 2
                bent = (df + size) * outer * (1 - outer)
                tally[CURVATURE] += share * (df * outer - (df * logs[j] + bent) / 2)
            for a in range(p):
                entry = 0.0
                for b in range(size):
                    entry += gains[j, a, b] * whitened[j, b]
                vector[a] = entry
                moments[j, p, a] += pulled * entry
                for b in range(a + 1):
                    moments[j, a, b] += pulled * entry * vector[b] + share * hidden[j, a, b]
            moments[j, p, p] += pulled
    return True


@inner
def _total_covariance(
    covariance: Floats,
    se: Floats,
    correlation: Floats,
    row: int,
    seen: Indices,
    size: int,
    total: Floats,
) -> None:
    """The lower triangle of the component's covariance plus the row's, over the cells `seen`."""
    p = len(covariance)
    for a in range(size):
        high = seen[a]
        for b in range(a + 1):
            low = seen[b]
            total[a, b] = covariance[high, low]
            if a == b and len(se):
                total[a, b] += se[row, high] ** 2
            elif len(correlation):
                pair = low * (2 * p - low - 3) // 2 + high - 1
                total[a, b] += correlation[row, pair] * se[row, high] * se[row, low]


@inner
def _condition(
    covariance: Floats, whitener: Floats, seen: Indices, size: int, gain: Floats, hidden: Floats
) -> None:
    """Given what was seen, the true row has the mean atom + `gain` × the whitened residual, and
    the covariance `hidden`."""
    for a in range(len(covariance)):
        for b in range(size):
            entry = 0.0
            for c in range(b + 1):
                entry += whitener[b, c] * covariance[a, seen[c]]
            gain[a, b] = entry
        for b in range(a + 1):
            entry = covariance[a, b]
            for c in range(size):
                entry -= gain[a, c] * gain[b, c]
            hidden[a, b] = entry


@compiled
def start_sums(
    values: Floats, weights: Floats, shares: Floats, diagonal: bool
) -> tuple[Floats, Floats, Floats]:
    """Atoms (k, p), counts and moments for given `shares` (k, n), as of normal components.

    A missing cell stands at its component's mean, and adds the variance of the cells seen.
    """
    k, (n, p) = len(shares), values.shape
    atoms, counts, moments = np.zeros((k, p)), np.zeros(k), np.zeros((k, p + 1, p + 1))
    seen, vector = np.zeros((k, p)), np.empty(p)
    for j in range(k):
        for i in range(n):
            if shares[j, i] > 1e-4:
                share = weights[i] * shares[j, i]
                counts[j] += share
                for a in range(p):
                    if not math.isnan(values[i, a]):
                        seen[j, a] += share
                        atoms[j, a] += share * values[i, a]
    for a in range(p):
        total = weight = 0.0
        for j in range(k):
            total += atoms[j, a]
            weight += seen[j, a]
        for j in range(k):
            atoms[j, a] = atoms[j, a] / seen[j, a] if seen[j, a] > 0 else total / weight
    for j in range(k):
        for i in range(n):
            if shares[j, i] > 1e-4:
                for a in range(p):
                    vector[a] = 0.0 if math.isnan(values[i, a]) else values[i, a] - atoms[j, a]
                    pulled = weights[i] * shares[j, i] * vector[a]
                    for b in range(a if diagonal else 0, a + 1):
                        moments[j, a, b] += pulled * vector[b]
        moments[j, p, p] = counts[j]
        for a in range(p):
            if seen[j, a] > 0:
                moments[j, a, a] *= counts[j] / seen[j, a]
    return atoms, counts, moments
