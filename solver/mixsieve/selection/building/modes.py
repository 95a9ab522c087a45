"""Joins the components that no significant dip in the density of the rows separates.

A mixture fitted to a flat density has ripples of its own, so the rows decide, and not the fit.
"""

import math
from itertools import combinations

import numpy as np
from scipy.special import expit, xlogy

from mixsieve.core.arrays import Floats

# In standard errors, for each side of the valley. One mode splits only if all its links do.
SIGNIFICANT = 2.0
# A peak is counted over this many of its component's standard deviations on each side.
_PEAK = 0.75
# A component below this share of two summits may be a background, and no bridge between them.
_DEEP = math.log(0.25)
_GAP_PARTS = 6
# Components this many of their summed standard deviations apart meet at no corner.
_REMOTE = 3.5
# On the ridge, rows are counted within this many standard deviations. A pass is no dip if their
# density there is over this share of the lower peak's.
_WINDOW, _SHALLOW = 1.0, 0.8


def find_modes(points: Floats, weights: Floats, shares: Floats) -> tuple[tuple[int, ...], ...]:
    """For `points` (n, d) with `weights` (n,) and `shares` (k, n) in the components."""
    relief = _Relief(points, weights * shares)
    k = len(shares)
    links = [pair for pair in combinations(range(k), 2) if not relief.has_dip(*pair, list(pair))]
    groups = [[j] for j in range(k)]
    passes = [(relief.pass_height(*pair), *pair) for pair in links]
    for _, a, b in sorted(passes, reverse=True):
        if groups[a] is groups[b]:
            continue
        summits = [max(groups[j], key=relief.heights.__getitem__) for j in (a, b)]
        joined = groups[a] + groups[b]
        is_deep = relief.heights[[a, b]].min() < relief.heights[summits].min() + _DEEP
        if not (is_deep and relief.has_dip(summits[0], summits[1], joined)):
            for j in joined:
                groups[j] = joined
    return tuple(sorted({tuple(sorted(group)) for group in groups}))


class _Relief:
    """Each component as a normal with its rows' moments, for `weighted` shares (k, n)."""

    def __init__(self, points: Floats, weighted: Floats) -> None:
        self.points, self.weighted = points, weighted
        self.sizes, d = np.maximum(weighted.sum(axis=1), 1e-300), points.shape[1]
        self.means = weighted @ points / self.sizes[:, None]
        offsets = (points - mean for mean in self.means)
        scatters = np.array([(x.T * own) @ x for x, own in zip(offsets, weighted, strict=True)])
        pooled = scatters.sum(axis=0) / self.sizes.sum() + 1e-10 * np.eye(d)
        self.covariances = (scatters + pooled) / (self.sizes + 1)[:, None, None]
        self.normals = _Normals(self.sizes, self.means, self.covariances)
        self.heights = self.normals.log_density(self.means)

    def pass_height(self, a: int, b: int) -> float:
        """The lowest log density along the ridge between two components."""
        return float(self.normals.log_density(self.normals.ridge(a, b)[0]).min())

    def has_dip(self, a: int, b: int, among: list[int]) -> bool:
        """Whether the rows of the components `among` thin out between `a` and `b`."""
        weights = self.weighted[among].sum(axis=0)
        # First along the direction that tells the two apart best.
        difference = self.means[b] - self.means[a]
        direction = np.linalg.solve(self.covariances[a] + self.covariances[b], difference)
        centres = self.means[[a, b]] @ direction
        reaches = _PEAK * np.sqrt(self.covariances[[a, b]] @ direction @ direction)
        start, end = centres[0] + reaches[0], centres[1] - reaches[1]
        if not start < end:
            return False
        gap = np.linspace(start, end, _GAP_PARTS + 1)
        edges = np.concatenate([[centres[0] - reaches[0]], gap, [centres[1] + reaches[1]]])
        places = np.searchsorted(edges, self.points @ direction)
        counts = np.bincount(places, weights, len(edges) + 1)[1:-1]
        below = np.append(0, counts[1:-1].cumsum())
        first, last = np.triu_indices(len(gap), 2)
        valleys, widths = below[last] - below[first], gap[last] - gap[first]
        left = _evidence(counts[0], 2 * reaches[0], valleys, widths)
        right = _evidence(counts[-1], 2 * reaches[1], valleys, widths)
        if not np.minimum(left, right).max() > SIGNIFICANT:
            return False
        is_remote = centres[1] - centres[0] > _REMOTE * reaches.sum() / _PEAK
        return bool(is_remote) or self._dips_on_ridge(a, b, weights)

    def _dips_on_ridge(self, a: int, b: int, weights: Floats) -> bool:
        """Two arms that meet at a corner seem apart on any line, so count at the corner too.

        This is in the plane of the directions in which each component sees the other.
        """
        pair = [a, b]
        plane = np.linalg.qr((self.normals.precisions[pair] @ (self.means[b] - self.means[a])).T)[0]
        flat = _Normals(
            self.sizes[pair], self.means[pair] @ plane, plane.T @ self.covariances[pair] @ plane
        )
        places, precisions = flat.ridge(0, 1)
        stops = [0, int(flat.log_density(places).argmin()), -1]
        points, centres = self.points @ plane, places[stops]
        # The normals' ridge cuts outside a bend. The rows that they dispute lie on it.
        disputed = self.weighted[pair].min(axis=0)
        if disputed.sum() > 0.5:
            centres[1] = np.average(points, axis=0, weights=disputed)
        offsets = points - centres[:, None]
        counts = (np.vecdot(offsets @ precisions[stops], offsets) < _WINDOW**2) @ weights
        areas = 1 / np.sqrt(np.linalg.det(precisions[stops]))
        first, valley, last = counts / areas
        evidence = _evidence(counts[::2], areas[::2], counts[1], areas[1]).min()
        return bool(valley <= _SHALLOW * min(first, last) and evidence > SIGNIFICANT)


class _Normals:
    def __init__(self, sizes: Floats, means: Floats, covariances: Floats) -> None:
        self.means, self.precisions = means, np.linalg.inv(covariances)
        self.log_scales = np.log(sizes) - np.linalg.slogdet(covariances)[1] / 2

    def ridge(self, a: int, b: int) -> tuple[Floats, Floats]:
        """Places (m, d) on the curve that holds the pair's peaks and pass (Ray and Lindsay 2005),
        and the blend of their precisions (m, d, d) at each."""
        parts = expit(np.linspace(-9, 9, 61))[:, None, None]
        blends = (1 - parts) * self.precisions[a] + parts * self.precisions[b]
        pulled = parts * (self.precisions[b] @ (self.means[b] - self.means[a]))[:, None]
        return self.means[a] + np.linalg.solve(blends, pulled)[..., 0], blends

    def log_density(self, places: Floats) -> Floats:
        offsets = places - self.means[:, None]
        squares = np.vecdot(offsets @ self.precisions, offsets)
        return np.asarray(np.logaddexp.reduce(self.log_scales[:, None] - squares / 2))


def _evidence(peak: Floats, width: Floats, valleys: Floats, widths: Floats) -> Floats:
    """The signed root of the likelihood ratio, for Poisson counts, that the peak is denser."""
    rate = (peak + valleys) / (width + widths) + 1e-300
    halves = xlogy(peak, peak / (rate * width)) + xlogy(valleys, valleys / (rate * widths))
    return np.asarray(np.sign(peak / width - valleys / widths) * np.sqrt(2 * np.abs(halves)))
