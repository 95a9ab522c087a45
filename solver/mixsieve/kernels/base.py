"""What the solvers ask of a likelihood.

Throughout, d is the number of rows, m the number of atoms asked about, and p their dimension.
Rows run along the last axis of every array, so that NumPy's inner loops are long.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from mixsieve.core.arrays import EPSILON, LOG_FLOOR, Floats, Indices, Mask
from mixsieve.core.blocks import each, neighbourly_blocks, row_blocks, total, totals
from mixsieve.core.mixing import Mixing
from mixsieve.kernels.expectation import Shares, Step, expectation_step

# From this many atoms on, it pays to find out which of them a block of rows can feel.
MANY_ATOMS = 200
# A term this far below a sum, in logarithms, is under half a unit in its last place.
NEGLIGIBLE_DEPTH = 38.0
# Enough for densities down to 1e-9 of a row's peak.
_USUAL_DEPTH = 60.0
_TILE_ATOMS = 160


class Kernel(ABC):
    """The likelihood of d rows as a function of an atom, given in working coordinates.

    Attributes:
        weights: (d,) positive frequencies.
        log_peak: (d,) each row's largest log-likelihood, all constants included.
    """

    row_arrays: ClassVar[tuple[str, ...]] = ()
    """The subclass's attributes that have rows along their last axis."""

    is_tuned = False
    """Whether sums over rows and atoms run in compiled loops, and so need no likelihoods kept."""

    log_floor = LOG_FLOOR
    weights: Floats
    log_peak: Floats

    def __len__(self) -> int:
        return len(self.weights)

    def __copy__(self) -> Self:
        # A copy is about to get other rows or weights.
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        for cached in ("row_order", "_surrogate", "_rough"):
            twin.__dict__.pop(cached, None)
        return twin

    @abstractmethod
    def log_likelihood(self, atoms: Floats) -> Floats:
        """(m, d) log f(row | atom) − log_peak, which is at most 0, for atoms (m, p)."""

    def to_working(self, atoms: Floats) -> Floats:
        return atoms

    def to_original(self, atoms: Floats) -> Floats:
        return atoms

    def rounding(self, depth: float) -> float:
        """A bound on the error of `log_likelihood` where that is −`depth`, for any row.

        It must be concave in `depth`. This one suits formulas in which nothing cancels.
        """
        return 6 * EPSILON * (1 + depth)

    def surrogate(self) -> "Self | None":
        """Far fewer rows with nearly the same optimum, if the kernel knows how to make them."""
        return None

    def rough(self) -> "Self | None":
        """The same rows, evaluated faster and to about four digits, if the kernel can do that."""
        return None

    def take(self, rows: slice | Indices | Mask) -> Self:
        """The kernel of these rows, in the same coordinates."""
        subset = copy.copy(self)
        for name in ("weights", "log_peak", *self.row_arrays):
            setattr(subset, name, getattr(self, name)[..., rows])
        return subset

    def reweighted(self, weights: Floats) -> Self:
        changed = copy.copy(self)
        changed.weights = weights
        return changed

    def blocks(self, width: int) -> list[Self]:
        """The rows in cache-sized parts, for work that takes `width` numbers a row."""
        slices = row_blocks(len(self), width)
        return [self] if len(slices) == 1 else [self.take(rows) for rows in slices]

    def likelihood(self, atoms: Floats) -> Floats:
        """(m, d) the exponential of `log_likelihood`, but at least exp(`log_floor`)."""
        values = self.log_likelihood(atoms)
        return np.exp(np.maximum(values, self.log_floor, out=values), out=values)

    def within_reach(self, atoms: Floats, depth: float) -> Indices:
        """The atoms at which some row's `log_likelihood` may exceed −`depth`. It costs O(m + d)."""
        return np.arange(len(atoms))

    def local_blocks(self, width: int) -> Sequence[slice | Indices]:
        """Blocks of rows for work on `width` atoms. If those are many, each block reaches few."""
        return row_blocks(len(self), width)

    def mixture(self, atoms: Floats, masses: Floats) -> Floats:
        """(d,) Σⱼ massⱼ × likelihood(atomⱼ)."""
        if len(atoms) >= MANY_ATOMS:
            return np.exp(np.maximum(self.log_mixture(atoms, masses), LOG_FLOOR))
        parts = each(lambda part: masses @ part.likelihood(atoms), self.blocks(len(atoms)))
        return np.concatenate(list(parts))

    def weighted_sum(self, atoms: Floats) -> Floats:
        """(m,) Σᵢ weightᵢ × likelihoodᵢ(atom). With weights nᵢ/gᵢ this is D(atom) + n."""
        return total(lambda part: part.likelihood(atoms) @ part.weights, self.blocks(len(atoms)))

    def nearby_shares(
        self, atoms: Floats, masses: Floats, step: Step = expectation_step
    ) -> tuple[Indices, Shares]:
        """The E-step of all rows at once, and the atoms that it covers.

        Of many atoms it leaves out those that add less than a rounding error to every density.
        """
        near = np.arange(len(atoms))
        if len(atoms) >= MANY_ATOMS and len(usual := self.within_reach(atoms, _USUAL_DEPTH)):
            shares = step(self.log_likelihood(atoms[usual]), masses[usual])
            needed = NEGLIGIBLE_DEPTH - shares.log_density.min()
            if needed <= _USUAL_DEPTH or len(usual) == len(atoms):
                return usual, shares
            near = self.within_reach(atoms, needed)
        return near, step(self.log_likelihood(atoms[near]), masses[near])

    def log_mixture(self, atoms: Floats, masses: Floats) -> Floats:
        """(d,) log Σⱼ massⱼ × likelihood(atomⱼ), right even where every term underflows."""
        logs = np.empty(len(self))

        def fill(rows: slice | Indices) -> None:
            logs[rows] = self.take(rows).nearby_shares(atoms, masses)[1].log_density

        list(each(fill, self.local_blocks(len(atoms))))
        return logs

    def log_density(self, mixing: Mixing) -> Floats:
        """(d,) with all constants, for a `mixing` in the user's units."""
        return self.log_mixture(self.to_working(mixing.atoms), mixing.masses) + self.log_peak

    def smooth(self) -> "SmoothKernel":
        assert isinstance(self, SmoothKernel), "atoms that cannot move are refused earlier"
        return self


class Expansion(NamedTuple):
    """Σᵢ cᵢ fᵢ(θ) to second order, at each of m atoms.

    `value` is (m,), `gradient` (m, p) and `hessian` (m, p, p). `information` (m, p, p) is the
    same sum over each row's positive definite information: the metric of an EM step.
    """

    value: Floats
    gradient: Floats
    hessian: Floats
    information: Floats

    def times(self, factors: Floats) -> "Expansion":
        """Each atom's sum times its entry in `factors` (m,)."""
        return Expansion(*((part.T * factors).T for part in self))


class SmoothKernel(Kernel):
    """A kernel whose atoms can move.

    Attributes:
        estimates: (p, d) where each row's likelihood peaks. Atoms start from these.
        lower, upper: the ends of the parameter space: (p,), or one number for all coordinates.
    """

    estimates: Floats
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf
    spikes: tuple[float, ...] = ()
    """On a line, the points that alone explain some row. An atom stays there, as on a boundary."""
    exact_surrogate = False
    """Whether the optimum of `surrogate` seldom needs another step on all rows."""
    keeps_surrogate = False
    """Whether `surrogate` is made only once, and is fine enough for the Hessians of all rows."""

    @property
    def dimension(self) -> int:
        return len(self.estimates)

    def local_blocks(self, width: int) -> Sequence[slice | Indices]:
        if width < MANY_ATOMS:
            return row_blocks(len(self), width)
        return neighbourly_blocks(self.estimates.T, width)

    @abstractmethod
    def score(self, atoms: Floats) -> Floats:
        """(m, p, d) the gradient of `log_likelihood`."""

    @abstractmethod
    def expand(self, atoms: Floats, terms: Floats) -> Expansion:
        """The expansion of the sum whose `terms` (m, d) are cᵢ fᵢ(atom)."""

    def expansion(self, atoms: Floats) -> Expansion:
        """That of `weighted_sum`."""

        def of_tile(some: Floats, part: SmoothKernel) -> Expansion:
            terms = part.likelihood(some)
            terms *= part.weights
            return part.expand(some, terms)

        groups = np.array_split(atoms, -(-len(atoms) // _TILE_ATOMS))
        parts = self.blocks(len(groups[0]) // 2)
        sums = [totals(partial(of_tile, some), parts) for some in groups]
        return Expansion(*map(np.concatenate, zip(*sums, strict=True)))

    def confined(self, atoms: Floats, expansion: Expansion) -> Expansion:
        """A sum over all rows, less the coordinates that press on a boundary and so stay put."""
        value, gradient, hessian, information = expansion
        held = np.where(gradient > 0, atoms >= self.upper, atoms <= self.lower)
        if not held.any():
            return expansion
        pairs = held[:, :, None] | held[:, None, :]
        hessian, information = np.where(pairs, 0, [hessian, information])
        return Expansion(value, np.where(held, 0, gradient), hessian, information)

    def pair_scores(self, atoms: Floats, which: Indices, rows: Indices) -> Floats:
        """(c, p) the `score` of each of c `rows` at the atom that `which` gives it."""
        return self.score(atoms)[which, :, rows]


class ScalarKernel(SmoothKernel):
    """A kernel with one parameter, in which every row's likelihood has a single peak.

    Subclasses give three formulas. Their `theta`, `low`, `high` and `height` are (m, 1) or
    (m, d), and their results broadcast to (m, d).
    """

    has_plateaus = False
    """Whether rows can be likely over long stretches, as censored ones are."""

    def span(self) -> Floats:
        """(2,) the ends of an interval beyond which no row's likelihood is higher than at them."""
        return np.array([self.estimates.min(), self.estimates.max()])

    @abstractmethod
    def log_ratio(self, theta: Floats) -> Floats:
        """log f(row | theta) − log_peak, as a fresh array."""

    @abstractmethod
    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The first and second derivatives of `log_ratio`, and the row's information."""

    @abstractmethod
    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        """A bound on log |f(row | x + it)| − log_peak for low ≤ x ≤ high and |t| ≤ height.

        It is +inf where the likelihood is not analytic on that rectangle. The rectangle's
        centre lies in the parameter space, but its ends need not. Proofs rest on this bound.
        """

    def log_supremum(self, low: Floats, high: Floats) -> Floats:
        """The largest `log_ratio` strictly between `low` and `high`."""
        return self.log_ratio(np.clip(self.estimates, low, high))

    def within_reach(self, atoms: Floats, depth: float) -> Indices:
        # Beyond the rows' estimates all likelihoods fall, so a low atom rules out those behind it.
        places = np.sort(atoms[:, 0])
        first, stop = places.searchsorted([self.estimates.min(), self.estimates.max()])
        strides = 4 ** np.arange(1, int(np.log2(len(places) + 1) / 2) + 1)
        ends = []
        for indices, limit in ((first - strides, -np.inf), (stop + strides, np.inf)):
            probes = places[indices[(indices >= 0) & (indices < len(places))]]
            is_low = self.log_ratio(probes[:, None]).max(axis=1) < -depth
            ends.append(probes[is_low.argmax()] if is_low.any() else limit)
        return np.flatnonzero((atoms[:, 0] > ends[0]) & (atoms[:, 0] < ends[1]))

    def condensed(self, allowance: float) -> "tuple[Self, float]":
        """A kernel with fewer rows if possible, and a bound on the change of `weighted_sum`."""
        return self, 0.0

    def log_likelihood(self, atoms: Floats) -> Floats:
        if len(self) < 32 and len(atoms) > 256:
            # With so few rows, NumPy's inner loops had better run along the atoms.
            return self.log_ratio(np.repeat(atoms.T, len(self), axis=0).T)
        return self.log_ratio(atoms)

    def score(self, atoms: Floats) -> Floats:
        return self._inner_derivatives(atoms)[0][:, None, :]

    def expand(self, atoms: Floats, terms: Floats) -> Expansion:
        first, second, information = self._inner_derivatives(atoms)
        slopes = terms * first
        bend = np.vecdot(slopes, first) + np.vecdot(terms, np.broadcast_to(second, terms.shape))
        metric = np.vecdot(terms, np.broadcast_to(information, terms.shape))
        gradient = slopes.sum(axis=1)[:, None]
        return Expansion(terms.sum(axis=1), gradient, bend[:, None, None], metric[:, None, None])

    def confined(self, atoms: Floats, expansion: Expansion) -> Expansion:
        return expansion

    def _inner_derivatives(self, atoms: Floats) -> tuple[Floats, Floats, Floats]:
        """`derivatives`, but an atom on a boundary has none, and so stays where it is."""
        first, second, information = self.derivatives(atoms)
        inside = (atoms > self.lower) & (atoms < self.upper)
        for spike in self.spikes:
            inside &= atoms != spike
        if inside.all():
            return first, second, information
        return (
            np.where(inside, first, 0),
            np.where(inside, second, 0),
            np.where(inside, information, 0),
        )
