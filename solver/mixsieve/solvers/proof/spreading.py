"""Turns a sum of unit normals over any number of rows into one over a lattice.

A unit normal is the convolution of two narrower ones. The trapezoid rule gives that integral to a
tiny relative error, so each row spreads positive weights onto the lattice by the first normal, and
the sum is that of the second normal over the lattice. It separates along the axes.
"""

import math
from typing import NamedTuple

import numpy as np

from mixsieve.core import blocks
from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each, neighbourly_blocks
from mixsieve.kernels import compiled

# Multiples of the step are exact in binary.
STEP = 5 / 16
SPREAD = 0.4
WIDTH = math.sqrt(1 - SPREAD**2)
# Beyond this distance lies under 1e-14 of the weight that a row spreads along one axis.
REACH = 3.5
_TAIL = 1e-14
# By Poisson's summation formula, for an integrand that is a normal of width SPREAD × WIDTH.
_ALIASING = 2.001 * math.exp(-2 * (math.pi * SPREAD * WIDTH / STEP) ** 2)
NODES_A_ROW = 2 * REACH / STEP + 4
# So many nodes, from the last that is out of reach below a row, hold all within reach.
_WINDOW = math.ceil(2 * REACH / STEP) + 1
_WINDOW_ROOM = 1
_ROWS_A_PART = 8192


class Lattice(NamedTuple):
    """Σ `weights` × exp(−|node − θ|² / (2 WIDTH²)), over the product of the `axes`' nodes.

    The sum over the rows is at most this times 1 + `relative_error`, plus `absolute_error`.
    """

    axes: list[Floats]
    weights: Floats
    relative_error: float
    absolute_error: float

    def factors(self, axis: int, places: Floats) -> Floats:
        """(..., G) what each node of an axis gives at `places` (...) along it."""
        return _bell((places[..., None] - self.axes[axis]) / WIDTH)


def lattice_shape(points: Floats) -> Floats:
    """(p,) the number of nodes along each axis, for `points` (p, d)."""
    first, last = _node_range(points)
    return last - first + 1


def spread(points: Floats, weights: Floats, is_tuned: bool = False) -> Lattice:
    """The lattice of Σ `weights` (d,) × exp(−|`points` (p, d) − θ|² / 2)."""
    p, origin = len(points), _node_range(points)[0]
    shape = lattice_shape(points).astype(np.intp)
    axes = [(first + np.arange(count)) * STEP for first, count in zip(origin, shape, strict=True)]
    if is_tuned:
        total = _by_rows(points, weights, origin, shape)
    else:
        total = _by_blocks(points, weights, origin, axes)
    total *= (STEP / (SPREAD * WIDTH * math.sqrt(2 * math.pi))) ** p
    return Lattice(axes, total, 1.001 * p * _ALIASING, p * _TAIL * float(weights.sum()) / WIDTH**p)


def _by_blocks(points: Floats, weights: Floats, origin: Floats, axes: list[Floats]) -> Floats:
    def of_block(rows: Indices) -> tuple[tuple[slice, ...], Floats]:
        own = points[:, rows]
        first, last = ((end - origin).astype(np.intp) for end in _node_range(own))
        window = tuple(map(slice, first, last + 1))
        *others, product = (
            _bell((nodes[part, None] - column) / SPREAD)
            for nodes, part, column in zip(axes, window, own, strict=True)
        )
        for factor in reversed(others[1:]):
            product = (factor[:, None] * product).reshape(-1, len(rows))
        return window, ((others[0] * weights[rows]) @ product.T).reshape(last + 1 - first)

    total, width = np.zeros([len(nodes) for nodes in axes]), int(NODES_A_ROW) ** (len(axes) - 1)
    for window, part in each(of_block, neighbourly_blocks(points.T, width)):
        total[window] += part
    return total


def _by_rows(points: Floats, weights: Floats, origin: Floats, shape: Indices) -> Floats:
    """In the compiled loop, which writes whole lanes and so needs room beyond the last node."""
    roomy = np.append(np.ones(3 - len(shape), np.intp), shape + _WINDOW_ROOM)
    roomy[-1] += compiled.WIDE_BYTES // 4 - _WINDOW

    def of_part(rows: slice) -> Floats:
        own, lattice = points[:, rows], np.zeros(roomy)
        firsts = np.floor((own - REACH) / STEP)
        # A node is exact, so the offset is rounded relative to itself, not to the position.
        offsets, places = (own - firsts * STEP) / STEP, (firsts - origin[:, None]).astype(np.intp)
        gain, own = -((STEP / SPREAD) ** 2) / 2, compiled.plain(weights[rows])
        arrays = compiled.plain(offsets), compiled.plain(places, np.intp), own
        compiled.geometry.spread(*arrays, gain, _WINDOW, lattice)
        return lattice

    size = max(_ROWS_A_PART, int(roomy.prod()) // _WINDOW)
    parts = [slice(first, first + size) for first in range(0, len(weights), size)]
    lattice = blocks.total(of_part, parts)
    return lattice.reshape(lattice.shape[-len(shape) :])[tuple(map(slice, shape))]


def _node_range(points: Floats) -> tuple[Floats, Floats]:
    low, high = points.min(axis=1) - REACH, points.max(axis=1) + REACH
    return np.floor(low / STEP), np.ceil(high / STEP)


def _bell(distances: Floats) -> Floats:
    # The floor only raises the sum, and keeps products of three clear of subnormal numbers.
    distances *= -0.5 * distances
    return np.exp(np.maximum(distances, -150.0, out=distances), out=distances)
