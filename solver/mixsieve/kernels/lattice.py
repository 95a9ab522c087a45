"""A sum of normal kernels of many widths, as a sum of far fewer that stand on lattices.

A normal of width σ is the convolution of normals of widths s < σ and τ = √(σ² − s²), and the
trapezoid rule gives that integral almost exactly. So a row spreads positive weights onto the nearby
nodes of a lattice, whose kernels have the width s. Rows of similar widths share a lattice.
docs/proofs.md has the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats, Indices
from mixsieve.core.blocks import total

# The rows of one lattice are from 1 to this many times as wide as the narrowest can be.
_LEVEL_RATIO = 1.2
# Of that narrowest width, s takes this share and τ the other.
_NODE_SHARE, _SPREAD_SHARE = 0.8, 0.6
_LARGEST_ERROR = 1e-3
_FEWEST_BLOCK_ROWS, _MOST_BLOCK_ROWS = 1 << 10, 1 << 14
# Rounding errors of a weight, in units of ε, as the recurrence takes it through up to 50 nodes.
_RECURRENCE_ERROR = 5000
# A step has few digits, so that its multiples up to this are exact.
_STEP_DIGITS, _MAX_INDEX = 8, 2.0**40


class Nodes(NamedTuple):
    """Kernels exp(−(sharpness × (θ − place))²/2) with their weights, each (r,)."""

    places: Floats
    sharpness: Floats
    weights: Floats


def on_lattices(rows: Nodes, allowance: float) -> Nodes | None:
    """At most half as many kernels, whose sum is within the `allowance` of the rows' everywhere."""
    # A third each goes to the trapezoid rule, to the nodes that are left out, and to rounding.
    share = min(allowance / float(rows.weights.sum()), _LARGEST_ERROR) / 3
    roundings, count = share / EPSILON - _RECURRENCE_ERROR, len(rows.weights)
    block_rows = int(min(_MOST_BLOCK_ROWS, roundings / 2)) if roundings > 0 else 0
    if block_rows < _FEWEST_BLOCK_ROWS or count / block_rows > roundings / 2:
        return None
    depth = math.log(2.1 / share)
    narrowest = 1 / float(rows.sharpness.max())
    levels = (np.log(rows.sharpness * narrowest) / -math.log(_LEVEL_RATIO)).astype(np.intp)
    widths = narrowest * _LEVEL_RATIO ** np.arange(levels.max() + 1)
    steps = _shortened(widths * _NODE_SHARE * _SPREAD_SHARE * math.pi * math.sqrt(2 / depth))
    widest_spread = widths * math.sqrt(_LEVEL_RATIO**2 - _NODE_SHARE**2)
    # The nearest node that is left out lies this many steps and a half away.
    reach = math.ceil(math.sqrt(2 * depth) * float((widest_spread / steps).max()) - 0.5)
    indices = np.rint(rows.places / steps[levels])
    if not np.abs(indices).max() < _MAX_INDEX:
        return None
    codes, cells = _numbered(indices.astype(np.intp) * len(widths) + levels)
    if 2 * len(codes) > count:
        return None
    node_widths = _NODE_SHARE * widths

    def of_block(own: slice) -> Floats:
        step, node_width = steps[levels[own]], node_widths[levels[own]]
        # (τ/σ)², and then the exponent of a node that lies one step from the row.
        spread_share = 1 - (node_width * rows.sharpness[own]) ** 2
        decay = (step * rows.sharpness[own]) ** 2 / (2 * spread_share)
        offset = (indices[own] * step - rows.places[own]) / step - reach
        term = rows.weights[own] * step / (node_width * np.sqrt(2 * math.pi * spread_share))
        term *= np.exp(-decay * offset**2)
        factor, change = np.exp(-decay * (2 * offset + 1)), np.exp(-2 * decay)
        sums = np.empty((2 * reach + 1, len(codes)))
        for node in range(len(sums)):
            sums[node] = np.bincount(cells[own], term, len(codes))
            term *= factor
            factor *= change
        return sums

    sums = total(of_block, [slice(row, row + block_rows) for row in range(0, count, block_rows)])
    codes, nodes = _numbered((codes + len(widths) * np.arange(-reach, reach + 1)[:, None]).ravel())
    weights = np.bincount(nodes, sums.ravel()).astype(float)
    used = weights > 0
    index, level = np.divmod(codes[used], len(widths))
    if 2 * len(index) > count:
        return None
    return Nodes(index * steps[level], 1 / node_widths[level], weights[used])


def _shortened(steps: Floats) -> Floats:
    mantissas, exponents = np.frexp(steps)
    shortened: Floats = np.ldexp(np.floor(mantissas * 2**_STEP_DIGITS), exponents - _STEP_DIGITS)
    return shortened


def _numbered(codes: Indices) -> tuple[Indices, Indices]:
    """The distinct `codes` in order, and each one's place among those."""
    lowest = codes.min()
    if codes.max() - lowest > 4 * len(codes):
        return np.unique(codes, return_inverse=True)
    shifted = codes - lowest
    is_present = np.bincount(shifted) > 0
    return is_present.nonzero()[0] + lowest, (is_present.cumsum() - 1)[shifted]
