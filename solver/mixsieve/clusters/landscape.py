"""The hills and passes of a mixture of unit kernels."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from mixsieve.arrays import Floats, Indices
from mixsieve.blocks import each, row_blocks
from mixsieve.kernels.profiles import Profile

# Where the density is read along a segment, as shares of its length.
_STOPS = np.linspace(0, 1, 13)
# Points this close, in kernel widths, count as one.
_RESOLUTION = 0.05
_MAX_SHIFTS = 40
_NEIGHBOURS = 8


class Landscape(NamedTuple):
    """Each atom's hill, each hill's peak, and passes as (height, hill, hill).

    Heights are relative to a lone kernel's peak. One hill may be listed as several, which a pass
    at about their own height then joins.
    """

    hills: list[int]
    peaks: list[float]
    passes: list[tuple[float, int, int]]


class _Density(NamedTuple):
    places: Floats
    masses: Floats
    profile: Profile

    def at(self, points: Floats) -> Floats:
        """(m,) the height at `points` (m, q)."""

        def of_block(block: slice) -> Floats:
            logs = self.profile.log_shape(cdist(points[block], self.places, "sqeuclidean"))
            return np.exp(logs, out=logs) @ self.masses

        return np.concatenate(list(each(of_block, row_blocks(len(points), len(self.masses)))))

    def shifted(self, points: Floats) -> Floats:
        """(m, q) the points after one mean-shift step, which never goes downhill."""

        def of_block(block: slice) -> Floats:
            squares = cdist(points[block], self.places, "sqeuclidean")
            pulls = self.profile.pull(squares) * self.masses
            pulls = pulls * np.exp(self.profile.log_shape(squares))
            means: Floats = pulls @ self.places / pulls.sum(axis=1)[:, None]
            return means

        return np.vstack(list(each(of_block, row_blocks(len(points), len(self.masses)))))


def survey(places: Floats, masses: Floats, profile: Profile) -> Landscape:
    """The landscape of at least two kernels at `places` (k, q)."""
    density = _Density(places, masses, profile)
    return _on_line(density) if places.shape[1] == 1 else _in_space(density)


def _on_line(density: _Density) -> Landscape:
    """Every mode and valley lies between the outermost atoms, so walk from one to the other."""
    places = density.places[:, 0]
    knots = np.sort(places)
    if len(knots) > 50:
        knots = knots[np.unique(np.floor(knots / _RESOLUTION), return_index=True)[1]]
    points = np.append(
        knots[:-1, None] + (knots[1:] - knots[:-1])[:, None] * _STOPS[:-1], knots[-1]
    )
    heights = density.at(points[:, None])
    rising = heights[1:] > heights[:-1]
    valleys = (rising[1:] > rising[:-1]).nonzero()[0] + 1
    ends = [0, *valleys.tolist(), len(points)]
    return Landscape(
        points[valleys].searchsorted(places).tolist(),
        [float(heights[start:stop].max()) for start, stop in pairwise(ends)],
        [(height, hill, hill + 1) for hill, height in enumerate(heights[valleys].tolist())],
    )


def _in_space(density: _Density) -> Landscape:
    """Each atom climbs to its mode. Passes are sought between neighbouring modes, and atoms."""
    places = density.places
    tops, moving = places.copy(), np.arange(len(places))
    for _ in range(_MAX_SHIFTS):
        before = tops[moving]
        tops[moving] = density.shifted(before)
        moving = moving[np.linalg.norm(tops[moving] - before, axis=1) > _RESOLUTION / 10]
        if not len(moving):
            break
    hills = np.full(len(places), -1)
    tree, firsts = KDTree(tops), []
    for atom in np.argsort(-density.at(tops), kind="stable"):
        if hills[atom] < 0:
            hills[tree.query_ball_point(tops[atom], 4 * _RESOLUTION)] = len(firsts)
            firsts.append(atom)
    modes = tops[firsts]
    passes = _passes(density, modes, np.arange(len(modes))) + _passes(density, places, hills)
    return Landscape(hills.tolist(), density.at(modes).tolist(), passes)


def _passes(density: _Density, points: Floats, hills: Indices) -> list[tuple[float, int, int]]:
    """The lowest height on the segment from each point to its neighbours on other hills.

    A true pass can only be higher, since its path may bend.
    """
    if hills.min() == hills.max():
        return []
    nearest = np.asarray(KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))[1])
    first, column = np.nonzero(hills[nearest] != hills[:, None])
    if not len(first):
        return []
    start, stop = np.unique(np.sort([first, nearest[first, column]], axis=0), axis=1)
    path = points[start, None] + (points[stop] - points[start])[:, None] * _STOPS[:, None]
    heights = density.at(path.reshape(-1, points.shape[1])).reshape(len(start), -1).min(axis=1)
    return list(zip(heights.tolist(), hills[start].tolist(), hills[stop].tolist(), strict=True))
