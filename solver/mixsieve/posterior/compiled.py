"""Loops over all pairs of k atoms and b rows, for large tables. Rows run along the last axis."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.kernels.compiled import WIDE_BYTES, lanes
from mixsieve.kernels.compiled.elementary import compiled, exp, log
from mixsieve.kernels.compiled.lanes import filled, larger, load, store

# The least exponent that `exp` resolves. A lower term counts as 0, lest a far atom move a mean.
_FLOOR = -200.0
# A term this low moves no sum, unless a node lies 1e100 errors away.
_LANES_FLOOR = -600.0


@compiled
def share_out(terms: Floats, log_masses: Floats, largest: Floats, sums: Floats) -> None:
    """Turn log-likelihoods (k, b) into shares, with the rows' densities exp(`largest`) × `sums`."""
    largest.fill(-np.inf)
    sums.fill(0.0)
    for atom in range(len(terms)):
        own, log_mass = terms[atom], log_masses[atom]
        for row in range(len(own)):
            term, top = own[row] + log_mass, largest[row]
            own[row] = term
            largest[row] = term if (term > top) | (term != term) else top
    for atom in range(len(terms)):
        own = terms[atom]
        for row in range(len(own)):
            exponent = own[row] - largest[row]
            term = exp(exponent)
            term = term if exponent > _FLOOR else 0.0
            own[row] = term
            sums[row] += term
    scales = 1 / sums
    for atom in range(len(terms)):
        own = terms[atom]
        for row in range(len(own)):
            own[row] *= scales[row]


@compiled
def widen(squares: Floats, widths: Floats, reciprocals: Floats) -> None:
    """Turn squared distances (k, b) into the log-likelihoods of normals of these `widths` (k, p).

    `reciprocals` (p, b) are those of the rows' errors.
    """
    p, growths = widths.shape[1], np.empty(squares.shape[1])
    for atom in range(len(squares)):
        growths.fill(0.0)
        for axis in range(p):
            width, sharpness = widths[atom, axis], reciprocals[axis]
            for row in range(len(growths)):
                ratio = width * sharpness[row]
                growths[row] += log(1 + ratio * ratio)
        own = squares[atom]
        for row in range(len(own)):
            own[row] = -(own[row] * exp(-growths[row] / p) + growths[row]) / 2


@compiled
def squared_errors(
    shares: Floats,
    centres: Floats,
    widths: Floats,
    values: Floats,
    reciprocals: Floats,
    estimates: Floats,
    squares: Floats,
) -> None:
    """Fill `squares` (b,) with the mean squared errors of `estimates` (b,), in the rows' errors.

    This is for one coordinate, in which the prior's normals have `centres` and `widths` (k,), and
    the rows `values` and the `reciprocals` of their errors (b,).
    """
    squares.fill(0.0)
    for atom in range(len(shares)):
        own, centre, width = shares[atom], centres[atom], widths[atom]
        for row in range(len(own)):
            ratio = width * reciprocals[row]
            gain = ratio * ratio / (1 + ratio * ratio)
            miss = (centre - estimates[row] + gain * (values[row] - centre)) * reciprocals[row]
            squares[row] += own[row] * (miss * miss + gain)


@compiled
def cell_sums(
    nodes: Floats,
    log_masses: Floats,
    widths: Floats,
    values: Floats,
    sharpness: Floats,
    estimates: Floats,
    sums: Floats,
) -> None:
    """Fill `sums` (4, b) with multiples of the posterior means of 1, miss, miss² and cell width.

    The prior has `nodes` (k,) on a line. A miss is a node less the row's entry in `estimates`.
    The rows are normal, with `values` and the reciprocals of their errors as `sharpness` (b,).
    They run along the lanes, and must fill them.
    """
    width = WIDE_BYTES // 8
    for start in range(0, len(values), width):
        value, sharp, estimate = load(values, start), load(sharpness, start), load(estimates, start)
        top = filled(value, -np.inf)
        for atom in range(len(nodes)):
            distance = (value - nodes[atom]) * sharp
            top = larger(log_masses[atom] - 0.5 * distance * distance, top)
        total = first = second = third = filled(value, 0.0)
        for atom in range(len(nodes)):
            distance = (value - nodes[atom]) * sharp
            exponent = log_masses[atom] - 0.5 * distance * distance - top
            term, miss = lanes.exp(larger(exponent, _LANES_FLOOR)), nodes[atom] - estimate
            total, first = total + term, first + term * miss
            second, third = second + term * miss * miss, third + term * widths[atom]
        store(sums, start, total)
        store(sums, len(values) + start, first)
        store(sums, 2 * len(values) + start, second)
        store(sums, 3 * len(values) + start, third)
