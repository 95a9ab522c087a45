"""The rows in an order of their own, and the sample of them on which starts are tried."""

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.solvers.finite.model import contiguous

_LANDMARKS = 24


def canonical(rows: Data) -> Data:
    """Equal rows merged, and sorted by their holes and then their cells: order cannot matter."""
    keys = [column for role, cells in rows.roles() if role != "weight" for column in cells.T]
    holes = np.isnan(rows.value)
    order = np.argsort(keys[0])
    if holes.any() or not (np.diff(keys[0][order]) > 0).all():
        order = np.lexsort([rows.frequencies, *keys[::-1], *np.packbits(holes, axis=1).T])
    repeats = np.ones(len(rows) - 1, bool)
    for key in keys:
        ordered = key[order]
        repeats &= (ordered[1:] == ordered[:-1]) | (np.isnan(ordered[1:]) & np.isnan(ordered[:-1]))
        if not repeats.any():
            break
    firsts = np.flatnonzero(np.concatenate([[True], ~repeats]))
    weight = np.add.reduceat(rows.frequencies[order], firsts)
    return contiguous(rows.take(order[firsts]).replace(weight=weight))


def thinned(rows: Data, size: int, rng: np.random.Generator) -> Data:
    """About `size` of the rows, with weights that stand for all of them."""
    if len(rows) <= size:
        return rows
    return _drawn(rows, rows.frequencies, size, rng)


def scouting_sample(rows: Data, points: Floats, size: int, rng: np.random.Generator) -> Data:
    """About `size` rows whose weights sum to `size`. A small remote group gets more than its share.

    A third of the chance of a row goes by its squared distance from the nearest landmark, and the
    landmarks' cells share another third equally (after Bachem, Lucic and Krause's coresets).
    """
    weights = rows.frequencies
    cells, squares = nearest_seeds(points, weights, _LANDMARKS, rng)
    parts = weights, weights * squares, weights / np.bincount(cells, weights)[cells]
    chances = np.sum([part / max(part.sum(), 1e-300) for part in parts], axis=0)
    sample = _drawn(rows, chances, size, rng)
    return sample.replace(weight=sample.frequencies * (size / sample.frequencies.sum()))


def nearest_seeds(
    points: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> tuple[Indices, Floats]:
    """Each point's nearest of `count` seeds drawn as in k-means++, and its squared distance."""
    cells, squares = np.zeros(len(points), np.intp), np.full(len(points), np.inf)
    chances = weights
    for cell in range(count):
        reached = chances.cumsum()
        offsets = points - points[np.searchsorted(reached, rng.random() * reached[-1])]
        own = np.einsum("nd,nd->n", offsets, offsets)
        cells[own < squares] = cell
        chances = weights * np.minimum(squares, own, out=squares)
    return cells, squares


def _drawn(rows: Data, chances: Floats, size: int, rng: np.random.Generator) -> Data:
    """A systematic sample: the rows are sorted, so it is stratified too."""
    expected = chances * (size / chances.sum())
    hits = np.diff(np.floor(expected.cumsum() + rng.random()), prepend=0)
    drawn = hits > 0
    weight = rows.frequencies[drawn] / np.minimum(expected[drawn], 1)
    return contiguous(rows.take(drawn).replace(weight=weight))
