"""The kernels of censored, truncated or grouped rows, with offsets and slopes. A unit is a row."""

from dataclasses import replace
from typing import Self

import numpy as np

from mixsieve.core.arrays import EPSILON, Floats, Indices, Mask
from mixsieve.kernels.base import Expansion, ScalarKernel, SmoothKernel
from mixsieve.kernels.cubature import MIN_ROWS
from mixsieve.kernels.law import IDENTITY
from mixsieve.kernels.stand_ins import stand_ins
from mixsieve.kernels.summits import SHORTFALL, summits_in_space, summits_on_line
from mixsieve.kernels.terms import Truncated
from mixsieve.kernels.units import Part, Units

# Where an atom of exactly 0 or 1 lies on the scale of its link.
_BOUNDARY = 700.0


class UnitKernel(SmoothKernel):
    """Works on the scale of the link, with each coordinate multiplied by its `sharpness` (p,).

    It offers derivatives, and no bounds.
    """

    row_arrays = ("estimates", "heights", "information")

    def __init__(self, units: Units, weights: Floats) -> None:
        self.units, self.weights = units, weights
        guess, information = units.guess()
        self.sharpness = self._sharpness(information)
        summits = self._summits()
        self.estimates = summits * self.sharpness[:, None]
        self.information = information / np.outer(self.sharpness, self.sharpness)[:, :, None]
        self.heights = units.logs(summits[None])[0]
        self.log_peak = self.heights + units.constants()
        self._errors = _rounding_errors(units, summits, guess, information)
        self._set_bounds()

    def _sharpness(self, information: Floats) -> Floats:
        typical = np.median(np.einsum("ppd->pd", information), axis=1)
        return np.asarray(np.exp2(np.round(np.log2(typical) / 2)))

    def _summits(self) -> Floats:
        return summits_in_space(self.units)

    def _set_bounds(self) -> None:
        reach = np.full(self.units.dimension, np.inf)
        reach[0] = self.units.law.link.limit * self.sharpness[0]
        self.lower, self.upper = -reach, reach

    @property
    def is_concave(self) -> bool:
        law = self.units.law
        return law.concave and (law.natural or not _is_truncated(self.units))

    def to_working(self, atoms: Floats) -> Floats:
        working: Floats = to_link(self.units, atoms) * self.sharpness
        return working

    def to_original(self, atoms: Floats) -> Floats:
        return from_link(self.units, atoms / self.sharpness)

    def take(self, rows: slice | Indices | Mask) -> Self:
        subset = super().take(rows)
        subset.units = self.units.take(rows)
        return subset

    def rounding(self, depth: float) -> float:
        fixed, growing = self._errors
        return fixed + growing * depth

    def log_likelihood(self, atoms: Floats) -> Floats:
        logs = self.units.logs((atoms / self.sharpness)[:, :, None])
        logs -= self.heights
        return logs

    def tangents(self, atoms: Floats) -> tuple[Floats, Floats]:
        """`log_likelihood` (m, d) and `score` (m, p, d) at once."""
        jet = self.units.jet((atoms / self.sharpness)[:, :, None])
        return jet.logs - self.heights, jet.first / self.sharpness[:, None]

    def score(self, atoms: Floats) -> Floats:
        return self.tangents(atoms)[1]

    def expand(self, atoms: Floats, terms: Floats) -> Expansion:
        jet = self.units.jet((atoms / self.sharpness)[:, :, None])
        score = jet.first / self.sharpness[:, None]
        hessian = np.einsum("mpqd,md->mpq", jet.second, terms)
        hessian = hessian / np.outer(self.sharpness, self.sharpness)
        hessian += (score * terms[:, None]) @ score.mT
        information = np.einsum("pqd,md->mpq", self.information, terms)
        return Expansion(terms.sum(axis=1), np.vecdot(score, terms[:, None]), hessian, information)

    def log_ceiling(self) -> Floats:
        """(d,) a bound on `log_likelihood`: each row at its own summit."""

        def of_part(part: Part) -> Floats:
            rows = self.units.alone(part)
            logs: Floats = rows.logs(summits_on_line(rows)[None, None])[0]
            return logs + SHORTFALL

        return np.asarray(self.units.total(of_part) - self.heights)


class UnitLineKernel(ScalarKernel, UnitKernel):
    """For atoms of one coordinate; see docs/proofs.md.

    Its bounds are sums over pieces that have a single peak: whole units if the law is concave,
    and otherwise their rows, whose summits take the place of their `typical` values in `_rows`.
    """

    row_arrays = UnitKernel.row_arrays
    has_plateaus = True

    def _sharpness(self, information: Floats) -> Floats:
        return np.ones(1)

    def _summits(self) -> Floats:
        units, self._rows = self.units, None
        if not self.is_concave and _has_repeats(units):
            parts = [replace(own, typical=summits_on_line(units.alone(own))) for own in units.parts]
            self._rows = replace(units, parts=parts)
        return summits_on_line(units)[None]

    def _set_bounds(self) -> None:
        # Nothing is gained beyond the summits, and a plateau would let an atom drift for ever.
        (low, high), limit = self.span(), self.units.law.link.limit
        rises, falls = self.units.directions()
        self.lower = float(low) if (falls & ~rises).any() else -limit
        self.upper = float(high) if (rises & ~falls).any() else limit

    def take(self, rows: slice | Indices | Mask) -> Self:
        subset = super().take(rows)
        subset._rows = self._rows and self._rows.take(rows)
        return subset

    def surrogate(self) -> Self | None:
        if len(self) < MIN_ROWS or self.units.law.link is not IDENTITY or _has_repeats(self.units):
            return None
        fewer = stand_ins(self.units, self.weights)
        return fewer and type(self)(*fewer)

    def span(self) -> Floats:
        summits = [part.typical for part in self._rows.parts] if self._rows else []
        places = np.concatenate([self.estimates[0], *summits])
        return np.array([places.min(), places.max()])

    def within_reach(self, atoms: Floats, depth: float) -> Indices:
        return np.arange(len(atoms)) if self._rows else super().within_reach(atoms, depth)

    def log_likelihood(self, atoms: Floats) -> Floats:
        return self.log_ratio(atoms)

    def log_ratio(self, theta: Floats) -> Floats:
        logs = self.units.logs(theta[:, None])
        logs -= self.heights
        return logs

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        jet, information = self.units.jet(theta[:, None]), self.information[0]
        parts, law = self.units.parts, self.units.law
        fadings = [law.fading(part.predictors(theta[:, None]), part.term.size) for part in parts]
        faded = [
            fading * part.guess()[1]
            for part, fading in zip(parts, fadings, strict=True)
            if fading is not None
        ]
        if faded:
            information = self.units.combined(faded, len(theta))
        return jet.first[:, 0], jet.second[:, 0, 0], information

    def log_supremum(self, low: Floats, high: Floats) -> Floats:
        if self._rows is None:
            return self.log_ratio(np.clip(self.estimates, low, high))
        return self._by_rows(low, high, None)

    def log_envelope(self, low: Floats, high: Floats, height: Floats) -> Floats:
        step = len(self.units.chunks(low)[0])
        if step < len(low):
            some = [slice(first, first + step) for first in range(0, len(low), step)]
            return np.concatenate([self.log_envelope(low[s], high[s], height[s]) for s in some])
        if self._rows is not None:
            return self._by_rows(low, high, height)
        growths, shift = [], np.zeros((len(low), len(self)))
        for part in self.units.parts:
            ends = part.predictors(low[:, None]), part.predictors(high[:, None])
            own, growth = part.term.drift(*ends, part.by_row(height))
            growths.append(np.broadcast_to(growth, ends[0].shape))
            # A unit here has one row, or its rows have one shift.
            shift[:, part.units] = np.broadcast_to(own, ends[0].shape)[:, part.starts]
        bound = self.log_supremum(low, high + shift) + self.units.combined(growths, len(low))
        return np.where(np.isnan(bound), np.inf, bound)

    def _by_rows(self, low: Floats, high: Floats, height: Floats | None) -> Floats:
        assert self._rows is not None
        if len(chunks := self.units.chunks(np.arange(len(low), dtype=float))) > 1:
            some = [own.astype(np.intp) for own in chunks]
            return np.concatenate([self._by_rows(low[s], high[s], None) for s in some])

        def of_part(part: Part) -> Floats:
            first, last = part.predictors(low[:, None]), part.predictors(high[:, None])
            shift, growth = (
                (0.0, 0.0) if height is None else part.term.drift(first, last, part.by_row(height))
            )
            return part.term.logs(np.clip(part.typical + part.offset, first, last + shift)) + growth

        bound = self._rows.total(of_part, len(low)) - self.heights
        return np.where(np.isnan(bound), np.inf, bound)


def kernel_of(units: Units, weights: Floats) -> UnitKernel:
    """The kernel that can prove the most about these units."""
    has_single_peaks = units.law.exponential or not _is_truncated(units)
    kind = UnitLineKernel if units.dimension == 1 and has_single_peaks else UnitKernel
    return kind(units, weights)


def to_link(units: Units, atoms: Floats) -> Floats:
    points, link = atoms.astype(float), units.law.link
    if link is not IDENTITY:
        points[:, 0] = link.forward(points[:, 0]).clip(-_BOUNDARY, _BOUNDARY)
    return points


def from_link(units: Units, points: Floats) -> Floats:
    return np.column_stack([units.law.link.inverse(points[:, 0]), points[:, 1:]])


def _is_truncated(units: Units) -> bool:
    return any(isinstance(part.term, Truncated) for part in units.parts)


def _has_repeats(units: Units) -> bool:
    return bool(units.total(lambda part: np.ones(len(part.owner))).max() > 1)


def _rounding_errors(
    units: Units, summits: Floats, guess: Floats, information: Floats
) -> tuple[float, float]:
    """The largest error of a unit's log-likelihood at its summit, and its growth with depth.

    One part comes from the numbers that are added up. The other is the rounding of each linear
    predictor, times the slope of the row's log-likelihood.
    """

    def of_part(part: Part) -> Floats:
        eta = part.predictors(summits[None])
        size = np.abs(part.offset) + np.abs(part.by_row(guess) * part.design).sum(axis=0)
        return np.asarray(
            8 * part.term.magnitude(eta)[0] + 2 * size * np.abs(part.term.jet(eta).first[0])
        )

    reach = np.abs(guess * np.sqrt(np.einsum("ppd->pd", information))).sum(axis=0)
    growing = EPSILON * (16 + 2 * float(reach.max()))
    return EPSILON * float(units.total(of_part).max()) + growing + SHORTFALL, growing
