"""Gram matrices over the pairs of a row and an atom that matter.

The pairs come as a compressed sparse matrix R, rows × atoms: `starts`, `atoms` and `entries`.
"""

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.kernels.compiled import NARROW_BYTES
from mixsieve.kernels.compiled.elementary import compiled
from mixsieve.kernels.compiled.lanes import filled, load_narrow, store, total


@compiled
def gram_times(
    starts: Indices, atoms: Indices, entries: Floats, features: Floats, x: Floats, out: Floats
) -> None:
    """Add AᵀA x to `out`, where A's row i has the entries Rᵢⱼ × `features`[i] for each atom j.

    `features` (d, w), `x` and `out` (k, w) are padded to whole lanes.
    """
    width, lanes = features.shape[1], NARROW_BYTES // features.itemsize
    zero = filled(load_narrow(x, 0), 0)
    for row in range(len(features)):
        first, stop, product = np.uintp(starts[row]), np.uintp(starts[row + 1]), zero
        for column in range(0, width, lanes):
            # Two sums, so that neither waits for its last addition.
            one, other = zero, zero
            for pair in range(first, stop):
                term = load_narrow(x, atoms[pair] * width + column) * entries[pair]
                one, other = other, one + term
            product = product + (one + other) * load_narrow(features, row * width + column)
        for column in range(0, width, lanes):
            spread = load_narrow(features, row * width + column) * total(product)
            for pair in range(first, stop):
                place = atoms[pair] * width + column
                store(out, place, load_narrow(out, place) + spread * entries[pair])


@compiled
def add_gram(
    starts: Indices, atoms: Indices, entries: Floats, weights: Floats, out: Floats
) -> None:
    """Add the lower triangle of Rᵀ diag(`weights`) R to `out` (k, k), for sorted rows of R."""
    for row in range(len(weights)):
        first = np.uintp(starts[row])
        for pair in range(first, np.uintp(starts[row + 1])):
            line, factor = out[np.uintp(atoms[pair])], weights[row] * entries[pair]
            for other in range(first, pair + np.uintp(1)):
                line[np.uintp(atoms[other])] += factor * entries[other]


@compiled
def mirror(matrix: Floats, factors: Floats) -> None:
    """Make `matrix` (k, k) symmetric from its lower triangle, and scale it on both sides."""
    for a in range(len(matrix)):
        for b in range(a + 1):
            if matrix[a, b] != 0:
                matrix[a, b] = matrix[b, a] = matrix[a, b] * factors[a] * factors[b]


@compiled
def descend(hessian: Floats, slopes: Floats, point: Floats, least: Floats, sweeps: int) -> None:
    """Minimise a quadratic over `point` ≥ 0 (k,), one coordinate at a time.

    `slopes` (k,) is minus its gradient at the point, and is kept so. A coordinate rests while its
    slope is within `least` (k,).
    """
    for _ in range(sweeps):
        has_moved = False
        for j in range(len(point)):
            if abs(slopes[j]) <= least[j] or not hessian[j, j] > 0:
                continue
            step = max(slopes[j] / hessian[j, j], -point[j])
            if step != 0:
                has_moved = True
                point[j] += step
                for other in range(len(point)):
                    slopes[other] -= step * hessian[j, other]
        if not has_moved:
            return
