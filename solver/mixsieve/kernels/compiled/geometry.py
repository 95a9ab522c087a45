"""Small loops over points: climbing, covering, and spreading onto a lattice."""

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.kernels.compiled import WIDE_BYTES
from mixsieve.kernels.compiled.elementary import compiled, factorize, inner
from mixsieve.kernels.compiled.lanes import exp, larger, load, store

_WIDTH = WIDE_BYTES // 8
_MAX_DAMPING = 1e6


@compiled
def ascent_steps(
    value: Floats,
    gradient: Floats,
    hessian: Floats,
    information: Floats,
    damping: Floats,
    steps: Floats,
) -> None:
    """Fill `steps` (m, p) with damped Newton steps on the logarithm of an expansion.

    Where that is not concave, the `damping` (m,) is raised until it has room to spare.
    """
    p = gradient.shape[1]
    matrix, whitener = np.empty((p, p)), np.empty((p, p))
    for point in range(len(value)):
        slope, own, was_concave = gradient[point], damping[point], True
        steps[point] = 0
        while own < _MAX_DAMPING:
            for a in range(p):
                for b in range(a + 1):
                    bend = slope[a] / value[point] * slope[b] - hessian[point, a, b]
                    matrix[a, b] = bend + own * information[point, a, b]
            is_concave = not np.isnan(factorize(matrix, p, whitener))
            if is_concave and was_concave:
                _solve(whitener, slope, steps[point])
                break
            own, was_concave = (1.5 * own if is_concave else 2 * own + 0.02), is_concave


@inner
def _solve(whitener: Floats, right: Floats, out: Floats) -> None:
    for a in range(len(right)):
        along = 0.0
        for b in range(a + 1):
            along += whitener[a, b] * right[b]
        for b in range(a + 1):
            out[b] += whitener[a, b] * along


@compiled
def pick_farthest(
    points: Floats, tilt: Floats, nearest: Floats, picked: Indices, reaches: Floats
) -> None:
    """After `picked[0]`, pick each time the one of `points` (p, d) farthest from all picked.

    `nearest` (d,) keeps the least squared distances times `tilt`, and `reaches` gets each pick's.
    """
    squares = np.empty(len(nearest))
    for turn in range(len(reaches)):
        squares.fill(0)
        for axis in range(len(points)):
            own = points[axis, picked[turn]]
            for point in range(len(nearest)):
                squares[point] += (points[axis, point] - own) ** 2
        for point in range(len(nearest)):
            nearest[point] = min(nearest[point], squares[point] * tilt[point])
        best = 0
        for point in range(len(nearest)):
            if nearest[point] > nearest[best]:
                best = point
        picked[turn + 1], reaches[turn] = best, nearest[best]


@compiled
def spread(
    offsets: Floats, firsts: Indices, weights: Floats, gain: float, nodes: int, lattice: Floats
) -> None:
    """Add weight × exp(`gain` × distance²) to so many `nodes` along each axis, for every point.

    `lattice` has three axes. Along the last p of them, a point's nodes begin at `firsts` (p, d),
    and it lies `offsets` (p, d) steps beyond. The last axis is served in two whole lanes.
    """
    bells, steps = np.ones((3, 2 * _WIDTH)), np.arange(2.0 * _WIDTH)
    skipped, (_, lines, line) = 3 - len(offsets), lattice.shape
    for point in range(len(weights)):
        for axis in range(len(offsets)):
            for half in (0, _WIDTH):
                away = load(steps, half) - offsets[axis, point]
                bell = exp(larger(away * away * gain, -150))
                store(bells, (skipped + axis) * 2 * _WIDTH + half, bell)
        low, high = load(bells, 4 * _WIDTH), load(bells, 5 * _WIDTH)
        for a in range(1 if skipped else nodes):
            plane = 0 if skipped else firsts[0, point] + a
            for b in range(nodes):
                weight = weights[point] * bells[0, a] * bells[1, b]
                place = (plane * lines + firsts[-2, point] + b) * line + firsts[-1, point]
                store(lattice, place, load(lattice, place) + low * weight)
                store(lattice, place + _WIDTH, load(lattice, place + _WIDTH) + high * weight)
