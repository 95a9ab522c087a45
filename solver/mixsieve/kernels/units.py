"""Rows that share an atom: each unit's log-likelihood is the sum of its rows' terms.

Throughout, d is the number of units, b that of a part's rows, m that of the points asked about and
p their dimension. Points are on the scale of the link: (m, p, 1), or (m, p, d) with one for each
unit. A row's linear predictor is its offset + point[0] + Σ point[j] × slope[j].
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.core.blocks import BLOCK_ELEMENTS
from mixsieve.kernels.law import Law
from mixsieve.kernels.terms import Jet, Term


@dataclass(frozen=True)
class Part:
    """Rows of one kind, in the order of their units. All arrays have them along the last axis.

    `rows` are their places in the data, `owner` their units, and `slopes` is (p − 1, b). `typical`
    is a value to start from. A row `rises` if its likelihood never falls as η grows.
    """

    term: Term
    rows: Indices
    owner: Indices
    offset: Floats
    slopes: Floats
    typical: Floats
    rises: Mask
    falls: Mask

    @cached_property
    def starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def units(self) -> slice | Indices:
        """The units that have rows here."""
        first, last = int(self.owner[0]), int(self.owner[-1])
        is_run = last - first + 1 == len(self.starts)
        return slice(first, last + 1) if is_run else self.owner[self.starts]

    @cached_property
    def design(self) -> Floats:
        """(p, b) what each coordinate of a point is multiplied by."""
        return np.vstack([np.ones(len(self.owner)), self.slopes])

    def take(self, rows: slice | Indices, owner: Indices) -> "Part":
        arrays: Any = self.offset, self.slopes, self.typical, self.rises, self.falls
        return Part(self.term.take(rows), self.rows[rows], owner, *(a[..., rows] for a in arrays))

    def changed(self, **arrays: Any) -> "Part":
        """Like `replace`, but what was found out about the `owner` is kept."""
        _ = self.units, self.design
        changed = copy.copy(self)
        vars(changed).update(arrays)
        return changed

    def by_row(self, values: Floats) -> Floats:
        """(..., b), or still (..., 1), from values for each unit."""
        if values.shape[-1] == 1:
            return values
        return values[..., self.units if len(self.starts) == len(self.owner) else self.owner]

    def by_unit(self, values: Floats) -> Floats:
        """The sums of `values` (..., b) within each of `units`."""
        if len(self.starts) == len(self.owner):
            return values
        return np.add.reduceat(values, self.starts, axis=-1)

    def predictors(self, points: Floats) -> Floats:
        """(m, b)"""
        points = self.by_row(points)
        eta = points[:, 0] + self.offset
        for axis, slope in enumerate(self.slopes, 1):
            eta += points[:, axis] * slope
        return eta

    def guess(self) -> tuple[Floats, Floats]:
        """(b,) roughly each row's own estimate less its offset, and its information."""
        eta, information = self.term.law.guess(self.typical, self.term.size)
        return eta - self.offset, np.broadcast_to(information, eta.shape)


@dataclass(frozen=True)
class Units:
    """`count` units. Rows that say nothing are in none of the `parts`."""

    law: Law
    parts: Sequence[Part]
    count: int
    dimension: int

    @cached_property
    def row_count(self) -> int:
        return sum(len(part.owner) for part in self.parts)

    def total(self, of_part: Callable[[Part], Floats], *shape: int) -> Floats:
        """(*shape, d) the sums within units of what `of_part` gives for rows, (*shape, b)."""
        return self.combined([of_part(part) for part in self.parts], *shape)

    def combined(self, values: Sequence[Floats], *shape: int) -> Floats:
        """Like `total`, from the values for each part."""
        if len(self.parts) == 1 and len(self.parts[0].starts) == self.count:
            return self.parts[0].by_unit(values[0])
        sums = np.zeros((*shape, self.count))
        for part, own in zip(self.parts, values, strict=True):
            sums[..., part.units] += part.by_unit(own)
        return sums

    def logs(self, points: Floats) -> Floats:
        """(m, d) the log-likelihoods, less `constants`."""
        if len(chunks := self.chunks(points)) > 1:
            return np.concatenate([self.logs(chunk) for chunk in chunks])
        return self.total(lambda part: part.term.logs(part.predictors(points)), len(points))

    def jet(self, points: Floats) -> Jet:
        """`logs` (m, d), with their gradients (m, p, d) and Hessians (m, p, p, d)."""
        if len(chunks := self.chunks(points)) > 1:
            return Jet(*map(np.concatenate, zip(*map(self.jet, chunks), strict=True)))
        m, p = len(points), self.dimension
        jets = [(part, part.term.jet(part.predictors(points))) for part in self.parts]
        firsts = [jet.first[:, None] for _, jet in jets]
        seconds = [jet.second[:, None, None] for _, jet in jets]
        if p > 1:
            firsts = [own * part.design for own, part in zip(firsts, self.parts, strict=True)]
            seconds = [
                own * (part.design[:, None] * part.design)
                for own, part in zip(seconds, self.parts, strict=True)
            ]
        logs = self.combined([jet.logs for _, jet in jets], m)
        return Jet(logs, self.combined(firsts, m, p), self.combined(seconds, m, p, p))

    def chunks(self, points: Floats) -> list[Floats]:
        """Few enough points at a time for the work on all rows to stay in the cache."""
        step = max(1, BLOCK_ELEMENTS // max(self.row_count, 1))
        return [points[first : first + step] for first in range(0, len(points), step)]

    def constants(self) -> Floats:
        return self.total(lambda part: part.term.constant())

    def guess(self) -> tuple[Floats, Floats]:
        """(p, d) roughly each unit's own estimate, and (p, p, d) its information.

        What a unit's rows leave open is taken from the other units.
        """
        p, guesses = self.dimension, [(part.design, *part.guess()) for part in self.parts]
        information = self.combined([z[:, None] * (z * w) for z, _, w in guesses], p, p)
        sums = self.combined([z * (w * own) for z, own, w in guesses], p)
        pooled = information.mean(axis=-1) if self.parts else np.eye(p)
        if p == 1:
            is_silent = information[0] == 0
            information = np.where(is_silent, pooled[0, 0], information)
            return np.where(is_silent, sums.mean(), sums) / information[0], information
        scale = np.where(pooled.diagonal() > 0, pooled.diagonal(), 1) ** -0.5
        scaled = pooled * np.outer(scale, scale)
        centre = scale * np.linalg.lstsq(scaled, scale * sums.mean(axis=-1))[0]
        ridge = np.diag(1e-6 / scale**2)
        information = information + ridge[:, :, None]
        estimates = np.linalg.solve(information.T, (sums.T + ridge @ centre)[:, :, None])
        return estimates[:, :, 0].T, information

    def directions(self) -> tuple[Mask, Mask]:
        """(d,) whether all of a unit's rows rise with η, and whether all fall."""
        against = self.total(lambda part: np.array([~part.rises, ~part.falls], float), 2)
        return against[0] == 0, against[1] == 0

    def take(self, units: slice | Indices | Mask) -> Self:
        if isinstance(units, slice) and units.step in (None, 1):
            first, stop, _ = units.indices(self.count)
            spans = [(part, slice(*part.owner.searchsorted([first, stop]))) for part in self.parts]
            parts = [
                part.take(rows, part.owner[rows] - first)
                for part, rows in spans
                if rows.stop > rows.start
            ]
            return replace(self, parts=parts, count=stop - first)
        chosen, parts = np.arange(self.count)[units], []
        for part in self.parts:
            sizes = np.bincount(part.owner, minlength=self.count)
            firsts, sizes = (sizes.cumsum() - sizes)[chosen], sizes[chosen]
            if len(owner := np.arange(len(chosen)).repeat(sizes)):
                rows = np.arange(len(owner)) + (firsts - (sizes.cumsum() - sizes))[owner]
                parts.append(part.take(rows, owner))
        return replace(self, parts=parts, count=len(chosen))

    def alone(self, part: Part) -> "Units":
        """Each of a part's rows as a unit of its own, without slopes."""
        single = replace(part, owner=np.arange(len(part.owner)), slopes=part.slopes[:0])
        return Units(self.law, [single], len(part.owner), 1)
