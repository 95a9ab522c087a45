"""What the kernels of effects share: a null, the row that favours it, and errors like Student's."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple, Self

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats, Indices, Mask
from mixsieve.kernels.base import ScalarKernel


class Estimates(NamedTuple):
    """(d,) each, in `unit`s and from the `centre`. A row that is not `observed` is the penalty."""

    values: Floats
    errors: Floats
    weights: Floats
    observed: Mask
    centre: float
    unit: float


class EffectKernel(ScalarKernel):
    """For normal errors. The null is the working atom 0, and only it explains the penalty's row."""

    row_arrays: ClassVar[tuple[str, ...]] = ("estimates", "observed")

    def __init__(self, rows: Estimates) -> None:
        self.weights, self.observed = rows.weights, rows.observed
        self.centre, self.unit = rows.centre, rows.unit
        self.spikes = () if rows.observed.all() else (0.0,)

    @abstractmethod
    def observed_log_ratio(self, theta: Floats) -> Floats:
        """`log_ratio`, as if every row were observed."""

    @abstractmethod
    def observed_log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        """The same for `log_envelope`."""

    def log_ratio(self, theta: Floats) -> Floats:
        logs = self.observed_log_ratio(theta)
        if not self.observed.all():
            logs[~self.observed & (theta != 0)] = -np.inf
        return logs

    def log_supremum(self, low: Floats, high: Floats) -> Floats:
        return np.where(self.observed, super().log_supremum(low, high), -np.inf)

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        return np.where(self.observed, self.observed_log_envelope(low, high, height), -np.inf)


class BlendedKernel(ScalarKernel):
    """Each row's likelihood is a weighted sum of those in `parts`, which differ in their errors.

    The sum may have several peaks, so every bound is the sum of the parts' own. `log_peak` is its
    value at the estimate of the row's heaviest part, and may be a little below the highest.
    """

    row_arrays = ("estimates", "offsets")

    def __init__(self, parts: list[EffectKernel], log_weights: Floats) -> None:
        """`log_weights` is (parts, d)."""
        first, heaviest = parts[0], log_weights.argmax(axis=0)[None]
        self.parts, self.weights = parts, first.weights
        self.lower, self.spikes = first.lower, first.spikes
        self.estimates = np.take_along_axis(np.vstack([x.estimates for x in parts]), heaviest, 0)
        self.offsets = log_weights + [part.log_peak for part in parts]
        self.log_peak = self.log_ratio(self.estimates)[0]
        self.offsets -= self.log_peak

    def to_working(self, atoms: Floats) -> Floats:
        return self.parts[0].to_working(atoms)

    def to_original(self, atoms: Floats) -> Floats:
        return self.parts[0].to_original(atoms)

    def take(self, rows: slice | Indices | Mask) -> Self:
        subset = super().take(rows)
        subset.parts = [part.take(rows) for part in self.parts]
        return subset

    def span(self) -> Floats:
        ends = np.array([part.span() for part in self.parts])
        return np.array([ends.min(), ends.max()])

    def within_reach(self, atoms: Floats, depth: float) -> Indices:
        return np.arange(len(atoms))

    def rounding(self, depth: float) -> float:
        # By Jensen's inequality the parts' terms lie on average at most this far below their peaks.
        depth += max(float(self.offsets.max()), 0) + np.log(len(self.parts))
        sizes = len(self.parts) + depth + np.abs(self.log_peak).max() + np.abs(self.offsets).max()
        return max(part.rounding(depth) for part in self.parts) + 4 * EPSILON * float(sizes)

    def log_ratio(self, theta: Floats) -> Floats:
        return self._summed(lambda part: part.log_ratio(theta))

    def log_supremum(self, low: Floats, high: Floats) -> Floats:
        return self._summed(lambda part: part.log_supremum(low, high))

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        return self._summed(lambda part: part.log_envelope(low, high, height))

    def shares(self, theta: Floats) -> Floats:
        """(parts, m, d) each part's share of a row's likelihood; zeros where it has none."""
        terms, _ = self._terms(part.log_ratio(theta) for part in self.parts)
        terms /= np.maximum(terms.sum(axis=0), 1)
        return terms

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        shares = self.shares(theta)
        first, bend, information = np.zeros((3, *shares.shape[1:]))
        for share, part in zip(shares, self.parts, strict=True):
            own_first, own_second, own_information = part.derivatives(theta)
            first += share * own_first
            bend += share * (own_second + own_first**2)
            information += share * own_information
        return first, bend - first**2, information

    def _summed(self, logs_of: Callable[[EffectKernel], Floats]) -> Floats:
        terms, largest = self._terms(map(logs_of, self.parts))
        logs: Floats = np.log(terms.sum(axis=0)) + largest
        return logs

    def _terms(self, logs: Iterable[Floats]) -> tuple[Floats, Floats]:
        """(parts, m, d) the weighted terms over the largest, and (m, d) the logarithm of that."""
        terms = np.stack(list(logs))
        terms += self.offsets[:, None]
        largest = np.nan_to_num(terms.max(axis=0), posinf=0, neginf=0)
        terms -= largest
        return np.exp(terms, out=terms), largest
