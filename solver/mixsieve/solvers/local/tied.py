"""EM for normal and t components that share a covariance, accelerated but monotone."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.spatial.distance import cdist

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import row_blocks, totals
from mixsieve.kernels.expectation import expectation_step
from mixsieve.kernels.profiles import Gaussian, Profile
from mixsieve.kernels.space import COMPACT
from mixsieve.kernels.tuned import Exponents, expected_sums, neighbourly_order

# Within this squared radius, in kernel widths, expanding |y − θ|² loses under 1e-10.
_WIDE = 1e5
# Exponentials below this are negligible, and computing subnormal ones is slow.
_LOG_NEGLIGIBLE = -200.0
_NEGLIGIBLE_SHARE = math.exp(_LOG_NEGLIGIBLE)
# An atom that holds less than this share of the lightest row is dropped.
_STARVED = 1e-6
_UNUSED = np.empty(0)


class Tied(NamedTuple):
    """`atoms` (k, p), `masses` (k,), and `root` (p, p), the covariance's lower Cholesky factor."""

    atoms: Floats
    masses: Floats
    root: Floats

    @classmethod
    def of(cls, atoms: Floats, masses: Floats, covariance: Floats) -> "Tied":
        return cls(atoms, masses, np.linalg.cholesky(covariance).astype(float))

    @property
    def covariance(self) -> Floats:
        return self.root @ self.root.T

    @property
    def whitener(self) -> Floats:
        inverse: Floats = dtrtri(self.root, lower=1)[0]
        return inverse


class SingularCovarianceError(ArithmeticError):
    """An EM step left no spread in some direction."""


class TiedEM:
    """EM on `values` (d, p), which should be roughly centred, with `weights` (d,).

    With a `ridge` (p,) the covariance is estimated, and the ridge is added to its diagonal.
    Without one it stays as it is. `is_tuned` takes normal components through the compiled loop,
    to about five digits.
    """

    def __init__(
        self,
        values: Floats,
        weights: Floats,
        profile: Profile,
        ridge: Floats | None = None,
        is_tuned: bool = False,
    ) -> None:
        if is_tuned:
            order = neighbourly_order(values)
            values, weights = values[order], weights[order]
        self.values, self.weights = np.ascontiguousarray(values.T), weights
        self.profile, self.ridge, self.is_tuned = profile, ridge, is_tuned
        self.n = float(weights.sum())
        self._starved = _STARVED * weights.min() / self.n
        self._longest = 2.0
        self._whitened: tuple[Floats, Floats, Floats | None] | None = None

    def step(self, state: Tied) -> tuple[float, Tied]:
        """The log-likelihood of `state`, and the state one EM step later."""
        whitener = state.whitener
        atoms = state.atoms @ whitener.T

        def of_block(rows: slice) -> list[Floats]:
            points = whitener @ self.values[:, rows]
            return self._sums(points, self.weights[rows], atoms, state.masses)

        sums = self._tuned_sums(whitener, atoms, state.masses) if self.is_tuned else None
        blocks = row_blocks(len(self.weights), len(atoms))
        logs, counts, pulls, moments, scatter = sums or totals(of_block, blocks)
        moves = moments / pulls[:, None]
        root = state.root
        if self.ridge is not None:
            scatter = (scatter - moments.T @ moves) / self.n + (whitener * self.ridge) @ whitener.T
            factor, failed = dpotrf(scatter, lower=1)
            if failed or not np.isfinite(factor).all():
                raise SingularCovarianceError
            root = root @ factor
        constant = self.profile.log_constant - np.log(state.root.diagonal()).sum()
        following = Tied(state.atoms + moves @ state.root.T, counts / self.n, root)
        return float(logs[0] + self.n * constant), following

    def cycle(self, state: Tied) -> tuple[float, Tied]:
        """The log-likelihood of `state`, and a state at least as good as two steps on.

        This is Varadhan and Roland's squared extrapolation, kept only if it does not fall.
        """
        loglik, once = self.step(state)
        to_beat, twice = self.step(once)
        metric = once.whitener, np.sqrt(once.masses)
        start, middle, end = (_coordinates(each, *metric) for each in (state, once, twice))
        bend = float(np.linalg.norm(end - 2 * middle + start))
        length = min(float(np.linalg.norm(middle - start)) / max(bend, 1e-300), self._longest)
        if length > 1:
            reached, beyond = self._step_from(_extrapolate(state, once, twice, length))
            if beyond is not None and reached >= to_beat:
                twice = beyond
                self._longest = max(self._longest, 2 * length)
            else:
                self._longest = max(2.0, length / 2)
        alive = twice.masses > self._starved
        return loglik, Tied(twice.atoms[alive], twice.masses[alive], twice.root)

    def _step_from(self, guess: Tied) -> tuple[float, Tied | None]:
        if guess.root.diagonal().min() <= 0:
            return -math.inf, None
        try:
            return self.step(guess)
        except SingularCovarianceError:
            return -math.inf, None

    def _tuned_sums(self, whitener: Floats, atoms: Floats, masses: Floats) -> list[Floats] | None:
        """`_sums` of all rows. None if single precision would leave them too few digits."""
        if self._whitened is None or not np.array_equal(self._whitened[0], whitener):
            points = whitener @ self.values
            # A covariance is a difference of second moments, and an atom only of first ones.
            is_near = np.einsum("pd,pd->d", points, points).max() < (
                COMPACT if self.ridge is not None else _WIDE
            )
            self._whitened = whitener, points, points.astype(np.float32) if is_near else None
        _, points, rounded = self._whitened
        if rounded is None:
            return None
        exponents = Exponents(rounded, atoms.T, np.log(masses), -0.5, True)
        loglik, sums = expected_sums(exponents, len(points), self.weights)
        # An atom that no row feels must keep a place, until `cycle` drops it.
        counts, firsts = sums[:, 0] + _NEGLIGIBLE_SHARE, sums[:, 1:] + _NEGLIGIBLE_SHARE * atoms
        if self.ridge is None:
            return [np.array([loglik]), counts, counts, firsts - counts[:, None] * atoms, _UNUSED]
        return [
            np.array([loglik]),
            counts,
            counts,
            *_spread(points, self.weights, atoms, counts, firsts),
        ]

    def _sums(self, points: Floats, weights: Floats, atoms: Floats, masses: Floats) -> list[Floats]:
        """For whitened `points` (p, b), the sums of: log densities (1,), each atom's shares (k,)
        and pulls (k,), the pulled residuals (k, p), and their outer products (p, p)."""
        norms = np.einsum("pb,pb->b", points, points)
        is_product = isinstance(self.profile, Gaussian) and norms.max() < _WIDE
        if is_product and (sums := _normal_sums(points, norms, weights, atoms, masses)):
            return sums
        squares = cdist(atoms, points.T, "sqeuclidean")
        pull = self.profile.pull(squares)
        terms, log_densities = expectation_step(self.profile.log_shape(squares), masses)
        logs = np.array([weights @ log_densities])
        terms *= weights
        # An atom that no row feels must keep a place, until `cycle` drops it.
        np.maximum(terms, _NEGLIGIBLE_SHARE, out=terms)
        counts = terms.sum(axis=1)
        terms *= pull
        pulls = terms.sum(axis=1)
        if norms.max() < _WIDE:
            spread = _spread(points, terms.sum(axis=0), atoms, pulls, terms @ points.T)
            return [logs, counts, pulls, *spread]
        residuals = points - atoms[:, :, None]
        pulled = residuals * terms[:, None]
        return [logs, counts, pulls, pulled.sum(axis=2), (pulled @ residuals.mT).sum(axis=0)]


def _spread(
    points: Floats, row_pulls: Floats, atoms: Floats, pulls: Floats, firsts: Floats
) -> tuple[Floats, Floats]:
    """The residuals' sums (k, p) and outer products (p, p), from the pulled sums `firsts`."""
    moments = firsts - pulls[:, None] * atoms
    return moments, (points * row_pulls) @ points.T - firsts.T @ atoms - atoms.T @ moments


def _normal_sums(
    points: Floats, norms: Floats, weights: Floats, atoms: Floats, masses: Floats
) -> list[Floats] | None:
    """`TiedEM._sums` by matrix products; None if some row is too far from every atom for that."""
    p, floor = len(points), _LOG_NEGLIGIBLE
    left, right = np.ones((len(atoms), p + 2)), np.ones((p + 2, len(norms)))
    left[:, :p], left[:, p] = atoms, np.log(masses) - np.vecdot(atoms, atoms) / 2
    right[:p], right[p + 1] = points, -norms / 2
    terms = left @ right
    np.exp(np.maximum(terms, floor, out=terms), out=terms)
    density = left[:, -1] @ terms
    logs = np.log(density)
    if logs.min() < 0.75 * floor:
        return None
    sums = terms @ (right[:-1] * (weights / density)).T
    counts = sums[:, p]
    spread = _spread(points, weights, atoms, counts, sums[:, :p])
    return [np.array([weights @ logs]), counts, counts.copy(), *spread]


def merged(state: Tied, count: int) -> Tied:
    """At most `count` atoms, by Ward's rule: each merger adds the least to the covariance."""
    atoms, masses, whitener = state.atoms.copy(), state.masses.copy(), state.whitener
    while (excess := len(masses) - count) > 0:
        whitened = atoms @ whitener.T
        costs = cdist(whitened, whitened, "sqeuclidean") / (1 / masses + 1 / masses[:, None])
        np.fill_diagonal(costs, np.inf)
        own, partners = np.arange(len(masses)), costs.argmin(axis=1)
        mutual = own[(partners[partners] == own) & (own < partners)]
        first = mutual[np.argsort(costs[mutual, partners[mutual]])[: max(1, excess // 3)]]
        # Pairs that are each other's only neighbours must still wait for their turn.
        first = first[costs[first, partners[first]] <= np.sort(costs.min(axis=1))[excess]]
        second = partners[first]
        masses[first] += masses[second]
        atoms[first] += (atoms[second] - atoms[first]) * (masses[second] / masses[first])[:, None]
        atoms, masses = np.delete(atoms, second, axis=0), np.delete(masses, second)
    return Tied(atoms, masses, state.root)


def _coordinates(state: Tied, whitener: Floats, root_masses: Floats) -> Floats:
    """The parameters as a vector whose Euclidean metric is about that of the information."""
    atoms = state.atoms @ whitener.T * root_masses[:, None]
    return np.concatenate(
        [atoms.ravel(), 2 * np.sqrt(state.masses), (whitener @ state.root).ravel()]
    )


def _extrapolate(start: Tied, middle: Tied, end: Tied, length: float) -> Tied:
    a, b, c = (1 - length) ** 2, 2 * length * (1 - length), length**2
    logs = a * np.log(start.masses) + b * np.log(middle.masses) + c * np.log(end.masses)
    masses = np.exp(np.maximum(logs - logs.max(), _LOG_NEGLIGIBLE))
    atoms = a * start.atoms + b * middle.atoms + c * end.atoms
    return Tied(atoms, masses / masses.sum(), a * start.root + b * middle.root + c * end.root)
