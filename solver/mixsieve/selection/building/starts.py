"""Starts for any component model. A start is each row's shares (k, n) in the components."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.selection.building.sampling import nearest_seeds
from mixsieve.selection.building.trees import Tree, sieve_tree, ward_tree
from mixsieve.solvers.finite.model import ComponentModel, DegenerateError

_PEAK_CANDIDATES = 48
_PEAK_MASSES = (0.02, 0.1, 0.3)


class Starts:
    """For `rows` with their `points` (n, d). `probe` is the model that gives new components."""

    def __init__(self, rows: Data, points: Floats, probe: ComponentModel, seed: int) -> None:
        self.rows, self.probe, self.seed = rows, probe, seed
        self.weights = rows.frequencies
        self.points = points - np.average(points, 0, self.weights)

    @cached_property
    def views(self) -> list[Floats]:
        """The points as they are, half whitened and whitened.

        Whitening hides groups among many columns, and not whitening hides them in correlated ones.
        """
        if self.points.shape[1] == 1:
            return [self.points]
        spectrum, axes = _spectrum(_scatter(self.points, self.weights))
        return [self.points, *(self.points @ axes / spectrum**power for power in (0.25, 0.5))]

    @cached_property
    def trees(self) -> list[Tree]:
        wards = [ward_tree(view, self.weights) for view in self.views]
        return [*wards, *(sieve_tree(view, self.weights) for view in self.views[::2])]

    def cuts(self, k: int) -> list[Floats]:
        return [_as_shares(tree.cut(k), k) for tree in self.trees if tree.leaves >= k]

    def random(self, k: int, count: int) -> list[Floats]:
        rng, views = np.random.default_rng([self.seed, k]), self.views
        seeded = (nearest_seeds(views[i % len(views)], self.weights, k, rng) for i in range(count))
        return [_as_shares(cells, k) for cells, _ in seeded]

    def splits(self, shares: Floats, count: int) -> list[Floats]:
        """The `count` likeliest ways to cut one component in two.

        The cuts are along each component's longest axis, and along those in which it is most and
        least flat-topped. They are ranked by what two normals would gain over one along the axis.
        """
        cuts = [cut for j in range(len(shares)) for cut in self._cuts_of(shares, j)]
        cuts.sort(key=lambda cut: -cut[0])
        starts = []
        for _, j, scores in cuts[:count]:
            half = np.where(self.points @ scores[:-1] > scores[-1], shares[j], 0)
            start = np.vstack([shares, half])
            start[j] -= half
            starts.append(start)
        return starts

    def peaks(self, shares: Floats, log_density: Floats, count: int) -> list[Floats]:
        """New components where the gradient function is highest.

        Its slope is ruled by single stray rows, so the peaks are ranked by a finite step's gain.
        """
        if self._candidates is None:
            return []
        ratios = np.exp((self._candidates - log_density).clip(-30, 30))
        gains = np.array([np.log1p(mass * (ratios - 1)) @ self.weights for mass in _PEAK_MASSES])
        starts: list[Floats] = []
        for candidate in np.argsort(-gains.max(axis=0)):
            mass = _PEAK_MASSES[gains[:, candidate].argmax()]
            own = mass * ratios[candidate] / (1 + mass * (ratios[candidate] - 1))
            if all(np.minimum(own, start[-1]).sum() < own.sum() / 2 for start in starts):
                starts.append(np.vstack([shares * (1 - own), own]))
            if len(starts) == count:
                break
        return starts

    def merges(self, shares: Floats, count: int) -> list[Floats]:
        """The `count` ways to join two components that widen them least, or that overlap most."""
        weighted = shares * self.weights
        sizes = np.maximum(weighted.sum(axis=1), 1e-300)
        means = weighted @ self.points / sizes[:, None]
        residuals = self.points - shares.T @ means
        spectrum, axes = _spectrum(_scatter(residuals, self.weights))
        whitened = means @ axes / np.sqrt(spectrum)
        first, second = np.triu_indices(len(shares), 1)
        costs = cdist(whitened, whitened, "sqeuclidean") / (1 / sizes + 1 / sizes[:, None])
        overlaps = weighted @ shares.T / np.minimum(sizes, sizes[:, None])
        ranked = np.argsort([costs[first, second], -overlaps[first, second]], axis=1)
        starts = []
        for pair in list(dict.fromkeys(ranked.T.ravel().tolist()))[:count]:
            start = np.delete(shares, second[pair], axis=0)
            start[first[pair]] += shares[second[pair]]
            starts.append(start)
        return starts

    def swaps(self, shares: Floats, count: int) -> list[Floats]:
        """As many components, with two joined and another cut: in `count` ways each."""
        return [swap for less in self.merges(shares, count) for swap in self.splits(less, count)]

    def shakes(self, model: ComponentModel, shares: Floats, count: int) -> list[Floats]:
        """The same components, each refitted to a random half of its rows.

        In many dimensions a component clings to the rows that shaped it, and this frees them.
        """
        rng, starts = np.random.default_rng([self.seed, partition_key(shares)]), []
        for _ in range(count):
            half = np.where(rng.random(len(self.rows)) < 0.5, shares, 0)
            with suppress(DegenerateError):
                starts.append(model.shares(self.rows, model.maximize(self.rows, half, None))[0])
        return starts

    @cached_property
    def _candidates(self) -> Floats | None:
        """(c, n) the log densities of components fitted to neighbourhoods, small and larger."""
        (n, d), view = self.points.shape, self.views[len(self.views) // 2]
        centres = view[np.unique(np.linspace(0, n - 1, _PEAK_CANDIDATES).astype(int))]
        distances = cdist(centres, view, "sqeuclidean")
        sizes = np.resize([max(d + 2, n // 40), max(2 * d + 4, n // 10)], len(centres))
        reaches = np.sort(distances)[np.arange(len(centres)), np.minimum(sizes, n // 2)]
        members = np.where(distances <= reaches[:, None], 1.0, 0.0)
        try:
            mixture = self.probe.maximize(self.rows, members, None)
            return self.probe.log_densities(self.rows, mixture)
        except DegenerateError:
            return None

    def _cuts_of(self, shares: Floats, j: int) -> Iterator[tuple[float, int, Floats]]:
        """For each cut of component `j`: its gain, `j`, and its normal with the threshold last."""
        own = np.flatnonzero(shares[j] > 0.05)
        if len(own) < 2:
            return
        weights = self.weights[own] * shares[j, own]
        size, mean = weights.sum(), weights @ self.points[own] / weights.sum()
        offsets = self.points[own] - mean
        spectrum, axes = np.linalg.eigh(_scatter(offsets, weights))
        kept = spectrum > 1e-9 * spectrum[-1]
        if not kept.any():
            return
        directions = whitener = axes[:, kept] / np.sqrt(spectrum[kept])
        if kept.sum() > 1:
            whitened = offsets @ whitener
            fourth = _scatter(whitened, weights * np.vecdot(whitened, whitened))
            extremes = whitener @ np.linalg.eigh(fourth)[1][:, [0, -1]]
            directions = np.column_stack([whitener[:, -1], extremes])
        scores = offsets @ directions
        order = np.argsort(scores, axis=0)
        scores, ordered = np.take_along_axis(scores, order, 0), weights[order] / size
        below, sums = ordered.cumsum(0)[:-1].clip(1e-12, 1 - 1e-12), (ordered * scores).cumsum(0)
        between = (sums[:-1] ** 2 / (below * (1 - below))).clip(0, 1 - 1e-6)
        for axis, place in enumerate(between.argmax(axis=0)):
            # A normal cut at its mean explains 2/π of its variance.
            share, explained = below[place, axis], between[place, axis]
            entropy = -share * np.log(share) - (1 - share) * np.log1p(-share)
            gain = size * (0.25 - entropy - np.log1p(-explained) / 2)
            threshold = scores[place : place + 2, axis].mean() + mean @ directions[:, axis]
            yield gain, j, np.append(directions[:, axis], threshold)


def partition_key(shares: Floats) -> int:
    """The same for starts that give each row to the same component, however they are numbered."""
    labels = shares.argmax(axis=0)
    firsts = np.zeros(len(shares), np.int32)
    firsts[labels[::-1]] = np.arange(len(labels))[::-1]
    return zlib.crc32(firsts[labels].tobytes())


def _scatter(offsets: Floats, weights: Floats) -> Floats:
    return np.asarray((offsets.T * (weights / weights.sum())) @ offsets)


def _spectrum(scatter: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues that are safe to divide by, and their axes."""
    spectrum, axes = np.linalg.eigh(scatter)
    return np.maximum(spectrum, 1e-6 * spectrum[-1] + 1e-100), axes


def _as_shares(labels: Indices, k: int) -> Floats:
    return np.eye(k).take(labels, axis=1)
