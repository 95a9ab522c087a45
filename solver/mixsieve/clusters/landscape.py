"""The hills and passes of a mixture of unit kernels."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import each, heed_cancellation, row_blocks
from mixsieve.kernels.profiles import Gaussian, Profile
from mixsieve.kernels.tuned import Exponents, neighbourly_order, shifted_sums
from mixsieve.solvers.continuous.geometry import centres_of_mass, nearest_points

# Where the density is read along a segment, as shares of its length.
_STOPS = np.linspace(0, 1, 13)
# Distances in kernel widths: climbers have arrived, they are at one mode, and atoms are as one.
_LAST_SHIFT = 0.005
_SAME_MODE = 0.2
_CROWDED = 0.4
# The work grows with the square of the atoms, so more than this are surveyed more coarsely.
_MANY_ATOMS = 200
_TUNED_ATOMS = 350
# Computing exponentials that underflow is slow.
_LOG_NEGLIGIBLE = -600.0
_LOG_OUT_OF_REACH = -60.0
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
        if self._is_tuned:
            shifts, sums = self._sums(points, 0)
            return np.ravel(np.exp(shifts) * sums)

        def of_block(block: slice) -> Floats:
            near = self._around(points[block])
            return self._heights(cdist(points[block], near.places, "sqeuclidean")) @ near.masses

        return np.concatenate(list(each(of_block, row_blocks(len(points), len(self.masses)))))

    def shifted(self, points: Floats) -> Floats:
        """(m, q) the points after one mean-shift step, which never goes downhill."""
        if self._is_tuned:
            sums = self._sums(points, 1)[1]
            return np.transpose(sums[1:] / sums[:1])

        def of_block(block: slice) -> Floats:
            near = self._around(points[block])
            squares = cdist(points[block], near.places, "sqeuclidean")
            pulls = self.profile.pull(squares) * near.masses
            pulls = pulls * self._heights(squares)
            means: Floats = pulls @ near.places / pulls.sum(axis=1)[:, None]
            return means

        return np.vstack(list(each(of_block, row_blocks(len(points), len(self.masses)))))

    @property
    def _is_tuned(self) -> bool:
        k, q = self.places.shape
        return isinstance(self.profile, Gaussian) and q > 1 and k >= _TUNED_ATOMS

    def _sums(self, points: Floats, degree: int) -> tuple[Floats, Floats]:
        order = neighbourly_order(points)
        exponents = Exponents(points.T, self.places.T, np.log(self.masses), -0.5, True, order)
        return shifted_sums(exponents, points.shape[1], degree)

    def _around(self, points: Floats) -> "_Density":
        """Without the many kernels that are out of reach of these points."""
        if len(self.masses) <= _MANY_ATOMS:
            return self
        offsets = self.places - self.places.clip(points.min(axis=0), points.max(axis=0))
        near = self.profile.log_shape(np.vecdot(offsets, offsets)) > _LOG_OUT_OF_REACH
        return _Density(self.places[near], self.masses[near], self.profile)

    def _heights(self, squares: Floats) -> Floats:
        logs = self.profile.log_shape(squares)
        return np.exp(np.maximum(logs, _LOG_NEGLIGIBLE, out=logs), out=logs)


def survey(places: Floats, masses: Floats, profile: Profile) -> Landscape:
    """The landscape of kernels at `places` (k, q)."""
    if len(masses) > _MANY_ATOMS:
        labels, _ = _gather(places, masses, _CROWDED)
        coarse = _explore(_Density(*centres_of_mass(places, masses, labels), profile))
        return coarse._replace(hills=[coarse.hills[label] for label in labels])
    return _explore(_Density(places, masses, profile))


def _explore(density: _Density) -> Landscape:
    return _on_line(density) if density.places.shape[1] == 1 else _in_space(density)


def _gather(points: Floats, ranks: Floats, radius: float) -> tuple[Indices, list[int]]:
    """Labels (m,) and leaders: by falling rank, each free point takes those within `radius`."""
    labels, tree = np.full(len(points), -1), KDTree(points)
    leaders: list[int] = []
    for point in np.argsort(-ranks, kind="stable").tolist():
        if labels[point] < 0:
            heed_cancellation()
            near = np.array(tree.query_ball_point(points[point], radius))
            labels[near[labels[near] < 0]] = len(leaders)
            leaders.append(point)
    return labels, leaders


def _on_line(density: _Density) -> Landscape:
    """Every mode and valley lies between the outermost atoms, so walk from one to the other."""
    places = density.places[:, 0]
    knots = np.sort(places)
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
        moving = moving[np.linalg.norm(tops[moving] - before, axis=1) > _LAST_SHIFT]
        if not len(moving):
            break
    hills, leaders = _gather(tops, density.at(tops), _SAME_MODE)
    modes = tops[leaders]
    passes = _passes(density, modes, np.arange(len(modes)))
    # A hill of one atom has no way out that its mode has not shown.
    shared = np.bincount(hills)[hills] > 1
    passes += _passes(density, places[shared], hills[shared])
    return Landscape(hills.tolist(), density.at(modes).tolist(), passes)


def _passes(density: _Density, points: Floats, hills: Indices) -> list[tuple[float, int, int]]:
    """The lowest height on the segment from each point to its neighbours on other hills.

    A true pass can only be higher, since its path may bend.
    """
    if len(np.unique(hills)) < 2:
        return []
    nearest = nearest_points(points, _NEIGHBOURS + 1)
    first, column = np.nonzero(hills[nearest] != hills[:, None])
    if not len(first):
        return []
    start, stop = np.unique(np.sort([first, nearest[first, column]], axis=0), axis=1)
    stops = _STOPS[2:-1:2] if len(density.masses) > _MANY_ATOMS else _STOPS
    path = points[start, None] + (points[stop] - points[start])[:, None] * stops[:, None]
    heights = density.at(path.reshape(-1, points.shape[1])).reshape(len(start), -1).min(axis=1)
    return list(zip(heights.tolist(), hills[start].tolist(), hills[stop].tolist(), strict=True))
