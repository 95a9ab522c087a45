"""Normal and t kernels in one dimension, with one scale or a scale for each row."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats, Indices
from mixsieve.kernels.base import Expansion, ScalarKernel
from mixsieve.kernels.cubature import MIN_ROWS, condense
from mixsieve.kernels.lattice import Nodes, on_lattices
from mixsieve.kernels.profiles import Gaussian, Profile
from mixsieve.kernels.taylor import mixture_by_cells, widest_span

# A surrogate's cells when scales differ: in units of the row's scale, and of log scale.
_CELL_WIDTH = 0.25
_CELL_LOG_SCALE = 0.15
_FEWEST_FOR_LATTICES = 1500
# Within so many widths of the origin, moments about it leave a Hessian ten digits.
_NEAR_ORIGIN = 1000
_FEWEST_FOR_MOMENTS = 10_000


class LineKernel(ScalarKernel):
    """Working coordinates differ from the user's by exact operations only, so no digit is lost."""

    row_arrays = ("estimates", "sharpness")

    def __init__(self, profile: Profile, values: Floats, scale: Floats, weights: Floats) -> None:
        """`values` and `weights` are (d,); `scale` is (d,), or (1,) if the rows share it."""
        self.profile = profile
        self.common_scale = self.exact_surrogate = bool(scale.min() == scale.max())
        self.keeps_surrogate = not self.common_scale
        scale = scale[:1] if self.common_scale else scale
        self.origin = _exact_origin(values, scale.min())
        self.unit = 2.0 ** np.round((np.log2(scale.min()) + np.log2(scale.max())) / 2)
        self._bind(self.to_working(values), self.unit / scale, weights)

    def _bind(self, estimates: Floats, sharpness: Floats, weights: Floats) -> None:
        log_peak = self.profile.log_constant + np.log(sharpness / self.unit)
        self.estimates = estimates[None, :]
        self.sharpness = np.broadcast_to(sharpness, len(weights))
        self.log_peak = np.broadcast_to(log_peak, len(weights))
        self.weights = weights

    def to_working(self, atoms: Floats) -> Floats:
        working: Floats = (atoms - self.origin) / self.unit
        return working

    def to_original(self, atoms: Floats) -> Floats:
        original: Floats = atoms * self.unit + self.origin
        return original

    def log_ratio(self, theta: Floats) -> Floats:
        distance = self._distance(theta)
        return self.profile.log_shape(np.square(distance, out=distance))

    def rounding(self, depth: float) -> float:
        error = super().rounding(depth)
        if self.common_scale:
            # `mixture_by_cells` measures rows and atoms from one centre.
            span = min(np.ptp(self.estimates) * self.sharpness[0], widest_span(len(self)))
            error += 4 * EPSILON * span * float(np.sqrt(2 * depth))
        return error

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        if isinstance(self.profile, Gaussian):
            first, precision = self.estimates - theta, self._sharpness**2
            first *= precision
            return first, -precision, precision
        distance = self._distance(theta)
        pull = self.profile.pull(distance * distance) * self._sharpness
        first, information = distance * pull, pull * self._sharpness
        return first, (self.profile.outer_gain - 1) * first * first - information, information

    def expand(self, atoms: Floats, terms: Floats) -> Expansion:
        if terms.size < _FEWEST_FOR_MOMENTS or not isinstance(self.profile, Gaussian):
            return super().expand(atoms, terms)
        if np.abs(atoms).max() * self._sharpness.max() > _NEAR_ORIGIN:
            return super().expand(atoms, terms)
        # The score a − Pθ is linear in a row's a = P y and P, so one product gives all sums.
        precision = self.sharpness**2
        pull = precision * self.estimates[0]
        products = [np.ones(len(self)), pull, precision, pull**2, pull * precision, precision**2]
        value, a, p, aa, ap, pp = (np.array(products) @ terms.T)[:, :, None]
        bend = aa - atoms * (2 * ap - atoms * pp) - p
        return Expansion(value[:, 0], a - atoms * p, bend[:, None], p[:, None])

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        # Both profiles fall with Re q, and Re (u + it)² = u² − t².
        distance = self._distance(np.clip(self.estimates, low, high))
        return self.profile.log_shape(distance**2 - (height * self._sharpness) ** 2)

    def mixture(self, atoms: Floats, masses: Floats) -> Floats:
        if not (self.common_scale and isinstance(self.profile, Gaussian)):
            return super().mixture(atoms, masses)
        # Centred first, so that scaling does not round away what an offset leaves.
        centre, sharpness = atoms[masses.argmax(), 0], self.sharpness[0]
        points = self.estimates[0] - centre
        points *= sharpness
        density = mixture_by_cells(points, (atoms[:, 0] - centre) * sharpness, masses)
        if density is None:
            return super().mixture(atoms, masses)
        if len(inexact := np.flatnonzero(np.isnan(density))):
            density[inexact] = ScalarKernel.mixture(self.take(inexact), atoms, masses)
        return density

    def surrogate(self) -> Self | None:
        return self._surrogate

    @cached_property
    def _surrogate(self) -> Self | None:
        if len(self) < MIN_ROWS:
            return None
        if self.common_scale:
            return self._binned(2 * (0.1 / max(self.weights.sum(), len(self))) ** 0.25)
        level = np.log(self.sharpness) / _CELL_LOG_SCALE
        floor = np.floor(level)
        # Each level of scale has its own cell width.
        cells_per_unit = np.exp((floor + 0.5) * _CELL_LOG_SCALE) / _CELL_WIDTH
        parts = []
        for own in _runs(floor):
            stretch = cells_per_unit[own[0]]
            points = np.stack([self.estimates[0, own] * stretch, level[own]])
            nodes, weights = condense(points, self.weights[own]) or (points, self.weights[own])
            parts.append([nodes[0] / stretch, np.exp(nodes[1] * _CELL_LOG_SCALE), weights])
        estimates, sharpness, weights = np.hstack(parts)
        return (
            self._with_rows(estimates, sharpness, weights) if 2 * len(weights) < len(self) else None
        )

    def condensed(self, allowance: float) -> tuple[Self, float]:
        if not self.common_scale:
            return self._on_lattices(allowance)
        if len(self) < MIN_ROWS:
            return self, 0.0
        # Gauss's two-point rule on a cell of width w errs by at most weight × |f⁗| × w⁴/1536.
        # Half the allowance goes to that, and the rest covers the rounding of the nodes.
        weight, fourth = self.weights.sum(), self.profile.fourth_derivative
        width = min(0.5, (768 * allowance / (weight * fourth)) ** 0.25)
        reach = self.weights @ np.abs(self.estimates[0]) * self.sharpness[0] + weight
        if 8 * EPSILON * reach * fourth**0.25 > allowance / 2:
            return self, 0.0
        binned = self._binned(width)
        return (self, 0.0) if binned is None else (binned, allowance)

    @property
    def _sharpness(self) -> Floats:
        return self.sharpness[:1] if self.common_scale else self.sharpness

    def _distance(self, theta: Floats) -> Floats:
        distance = self.estimates - theta
        distance *= self._sharpness
        return distance

    def _on_lattices(self, allowance: float) -> tuple[Self, float]:
        if len(self) < _FEWEST_FOR_LATTICES or not isinstance(self.profile, Gaussian):
            return self, 0.0
        nodes = on_lattices(Nodes(self.estimates[0], self.sharpness, self.weights), allowance)
        return (self, 0.0) if nodes is None else (self._with_rows(*nodes), allowance)

    def _binned(self, width: float) -> Self | None:
        stretch = self.sharpness[0] / width
        rule = condense(self.estimates * stretch, self.weights)
        return rule and self._with_rows(rule[0][0] / stretch, self.sharpness[:1], rule[1])

    def _with_rows(self, estimates: Floats, sharpness: Floats, weights: Floats) -> Self:
        kernel = copy.copy(self)
        kernel._bind(estimates, sharpness, weights)
        return kernel


def _exact_origin(values: Floats, scale: float) -> float:
    """A point amid values that are far from 0, if it subtracts exactly from all. Otherwise 0."""
    sample = values[:: len(values) // 100 + 1]
    grain = 2.0 ** np.ceil(np.log2(1000 * scale))
    origin = float(np.round(np.sort(sample)[len(sample) // 2] / grain) * grain)
    if origin == 0:
        return 0.0
    # Knuth's two-sum gives each subtraction's rounding error.
    difference = values - origin
    taken = values - difference
    return 0.0 if ((values - (difference + taken)) + (taken - origin)).any() else origin


def _runs(labels: Floats) -> list[Indices]:
    """The indices that share each value of the whole numbers `labels`."""
    order = np.argsort((labels - labels.min()).astype(np.uint16), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
