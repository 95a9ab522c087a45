"""From each component's own covariance to the likeliest ones that have a structure.

Given the axes, every structure is a problem about variances along them (Celeux and Govaert 1995).
Where no closed form exists, a step improves on the previous covariances, which is all EM needs.
"""

import math

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.kernels.compiled.elementary import compiled, factorize, inner, invert
from mixsieve.solvers.finite.structures import EQUAL, IDENTITY, VARYING


@compiled
def constrain_variances(own: Floats, masses: Floats, volume: int, shape: int) -> Floats:
    """(k, p) the likeliest variances, for components whose `own` ones are (k, p)."""
    k, p = own.shape
    shapes, sizes, common = np.ones((k, p)), np.ones(k), np.empty(p)
    if shape == VARYING:
        for j in range(k):
            log_size = 0.0
            for a in range(p):
                log_size += math.log(own[j, a]) / p
            size = math.exp(log_size)
            for a in range(p):
                shapes[j, a] = own[j, a] / size
    for _ in range(100):
        if shape == EQUAL:
            for a in range(p):
                common[a] = 0.0
                for j in range(k):
                    common[a] += masses[j] * own[j, a] / sizes[j]
                for j in range(k):
                    shapes[j, a] = common[a]
        change = mean_size = 0.0
        for j in range(k):
            size = 0.0
            for a in range(p):
                size += own[j, a] / shapes[j, a] / p
            change = max(change, abs(size / sizes[j] - 1))
            sizes[j] = size
            mean_size += masses[j] * size
        if shape != EQUAL or volume == EQUAL or not change > 1e-7:
            break
    for j in range(k):
        for a in range(p):
            shapes[j, a] *= mean_size if volume == EQUAL else sizes[j]
    return shapes


@compiled
def constrain_without_axes(
    own: Floats, masses: Floats, previous: Floats, volume: int, shape: int, orientation: int
) -> Floats:
    """(k, p, p) for the diagonal structures, and for EEE, VEE and EVV."""
    k, p, _ = own.shape
    result, sizes = np.zeros((k, p, p)), np.ones(k)
    common, work, precision = np.empty((p, p)), np.empty((p, p)), np.empty((p, p))
    if orientation == IDENTITY:
        variances = constrain_variances(_diagonals(own), masses, volume, shape)
        for j in range(k):
            for a in range(p):
                result[j, a, a] = variances[j, a]
    elif shape == VARYING:
        mean_size = 0.0
        for j in range(k):
            sizes[j] = math.exp(factorize(own[j], p, work) / p)
            mean_size += masses[j] * sizes[j]
        for j in range(k):
            _scale(own[j], mean_size / sizes[j], result[j])
    else:
        _pool(own if volume == EQUAL else previous, masses, sizes, common)
        for _ in range(0 if volume == EQUAL else 2):
            invert(common, work, precision)
            for j in range(k):
                sizes[j] = 0.0
                for a in range(p):
                    for b in range(p):
                        sizes[j] += precision[a, b] * own[j, a, b] / p
            _pool(own, masses, sizes, common)
        for j in range(k):
            _scale(common, sizes[j], result[j])
    return result


@compiled
def turn_common_axes(own: Floats, masses: Floats, axes: Floats, volume: int) -> Floats:
    """Improve the `axes` (p, p; one in each row) of EVE or VVE, and return variances (k, p).

    `own` (k, p, p) is in the axes' coordinates, and turns with them. Each pair of axes turns by
    the angle that is best for the present variances.
    """
    k, p, _ = own.shape
    variances = constrain_variances(_diagonals(own), masses, volume, VARYING)
    for a in range(p):
        for b in range(a):
            along = across = 0.0
            for j in range(k):
                weight = masses[j] * (1 / variances[j, b] - 1 / variances[j, a])
                along += weight * (own[j, a, a] - own[j, b, b]) / 2
                across += weight * own[j, a, b]
            if across == 0:
                continue
            angle = math.atan2(across, along) / 2
            cosine, sine = math.cos(angle), math.sin(angle)
            for c in range(p):
                x, y = axes[a, c], axes[b, c]
                axes[a, c], axes[b, c] = cosine * x + sine * y, cosine * y - sine * x
            for j in range(k):
                for c in range(p):
                    x, y = own[j, a, c], own[j, b, c]
                    own[j, a, c], own[j, b, c] = cosine * x + sine * y, cosine * y - sine * x
                for c in range(p):
                    x, y = own[j, c, a], own[j, c, b]
                    own[j, c, a], own[j, c, b] = cosine * x + sine * y, cosine * y - sine * x
    return constrain_variances(_diagonals(own), masses, volume, VARYING)


@inner
def _diagonals(matrices: Floats) -> Floats:
    k, p, _ = matrices.shape
    diagonals = np.empty((k, p))
    for j in range(k):
        for a in range(p):
            diagonals[j, a] = matrices[j, a, a]
    return diagonals


@inner
def _pool(matrices: Floats, masses: Floats, sizes: Floats, pooled: Floats) -> None:
    for a in range(len(pooled)):
        for b in range(len(pooled)):
            pooled[a, b] = 0.0
            for j in range(len(masses)):
                pooled[a, b] += masses[j] / sizes[j] * matrices[j, a, b]


@inner
def _scale(matrix: Floats, factor: float, scaled: Floats) -> None:
    for a in range(len(matrix)):
        for b in range(len(matrix)):
            scaled[a, b] = factor * matrix[a, b]
