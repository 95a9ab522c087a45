"""Spreads a fit's atoms over nodes, further than the data bear out; in working coordinates."""

import numpy as np
from scipy.special import ndtr, ndtri

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import heed_cancellation
from mixsieve.core.mixing import Mixing
from mixsieve.kernels import SmoothKernel
from mixsieve.solvers.continuous.geometry import principal_axes
from mixsieve.solvers.continuous.state import MixtureState

# Nodes reach this many of an atom's spreads. For each error of distance, their step grows by this.
_REACH = 4.5
_GROWTH = 0.07
_MAX_OFFSETS = 30
_ATOMS_AT_ONCE = 48
_FEW_PAIRS = 150
# A log-likelihood that has fallen by more than this counts as no lower.
_DEEPEST = -30.0
_NODES_IN_SPACE = 2000
_FEWEST_PER_ATOM = 12


def spreads_of(counts: Floats) -> Floats:
    """(k,) in a row's errors. A row that is alone gets a prior that is flat on its own scale."""
    spreads: Floats = 0.5 + 3.0 / np.sqrt(np.maximum(counts, 1))
    return spreads


def on_line(
    kernel: SmoothKernel,
    fitted: Mixing,
    log_density: Floats,
    ends: Floats,
    coarseness: float,
    most: int,
) -> Mixing:
    """At most `most` sorted nodes between the `ends` (2,), for sorted atoms."""
    atoms, counts = fitted.atoms[:, 0].clip(*ends), fitted.masses * kernel.weights.sum()
    errors, spreads = _errors(kernel, atoms, log_density, ends), spreads_of(counts)
    steps = coarseness * np.clip(1.3 * counts**-0.25, 0.1, 0.3)
    nodes = _nodes(atoms, errors, steps, _REACH * spreads, ends, most)
    edges = np.concatenate([[-np.inf], nodes[1:] / 2 + nodes[:-1] / 2, [np.inf]])
    # What lies on an end of the space stays there, so that node's cell has no width.
    if len(nodes) > 2:
        edges[[1, -2]] = np.where(nodes[[0, -1]] == ends, ends, edges[[1, -2]])
    masses = np.zeros(len(nodes))
    for atom, mass, (left, right) in zip(atoms, fitted.masses, (errors * spreads).T, strict=True):
        first, last = edges[1:-1].searchsorted([atom - 6 * left, atom + 6 * right])
        offsets = edges[first + 1 : last + 2] - atom
        below = ndtr(offsets / np.where(offsets < 0, left, right).clip(1e-300))
        below[-1] = 1
        masses[first : last + 1] += mass * np.diff(below, prepend=0)
    return Mixing(nodes[:, None], masses)


def _errors(kernel: SmoothKernel, atoms: Floats, log_density: Floats, ends: Floats) -> Floats:
    """(2, k) how far to each side of an atom the mean log-likelihood of its rows falls by ½.

    It takes no derivatives, so it holds at a boundary, for skewed counts and on a plateau.
    """
    scale = float(np.ptp(kernel.estimates) or np.abs(atoms).max() or 1)
    parts = np.array_split(atoms, -(-len(atoms) // _ATOMS_AT_ONCE))
    return np.hstack([_bisected(kernel, part, log_density, ends, scale) for part in parts])


def _bisected(
    kernel: SmoothKernel, atoms: Floats, log_density: Floats, ends: Floats, scale: float
) -> Floats:
    logs = kernel.log_likelihood(atoms[:, None]).clip(-1e300)
    shares = logs - log_density + np.log(kernel.weights)
    shares = np.exp(shares - shares.max(axis=1, keepdims=True))
    own = np.flatnonzero(shares.max(axis=0) > 1e-4)
    kernel, logs, shares = kernel.take(own), logs[:, own], shares[:, own]
    shares /= shares.sum(axis=1, keepdims=True)
    sides = np.array([[-1.0], [1.0]])

    def falls(distances: Floats) -> Floats:
        """For `distances` (..., 2, k)."""
        heed_cancellation()
        moved = kernel.log_likelihood((atoms + sides * distances).clip(*ends).reshape(-1, 1))
        change = np.fmax(moved.reshape(*distances.shape, -1) - logs, _DEEPEST)
        fall: Floats = -np.vecdot(np.minimum(change, -_DEEPEST), shares)
        return fall

    # The exponent lies in a stretch of 128, which is narrowed to 1. For few rows a call costs more
    # than its arithmetic, so the stretch is cut into many pieces at once.
    exponents, width = np.full((2, len(atoms)), -96.0), 128.0
    for pieces in (16, 8) if logs.size <= _FEW_PAIRS else (2,) * 7:
        width /= pieces
        cuts = exponents + width * np.arange(1, pieces)[:, None, None]
        exponents += width * np.logical_and.accumulate(falls(scale * 2**cuts) < 0.5).sum(axis=0)
    exponents += 0.5
    distances = scale * 2**exponents
    distances *= np.sqrt(0.5 / falls(distances).clip(0.2, 1.25))
    room = np.abs(ends[:, None] - atoms)
    is_plateau = (exponents > 31) & np.isinf(room)
    return np.where(is_plateau, 0, np.minimum(distances, room))


def _nodes(
    atoms: Floats, errors: Floats, steps: Floats, reaches: Floats, ends: Floats, most: int
) -> Floats:
    """Each atom marks out its neighbourhood, and the nodes are laid evenly along those marks."""
    growth = np.exp(_GROWTH * np.arange(_MAX_OFFSETS))
    offsets = np.minimum(steps[:, None] * (growth - 1) / _GROWTH, reaches[:, None])
    signed = (errors * [[-1], [1]])[:, :, None]
    marks = (atoms[:, None] + signed * offsets).clip(*ends)
    strides = np.abs(signed) * (steps[:, None] + _GROWTH * offsets)
    shares = np.nan_to_num(errors[1, :-1] / (errors[1, :-1] + errors[0, 1:]), nan=0.5)
    borders = np.concatenate([[-np.inf], atoms[:-1] + shares * np.diff(atoms), [np.inf]])
    is_own = ((marks >= borders[:-1, None]) & (marks <= borders[1:, None])) | (offsets == 0)
    marks, firsts = np.unique(marks[is_own], return_index=True)
    strides = strides[is_own][firsts]
    lengths = np.fmin(np.diff(marks) / np.maximum(strides[1:], strides[:-1]), 3)
    places = np.append(0, lengths.cumsum())
    count = min(most, int(np.ceil(places[-1] + 1e-6)) + 1)
    nodes: Floats = np.unique(np.interp(np.linspace(0, places[-1], count), places, marks))
    return nodes


def in_space(kernel: SmoothKernel, fitted: Mixing, most: int) -> Mixing | None:
    """Normal draws about each atom, the same at every call. None if `most` are too few."""
    atoms, masses = fitted
    if _FEWEST_PER_ATOM * len(atoms) > most:
        return None
    expansion = MixtureState(kernel, atoms, masses, keep=False).expansion
    sizes = spreads_of(expansion.value) * np.sqrt(expansion.value)
    roots = np.nan_to_num(principal_axes(expansion)[0] * sizes[:, None, None])
    size, claims = min(most, max(_NODES_IN_SPACE, 50 * len(atoms))), np.sqrt(masses)
    counts = (size / 2 * (claims / claims.sum() + 1 / len(atoms))).astype(np.intp)
    # Roberts's sequence, which fills a cube evenly however few of its points are taken.
    ratio = max(np.roots([1, *[0] * (kernel.dimension - 1), -1, -1]).real)
    strides = ratio ** -np.arange(1.0, kernel.dimension + 1)
    draws = ndtri((0.5 + np.arange(counts.sum())[:, None] * strides) % 1)
    moves = np.einsum("mpq,mq->mp", roots.repeat(counts, axis=0), draws)
    nodes = (atoms.repeat(counts, axis=0) + moves).clip(kernel.lower, kernel.upper)
    return Mixing(nodes, (masses / counts).repeat(counts))
