"""Replaces the rows in each small cell by a few weighted nodes with the same low moments."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, permutations

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import row_blocks, total

MIN_ROWS = 3000
_MAX_DENSE_CELLS = 1 << 16


def condense(points: Floats, weights: Floats) -> tuple[Floats, Floats] | None:
    """Nodes (q, fewer) and their weights for `points` (q, d), in cells of unit width.

    Each cell gets two nodes on each of its principal axes. They keep its weight, mean and
    covariance, and its skewness along those axes; for q = 1 this is Gauss's two-point rule.
    Returns None if that would not halve the number of rows.
    """
    q, rows = points.shape
    origin = np.floor(points.min(axis=1))
    extent = np.floor(points.max(axis=1)) - origin + 1
    if not extent.prod() < 2.0**52:
        return None
    strides = np.cumprod([1, *extent[:-1]])

    def cell_codes(block: slice) -> Indices:
        return np.asarray(strides @ (np.floor(points[:, block]) - origin[:, None]), np.intp)

    sparse = extent.prod() > _MAX_DENSE_CELLS
    blocks = row_blocks(rows, 1)
    if sparse:
        codes = np.unique(np.concatenate([np.unique(cell_codes(block)) for block in blocks]))
        if 4 * q * len(codes) > rows:
            return None
    else:
        codes = np.arange(int(extent.prod()))
    powers = [axes for n in range(4) for axes in combinations_with_replacement(range(q), n)]

    def power_sums(block: slice) -> Floats:
        cells = np.searchsorted(codes, cell_codes(block)) if sparse else cell_codes(block)
        offsets = points[:, block] - np.floor(points[:, block]) - 0.5
        terms: dict[tuple[int, ...], Floats] = {(): weights[block]}
        for axes in powers[1:]:
            terms[axes] = terms[axes[:-1]] * offsets[axes[-1]]
        return np.array([np.bincount(cells, terms[axes], len(codes)) for axes in powers], float)

    sums = total(power_sums, blocks)
    occupied = sums[0] > 0
    if 4 * q * occupied.sum() > rows:
        return None
    sums = sums[:, occupied]
    centres = codes[occupied, None] // strides % extent + origin + 0.5
    offsets, shares = _nodes(powers, sums / sums[0], q)
    node_weights = (shares * sums[0][:, None, None]).ravel()
    nodes = (centres[:, None, None, :] + offsets).reshape(-1, q)
    return np.ascontiguousarray(nodes[node_weights > 0].T), node_weights[node_weights > 0]


def _nodes(powers: Sequence[tuple[int, ...]], means: Floats, q: int) -> tuple[Floats, Floats]:
    """Offsets (cells, q, 2, q) and shares (cells, q, 2), from each cell's mean monomials."""
    moments = [np.empty((means.shape[1], *(q,) * order)) for order in range(4)]
    for axes, values in zip(powers, means, strict=True):
        for order in set(permutations(axes)):
            moments[len(axes)].T[order] = values
    _, mean, second, third = moments
    variance, frame = np.linalg.eigh(second - mean[:, :, None] * mean[:, None, :])
    variance = np.maximum(variance, 0)
    along = np.einsum("ci,cia->ca", mean, frame)
    raw_third = np.einsum("cijk,cia,cja,cka->ca", third, frame, frame, frame)
    central_third = raw_third - along * (3 * variance + along**2)
    # Below this variance the skewness is rounding noise, and too small to matter.
    lean = np.where(variance > 1e-10, central_third / (2 * variance), 0)
    reach = np.sqrt(lean**2 + q * variance)
    tilt = np.where(reach > 0, lean / reach, 0)
    distances = np.stack([lean - reach, lean + reach], axis=-1)
    shares = np.stack([1 + tilt, 1 - tilt], axis=-1) / (2 * q)
    return mean[:, None, None, :] + np.einsum("cas,cia->casi", distances, frame), shares
