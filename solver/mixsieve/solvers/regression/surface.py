"""The log-likelihood as a function of everything: shared parameters, atoms and masses.

The g shared parameters are the coefficients of the standardised covariates and then, if one is
estimated, the logarithm of the nuisance parameter. Atoms (k, p) are on the scale of the link.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import each, totals
from mixsieve.data import Data
from mixsieve.data.units import unit_weights
from mixsieve.families.parametric import Parametric
from mixsieve.kernels.terms import Jet
from mixsieve.kernels.units import Part, Units

_BLOCK_ROWS = 12_000
# For central differences in the log of the nuisance parameter.
_STEP = 1e-3


class Block(NamedTuple):
    """Some `units`, their `span` among all, and each part's `covariates` (q, b)."""

    units: Units
    span: slice
    covariates: Sequence[Floats]


class Surface:
    """`rows` have no covariates left, since those are the `design` (n, q).

    `model` has a number for its nuisance parameter, which moves if `has_nuisance`.
    """

    def __init__(self, rows: Data, model: Parametric, design: Floats, has_nuisance: bool) -> None:
        self.rows, self.model, self.design, self.has_nuisance = rows, model, design, has_nuisance
        self.units, self.weights = model.units(rows), np.array(unit_weights(rows))
        self.n, self.size = float(self.weights.sum()), design.shape[1] + int(has_nuisance)
        count = min(self.units.count, self.units.row_count // _BLOCK_ROWS + 1)
        edges = np.arange(count + 1) * self.units.count // count
        self.blocks = []
        for span in map(slice, edges[:-1].tolist(), edges[1:].tolist()):
            units = self.units.take(span)
            covariates = [np.ascontiguousarray(design[part.rows].T) for part in units.parts]
            self.blocks.append(Block(units, span, covariates))
        self.fixed_constants = None if has_nuisance else self.units.constants()

    def model_at(self, shared: Floats) -> Parametric:
        if not self.has_nuisance:
            return self.model
        value = np.exp(shared[-1]).clip(*self.model.nuisance_range)
        return self.model.with_nuisance(float(value))

    def rows_at(self, shared: Floats) -> Data:
        q = self.design.shape[1]
        return self.rows.replace(offset=self.design @ shared[:q]) if q else self.rows


class Slice:
    """The surface where the `shared` parameters (g,) are held."""

    def __init__(self, surface: Surface, shared: Floats) -> None:
        self.surface, self.shared = surface, shared
        self._model = surface.model_at(shared)
        law, coefficients = self._model.seen_law(), shared[: surface.design.shape[1]]
        self.blocks = []
        for block in surface.blocks:
            parts = [
                part.changed(offset=part.offset + coefficients @ own, term=part.term.under(law))
                for part, own in zip(block.units.parts, block.covariates, strict=True)
            ]
            self.blocks.append(block._replace(units=replace(block.units, law=law, parts=parts)))

    @cached_property
    def constants(self) -> Floats:
        """(d,) what `logs` lack."""
        if self.surface.fixed_constants is not None:
            return self.surface.fixed_constants
        return np.concatenate([block.units.constants() for block in self.blocks])

    def guess(self) -> tuple[Floats, Floats]:
        """`Units.guess` for all units."""
        estimates, information = zip(*(block.units.guess() for block in self.blocks), strict=True)
        return np.concatenate(estimates, axis=-1), np.concatenate(information, axis=-1)

    def logs(self, atoms: Floats) -> Floats:
        """(k, d) the units' log-likelihoods, less the `constants`."""
        logs = np.empty((len(atoms), len(self.surface.weights)))

        def fill(block: Block) -> None:
            logs[:, block.span] = block.units.logs(atoms[:, :, None])

        list(each(fill, self.blocks))
        return logs

    def derivatives(self, atoms: Floats, shares: Floats) -> Sequence[Floats]:
        """The gradient and Hessian of Σ nᵢ log gᵢ, given the units' posterior `shares` (k, d).

        The variables are the shared ones, and then each atom's place and relative gain in mass.
        """
        return totals(lambda block: self._of_block(block, atoms, shares), self.blocks)

    def expected_derivatives(self, atoms: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """Those of Σ `counts` (k, d) × log-likelihood, in the shared variables and the places."""
        (k, p), g = atoms.shape, self.surface.size
        gradient, hessian = np.zeros(g + k * p), np.zeros((g + k * p, g + k * p))
        places = np.column_stack(
            [np.tile(np.arange(g), (k, 1)), g + np.arange(k * p).reshape(k, p)]
        )
        for block in self.blocks:
            own = counts[:, block.span]
            for part, covariates in zip(block.units.parts, block.covariates, strict=True):
                first, second = self._of_part(part, covariates, atoms, part.by_row(own))
                np.add.at(gradient, places, np.vecdot(first, own[:, None, part.units]))
                np.add.at(hessian, (places[:, :, None], places[:, None]), second)
        return np.nan_to_num(gradient), np.nan_to_num(hessian)

    def _of_block(self, block: Block, atoms: Floats, all_shares: Floats) -> list[Floats]:
        (k, p), g = atoms.shape, self.surface.size
        shares, weights = all_shares[:, block.span], self.surface.weights[block.span]
        counts = shares * weights
        # For each atom: the units' scores, and the Hessian that they would have if it were theirs.
        scores, own = np.zeros((k, g + p + 1, block.units.count)), np.zeros((k, *[g + p + 1] * 2))
        for part, covariates in zip(block.units.parts, block.covariates, strict=True):
            first, second = self._of_part(part, covariates, atoms, part.by_row(counts))
            scores[:, :-1, part.units] += first
            own[:, :-1, :-1] += second
        scores[:, -1] = 1
        posterior = scores * shares[:, None]
        own += (posterior * weights) @ scores.mT
        own[:, -1, -1] = 0
        means = np.vstack([posterior[:, :g].sum(axis=0), posterior[:, g:].reshape(k * (p + 1), -1)])
        hessian = -(means * weights) @ means.T
        local = g + np.arange(k * (p + 1)).reshape(k, p + 1)
        hessian[:g, :g] += own[:, :g, :g].sum(axis=0)
        hessian[g:, :g] += own[:, g:, :g].reshape(k * (p + 1), g)
        hessian[:g, g:] = hessian[g:, :g].T
        hessian[local[:, :, None], local[:, None]] += own[:, g:, g:]
        return [means @ weights, hessian]

    def _of_part(
        self, part: Part, covariates: Floats, atoms: Floats, counts: Floats
    ) -> tuple[Floats, Floats]:
        """The units' scores (k, g + p, units), and the rows' Hessians summed with `counts`."""
        eta, q = part.predictors(atoms[:, :, None]), len(covariates)
        counts = np.broadcast_to(counts, eta.shape)
        blank = np.zeros((int(self.surface.has_nuisance), len(part.owner)))
        features = np.vstack([covariates, blank, part.design])
        first, second = part.term.derivatives(eta)
        scores = part.by_unit(first[:, None] * features)
        hessians = ((second * counts)[:, None] * features) @ features.T
        if self.surface.has_nuisance:
            below, here, above = (self._jet(part, eta, step) for step in (-_STEP, 0.0, _STEP))
            scores[:, q] = part.by_unit((above.logs - below.logs) / (2 * _STEP))
            cross = ((above.first - below.first) * counts) @ features.T / (2 * _STEP)
            hessians[:, q] = hessians[:, :, q] = cross
            bend = (above.logs - here.logs) + (below.logs - here.logs)
            hessians[:, q, q] = np.vecdot(bend, counts) / _STEP**2
        return scores, hessians

    def _jet(self, part: Part, eta: Floats, step: float) -> Jet:
        term = part.term
        if step:
            value = float(np.exp(self.shared[-1] + step).clip(*self._model.nuisance_range))
            term = term.under(self._model.with_nuisance(value).seen_law())
        logs, first, second = term.jet(eta)
        return Jet(logs + term.constant(), first, second)
