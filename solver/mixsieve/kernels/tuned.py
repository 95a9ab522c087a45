"""Runs the compiled inner loop over all pairs of places and items, in parts and on all threads."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each, totals
from mixsieve.kernels import compiled

# In double precision, all the terms that are left out add up to less than this share of a sum.
MOST_LOST = 1e-12
# In single precision, terms this far below the largest are left out.
ROUGH_DEPTH = 12.0
# With fewer items, ordering the places costs more than it saves.
WORTH_ORDERING = 100
_TUNED_ROWS, _TUNED_SIZE = 500, 15_000
_PAIRS_A_PART = 1 << 20
_MOST_ITEMS_A_PART = 1 << 15


class Exponents(NamedTuple):
    """`offsets` (d,) + `gain` × form, for `places` (q, m) and `items` (q, d) of one precision.

    The form is their squared distance, or else their dot product. `order` (m,) lists neighbouring
    places in a row, so that more pairs can be skipped.
    """

    places: NDArray[np.floating]
    items: Floats
    offsets: Floats
    gain: float
    by_distance: bool
    order: Indices | None = None

    def parts(self) -> list[slice | Indices]:
        """Groups of places. They depend on the sizes alone, so sums are the same on any threads."""
        count, width = self.places.shape[1], compiled.WIDE_BYTES // self.places.itemsize
        parts = math.ceil(count * min(len(self.offsets), _MOST_ITEMS_A_PART) / _PAIRS_A_PART)
        # An even number keeps two threads equally busy.
        parts += parts % 2 if count * len(self.offsets) > _PAIRS_A_PART / 4 else 0
        size = width * math.ceil(count / width / max(parts, 1))
        slices = [slice(first, first + size) for first in range(0, count, max(size, 1))]
        return [part if self.order is None else self.order[part] for part in slices]

    def arguments(
        self, places: slice | Indices, items: slice = slice(None)
    ) -> tuple[Floats, Floats, Floats, float, bool]:
        arrays = self.places[:, places], self.items[:, items], self.offsets[items]
        own, others, offsets = (compiled.plain(array, self.places.dtype) for array in arrays)
        return own, others, offsets, float(self.gain), self.by_distance


class Pairs(NamedTuple):
    """A compressed sparse matrix in single precision: where each line `starts` in the other two."""

    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    entries: NDArray[np.float32]


def is_worth_tuning(rows: int, dimension: int) -> bool:
    """Whether a fit gains more from the compiled loops than it takes to load them."""
    return rows >= max(_TUNED_ROWS, _TUNED_SIZE / dimension**2)


def neighbourly_order(points: Floats) -> Indices:
    """(m,) for `points` (m, p), in which a unit is about a kernel's width."""
    order: Indices = KDTree(points, 8, compact_nodes=False, balanced_tree=False).indices
    return order


def shifted_sums(
    exponents: Exponents, features: int = 0, degree: int = 0, level: float = -1e30
) -> tuple[Floats, Floats]:
    """Shifts (m,), and the sums (s, m) over the items of exp(exponent − shift) × monomials.

    The monomials up to this `degree`, at most 2, are the upper triangle of v vᵀ, where v is 1 and
    an item's last so many coordinates, its `features`. What is left out of a first sum is under
    `MOST_LOST` times that sum or exp(`level`), whichever is more.
    """
    m, d = exponents.places.shape[1], len(exponents.offsets)
    moments, depth = math.comb(features + degree, degree), math.log(max(d, 1) / MOST_LOST)
    if exponents.places.dtype == np.float32:
        depth = ROUGH_DEPTH
    stretches = [
        slice(first, first + _MOST_ITEMS_A_PART) for first in range(0, d, _MOST_ITEMS_A_PART)
    ]
    add_up, shifts, sums = compiled.exponentials.add_up, np.empty(m), np.empty((moments, m))

    def of_tile(tile: tuple[slice | Indices, slice]) -> tuple[Floats, Floats]:
        arguments = exponents.arguments(*tile)
        count = arguments[0].shape[1]
        own = np.empty(count), np.empty((moments, count))
        add_up(*arguments, features if degree else 0, float(level), depth, *own)
        return own

    tiles = [(part, stretch) for part in exponents.parts() for stretch in stretches]
    for (part, stretch), (shift, own) in zip(tiles, each(of_tile, tiles), strict=True):
        if stretch.start:
            top = np.maximum(shifts[part], shift)
            shift, own = top, sums[:, part] * np.exp(shifts[part] - top) + own * np.exp(shift - top)
        shifts[part], sums[:, part] = shift, own
    return shifts, sums


def expected_sums(exponents: Exponents, features: int, weights: Floats) -> tuple[float, Floats]:
    """An E-step in single precision, with rows of these `weights` (m,) as the places.

    Returns the weighted sum of the rows' log totals, and for each item the sums (d, 1 + f) of
    weight × share × (1, the row's last so many coordinates).
    """
    expect, unit = compiled.exponentials.expect, weights.max()

    def of_part(part: slice | Indices) -> tuple[Floats, Floats]:
        own = (weights[part] / unit).astype(np.float32)
        logs, sums = np.empty(len(own)), np.zeros((len(exponents.offsets), 1 + features))
        expect(*exponents.arguments(part), own, ROUGH_DEPTH, logs, sums)
        return logs[None] @ weights[part], sums

    loglik, sums = totals(of_part, exponents.parts())
    return float(loglik[0]), sums * unit


def pairs_above(exponents: Exponents, floors: Floats) -> list[tuple[slice | Indices, Pairs]]:
    """Groups of places, each with the sparse matrix of exp(exponent − floor) where that exceeds 1.

    `floors` (m,) are the places'. The matrices, places × items, are in single precision.
    """
    list_above, d = compiled.exponentials.list_above, len(exponents.offsets)

    def of_part(part: slice | Indices) -> tuple[slice | Indices, Pairs]:
        own = compiled.plain(floors[part], exponents.places.dtype)
        # Only the pages that are written take memory.
        which, excess = np.empty(len(own) * d + 1, np.int32), np.empty(len(own) * d + 1, np.float32)
        starts = np.zeros(len(own) + 1, np.int32)
        list_above(*exponents.arguments(part), own, starts, which, excess)
        return part, Pairs(starts, which[: starts[-1]].copy(), excess[: starts[-1]].copy())

    return list(each(of_part, exponents.parts()))


def warm_up() -> None:
    """Compile every loop for each precision that it is used in, or load it from disk."""
    for precision in (np.float32, np.float64):
        points: Floats = np.zeros((2, 1), precision)
        exponents = Exponents(points, points, np.zeros(1), 1.0, True)
        shifted_sums(exponents)
        ((_, pairs),) = pairs_above(exponents, -np.ones(1))
    square, points = np.ones((1, 1)), points.astype(np.float32)
    expected_sums(exponents._replace(places=points), 2, np.ones(1))
    lanes = np.zeros((3, 1, compiled.NARROW_BYTES // 4), np.float32)
    compiled.sparse.gram_times(*pairs, *lanes)
    compiled.sparse.add_gram(*pairs, np.ones(1), square)
    compiled.sparse.mirror(square, np.ones(1))
    compiled.sparse.descend(square, *np.ones((3, 1)), 1)
    line, places = np.ones(1), np.zeros((2, 1), np.intp)
    compiled.geometry.ascent_steps(line, square, square[None], square[None], line, square.copy())
    compiled.geometry.pick_farthest(square, line, line.copy(), places.ravel(), line.copy())
    compiled.geometry.spread(np.zeros((2, 1)), places, line, -1.0, 1, np.zeros((1, 1, 32)))
    compiled.eigen.diagonalize(square[None], square.copy(), square[None].copy())
