"""Eigenvectors of many small symmetric matrices, by Jacobi's rotations of several at once."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.kernels.compiled import WIDE_BYTES
from mixsieve.kernels.compiled.elementary import compiled, inner
from mixsieve.kernels.compiled.lanes import any_above, filled, load, store

_WIDTH = WIDE_BYTES // 8
_MAX_SWEEPS = 12
# The squares off the diagonal, as a share of those on it, at which the rotations end.
_SETTLED = 1e-22


@compiled
def diagonalize(matrices: Floats, values: Floats, vectors: Floats) -> None:
    """Fill `values` (m, p), in rising order, and the columns of `vectors` (m, p, p)."""
    m, p = values.shape
    own, frame = np.empty((p, p, _WIDTH)), np.empty((p, p, _WIDTH))
    turn = np.empty((2, _WIDTH))
    for start in range(0, m, _WIDTH):
        for a in range(p):
            for b in range(p):
                for lane in range(_WIDTH):
                    own[a, b, lane] = matrices[min(start + lane, m - 1), max(a, b), min(a, b)]
                    frame[a, b, lane] = a == b
        for _ in range(_MAX_SWEEPS):
            on = off = filled(load(own, 0), 0)
            for a in range(p):
                on = on + load(own, (a * p + a) * _WIDTH) * load(own, (a * p + a) * _WIDTH)
                for b in range(a):
                    off = off + load(own, (a * p + b) * _WIDTH) * load(own, (a * p + b) * _WIDTH)
            if not any_above(off, on * _SETTLED):
                break
            for a in range(p):
                for b in range(a):
                    _rotate(own, frame, a, b, turn)
        for lane in range(min(_WIDTH, m - start)):
            for a in range(p):
                rank = 0
                for b in range(p):
                    is_tie = b < a and not own[b, b, lane] > own[a, a, lane]
                    rank += own[b, b, lane] < own[a, a, lane] or is_tie
                values[start + lane, rank] = own[a, a, lane]
                for b in range(p):
                    vectors[start + lane, b, rank] = frame[b, a, lane]


@inner
def _rotate(own: Floats, frame: Floats, a: int, b: int, turn: Floats) -> None:
    """Turn the plane of axes a and b by the smaller angle that makes own[a, b] zero."""
    p = len(own)
    for lane in range(_WIDTH):
        entry, half = own[a, b, lane], (own[b, b, lane] - own[a, a, lane]) / 2
        # The constant turns 0 / 0 into no rotation.
        tangent = entry / (half + np.copysign(np.sqrt(half * half + entry * entry) + 1e-150, half))
        turn[0, lane], turn[1, lane] = 1 / np.sqrt(1 + tangent * tangent), tangent
    cosine, tangent = load(turn, 0), load(turn, _WIDTH)
    sine, shift = cosine * tangent, tangent * load(own, (a * p + b) * _WIDTH)
    lower, higher = load(own, (a * p + a) * _WIDTH) - shift, load(own, (b * p + b) * _WIDTH) + shift
    for c in range(p):
        at_a, at_b = (c * p + a) * _WIDTH, (c * p + b) * _WIDTH
        x, y = load(frame, at_a), load(frame, at_b)
        store(frame, at_a, cosine * x - sine * y)
        store(frame, at_b, sine * x + cosine * y)
        x, y = load(own, at_a), load(own, at_b)
        x, y = cosine * x - sine * y, sine * x + cosine * y
        store(own, at_a, x)
        store(own, at_b, y)
        if c not in (a, b):
            store(own, (a * p + c) * _WIDTH, x)
            store(own, (b * p + c) * _WIDTH, y)
    store(own, (a * p + a) * _WIDTH, lower)
    store(own, (b * p + b) * _WIDTH, higher)
    store(own, (a * p + b) * _WIDTH, filled(sine, 0))
    store(own, (b * p + a) * _WIDTH, filled(sine, 0))
