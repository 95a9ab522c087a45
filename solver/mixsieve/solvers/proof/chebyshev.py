"""Polynomials on [−1, 1] as Chebyshev series, which in the angle φ = arccos x are cosine sums."""

import numpy as np

from mixsieve.core.arrays import Floats, Indices

NODE_COUNT = 32
# The Bernstein ellipse: foci ±1, and semi-axes that add up to RHO.
RHO = 3.2
SEMI_MAJOR, SEMI_MINOR = (RHO + 1 / RHO) / 2, (RHO - 1 / RHO) / 2
# Rounding may move a node by this much. Markov's inequality then keeps the Lebesgue constant,
# 3.2 at the exact nodes, under 3.2 / (1 − 3.2 × 31² × 1e-4) < 5.
MAX_NODE_SHIFT = 1e-4
LEBESGUE_CONSTANT = 5
# A function bounded by M inside the ellipse has coefficients |aₖ| ≤ 2M ρ⁻ᵏ, and interpolation errs
# by at most (1 + Lebesgue constant) times the sum of those that it leaves out.
ERROR_PER_BOUND = (1 + LEBESGUE_CONSTANT) * 2 * RHO**-NODE_COUNT / (1 - 1 / RHO)

_ORDERS = np.arange(NODE_COUNT, dtype=float)
NODES = np.cos(np.pi * (_ORDERS + 0.5) / NODE_COUNT)
_CELLS = 256
_GRID = np.linspace(0, np.pi, _CELLS + 1)
_GRID_COSINES = np.cos(np.outer(_ORDERS, _GRID))
_SPLITS = 8
_MAX_OPEN_CELLS = 200_000


def interpolate(nodes: Floats, values: Floats) -> Floats:
    """(P, N) the series through `values` (P, N) at `nodes` (P, N), which are near `NODES`."""
    basis = np.cos(np.arccos(nodes)[:, :, None] * _ORDERS)
    return np.linalg.solve(basis, values[:, :, None])[:, :, 0]


def local_maxima(series: Floats) -> tuple[Indices, Floats, Floats]:
    """Which polynomial, where (x) and how high, for each local maximum, the ends included."""
    samples = series @ _GRID_COSINES
    tops = np.ones(samples.shape, bool)
    tops[:, 1:] = samples[:, 1:] > samples[:, :-1]
    tops[:, :-1] &= ~tops[:, 1:]
    which, cell = np.nonzero(tops)
    own, angles = series[which], _GRID[cell]
    for _ in range(2):
        phases = np.outer(angles, _ORDERS)
        slope, bend = (own * np.sin(phases)) @ _ORDERS, (own * np.cos(phases)) @ _ORDERS**2
        angles = angles - np.where(bend > 0, np.clip(slope / bend, -_GRID[1], _GRID[1]), 0)
    return which, np.cos(angles), np.vecdot(own, np.cos(np.outer(angles, _ORDERS)))


def upper_bound(series: Floats, level: float) -> float:
    """A bound on all the polynomials, by splitting cells until each is proved under `level`."""
    bend, width = np.abs(series) @ _ORDERS**2, _GRID[1]
    which, starts = np.arange(len(series)), np.zeros(len(series))
    samples, bound = series @ _GRID_COSINES, -np.inf
    while True:
        # On a cell of width w, a function exceeds its chord by at most |f″| w²/8.
        level = max(level, samples.max(initial=-np.inf) + abs(level) / 100)
        tops = np.maximum(samples[:, 1:], samples[:, :-1]) + (bend[which] * width**2 / 8)[:, None]
        parent, cell = np.nonzero(tops > level)
        if not len(parent) or len(parent) > _MAX_OPEN_CELLS or width < 1e-10:
            return float(max(bound, tops.max(initial=-np.inf)))
        bound = max(bound, tops.max(where=tops <= level, initial=-np.inf))
        which, starts = which[parent], starts[parent] + cell * width
        width /= _SPLITS
        # cos(a + b) = cos a cos b − sin a sin b turns the new samples into two matrix products.
        own, phases = series[which], np.outer(starts, _ORDERS)
        offsets = np.outer(_ORDERS, np.arange(_SPLITS + 1) * width)
        samples = (own * np.cos(phases)) @ np.cos(offsets) - (own * np.sin(phases)) @ np.sin(
            offsets
        )
