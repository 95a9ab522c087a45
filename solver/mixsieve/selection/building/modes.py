"""Joins the components that no significant dip in the density of the rows separates.

A mixture fitted to a flat density has ripples of its own, so the rows decide, and not the fit.
"""

import math
from itertools import combinations

import numpy as np
from scipy.special import xlogy

from mixsieve.core.arrays import Floats

# In standard errors, for each side of the valley. One mode splits only if all its links do.
SIGNIFICANT = 2.3
# A peak is counted over this many of its component's standard deviations on each side.
_PEAK = 0.75
# A pass below this share of the lower summit may be a third component between two modes.
_DEEP = math.log(0.25)
_GAP_PARTS = 6


def find_modes(points: Floats, weights: Floats, shares: Floats) -> tuple[tuple[int, ...], ...]:
    """For `points` (n, d) with `weights` (n,) and `shares` (k, n) in the components."""
    relief = _Relief(points, weights * shares)
    k = len(shares)
    links = [pair for pair in combinations(range(k), 2) if not relief.has_dip(*pair, list(pair))]
    groups = [[j] for j in range(k)]
    passes = [(relief.pass_height(*pair), *pair) for pair in links]
    for height, a, b in sorted(passes, reverse=True):
        if groups[a] is groups[b]:
            continue
        summits = [max(groups[j], key=relief.heights.__getitem__) for j in (a, b)]
        joined = groups[a] + groups[b]
        is_deep = height < relief.heights[summits].min() + _DEEP
        if not (is_deep and relief.has_dip(summits[0], summits[1], joined)):
            for j in joined:
                groups[j] = joined
    return tuple(sorted({tuple(sorted(group)) for group in groups}))


class _Relief:
    """Each component as a normal with its rows' moments, for `weighted` shares (k, n)."""

    def __init__(self, points: Floats, weighted: Floats) -> None:
        self.points, self.weighted = points, weighted
        sizes, d = np.maximum(weighted.sum(axis=1), 1e-300), points.shape[1]
        self.means = weighted @ points / sizes[:, None]
        offsets = (points - mean for mean in self.means)
        scatters = np.array([(x.T * own) @ x for x, own in zip(offsets, weighted, strict=True)])
        pooled = scatters.sum(axis=0) / sizes.sum() + 1e-12 * np.eye(d)
        self.covariances = (scatters + pooled) / (sizes + 1)[:, None, None]
        self.precisions = np.linalg.inv(self.covariances)
        self.log_scales = np.log(sizes) - np.linalg.slogdet(self.covariances)[1] / 2
        self.heights = self._log_density(self.means)

    def pass_height(self, a: int, b: int) -> float:
        """The lowest log density along the ridge between two components (Ray and Lindsay 2005)."""
        odds = np.geomspace(1e-3, 1e3, 21)[:, None, None]
        blends = self.precisions[a] + odds * self.precisions[b]
        pulled = odds * (self.precisions[b] @ (self.means[b] - self.means[a]))[:, None]
        return float(
            self._log_density(self.means[a] + np.linalg.solve(blends, pulled)[..., 0]).min()
        )

    def has_dip(self, a: int, b: int, among: list[int]) -> bool:
        """Whether the rows of the components `among` thin out between `a` and `b`.

        They are seen along the direction that tells the two apart best.
        """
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
        counts = np.bincount(places, self.weighted[among].sum(axis=0), len(edges) + 1)[1:-1]
        below = np.append(0, counts[1:-1].cumsum())
        first, last = np.triu_indices(len(gap), 2)
        valleys, widths = below[last] - below[first], gap[last] - gap[first]
        left = _evidence(counts[0], 2 * reaches[0], valleys, widths)
        right = _evidence(counts[-1], 2 * reaches[1], valleys, widths)
        return bool(np.minimum(left, right).max() > SIGNIFICANT)

    def _log_density(self, places: Floats) -> Floats:
        offsets = places - self.means[:, None]
        squares = np.vecdot(offsets @ self.precisions, offsets)
        return np.asarray(np.logaddexp.reduce(self.log_scales[:, None] - squares / 2))


def _evidence(peak: float, width: float, valleys: Floats, widths: Floats) -> Floats:
    """The signed root of the likelihood ratio, for Poisson counts, that the peak is denser."""
    rate = (peak + valleys) / (width + widths) + 1e-300
    halves = xlogy(peak, peak / (rate * width)) + xlogy(valleys, valleys / (rate * widths))
    return np.asarray(np.sign(peak / width - valleys / widths) * np.sqrt(2 * np.abs(halves)))
