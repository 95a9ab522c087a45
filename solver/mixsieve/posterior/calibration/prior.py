"""The calibrated prior as a result carries it, and the posteriors that follow from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from scipy.special import ndtri, stdtrit

from mixsieve.core.arrays import Floats, Matrix
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.families.posterior import AtomPosterior, Posterior
from mixsieve.families.spread_posteriors import CellPosterior, NormalPosterior
from mixsieve.kernels import Kernel
from mixsieve.kernels.expectation import Shares, Step, expectation_step
from mixsieve.kernels.profiles import HeavyTailed
from mixsieve.kernels.space import SpaceKernel
from mixsieve.posterior.evaluation import shares_of

# The most numbers that a result spends on its calibration.
MAX_NUMBERS = 1 << 16


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """The prior of standard deviations, quantiles and exceedances. Its size is bounded."""

    shape: Annotated[
        Literal["points", "cells", "normals"],
        "Whether a mass lies at its atom, evenly up to halfway to the next, or normally about it",
    ]
    atoms: Matrix
    masses: Floats
    widths: Annotated[Matrix | None, "For `normals`: their standard deviations"] = None

    @property
    def mixing(self) -> Mixing:
        return Mixing(self.atoms, self.masses)

    def posterior(
        self, model: Family, rows: Data, kernel: Kernel, step: Step = expectation_step
    ) -> Posterior:
        """Of these `rows`, whose `kernel` it is."""
        if self.widths is not None:
            return self._of_normals(self.widths, model, rows, kernel, step)
        near, (shares, _) = shares_of(kernel, self.mixing, step)
        posterior = model.posterior(rows, self.atoms[near], shares)
        if self.shape == "cells" and type(posterior) is AtomPosterior:
            return CellPosterior(self.atoms[near], shares, self.cell_ends[:, near])
        return posterior

    @cached_property
    def cell_ends(self) -> Floats:
        """(2, m). The outer two cells are points, and no cell reaches into a void."""
        nodes = self.atoms[:, 0]
        before, after = np.diff(nodes, prepend=nodes[0]), np.diff(nodes, append=nodes[-1])
        low, high = np.minimum(before, 4 * after), np.minimum(after, 4 * before)
        return np.array([nodes - low / 2, nodes + high / 2])

    def _of_normals(
        self, widths: Floats, model: Family, rows: Data, kernel: Kernel, step: Step
    ) -> Posterior:
        assert isinstance(model, LocationFamily)
        assert isinstance(kernel, SpaceKernel)
        errors = model.spreads(rows).T
        ratios = (widths[:, :, None] / errors) ** 2
        shares, pull = widened_shares(kernel, self.mixing, ratios, step)
        if isinstance(kernel.profile, HeavyTailed):
            # The flatter the prior, the less a row shows of its own error, which then is a whole t.
            flatness = (ratios / (1 + ratios)).mean(axis=1)
            whole = (stdtrit(kernel.profile.df, 0.975) / ndtri(0.975)) ** 2
            pull = 1 / ((1 - flatness) / pull + flatness * np.maximum(whole, 1 / pull))
        ratios = ratios * pull[:, None]
        gains = ratios / (1 + ratios)
        atoms = self.atoms[:, :, None]
        means = atoms + gains * (rows.value.T - atoms)
        return NormalPosterior(shares.of_atoms, means, errors * np.sqrt(gains / pull[:, None]))


def widened_shares(
    kernel: SpaceKernel, mixing: Mixing, ratios: Floats, step: Step = expectation_step
) -> tuple[Shares, Floats]:
    """The E-step for atoms that are spread, and the weight (k, b) with which a row pulls on each.

    `ratios` (k, p, b), or (k, p, 1), are the spreads' variances over those of the rows' errors.
    It is exact for normal errors whose covariance is a multiple of the spread's.
    """
    log_growth = np.log1p(ratios).mean(axis=1)
    squares = kernel.squared_distance(kernel.to_working(mixing.atoms))
    squares *= np.exp(-log_growth)
    pull = kernel.profile.pull(squares)
    logs = kernel.profile.log_shape(squares)
    logs -= kernel.dimension / 2 * log_growth
    return step(logs, mixing.masses), pull
