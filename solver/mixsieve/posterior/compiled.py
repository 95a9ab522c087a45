"""Loops over all pairs of k atoms and b rows, for large tables. Rows run along the last axis."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.kernels.compiled.elementary import compiled, exp, log

# The least exponent that `exp` resolves. A lower term counts as 0, lest a far atom move a mean.
_FLOOR = -200.0
# So many rows and their sums fit the first cache.
_TILE = 256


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
    """
    tops, total, first = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    second, third = np.empty(_TILE), np.empty(_TILE)
    for start in range(0, len(values), _TILE):
        rows = slice(start, min(start + _TILE, len(values)))
        own, sharp, estimate = values[rows], sharpness[rows], estimates[rows]
        tops[:], total[:], first[:], second[:], third[:] = -np.inf, 0.0, 0.0, 0.0, 0.0
        for atom in range(len(nodes)):
            node, log_mass = nodes[atom], log_masses[atom]
            for row in range(len(own)):
                distance = (own[row] - node) * sharp[row]
                exponent, top = log_mass - distance * distance / 2, tops[row]
                tops[row] = exponent if exponent > top else top
        for atom in range(len(nodes)):
            node, log_mass, width = nodes[atom], log_masses[atom], widths[atom]
            for row in range(len(own)):
                distance = (own[row] - node) * sharp[row]
                exponent = log_mass - distance * distance / 2 - tops[row]
                term = exp(min(exponent, 0.0))
                term, miss = term if exponent > _FLOOR else 0.0, node - estimate[row]
                total[row] += term
                first[row] += term * miss
                second[row] += term * miss * miss
                third[row] += term * width
        for row in range(len(own)):
            sums[0, start + row], sums[1, start + row] = total[row], first[row]
            sums[2, start + row], sums[3, start + row] = second[row], third[row]
