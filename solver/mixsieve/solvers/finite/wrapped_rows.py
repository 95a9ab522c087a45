"""Scores and draws rows under a finished clustering with bounds, units or covariates."""

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.data.design import Design
from mixsieve.data.units import bounds_of, grouping
from mixsieve.families.distribution import chance_within, draw_wrapped
from mixsieve.families.parametric import Parametric
from mixsieve.kernels.wrapped import to_link
from mixsieve.solvers.finite.driver import Description
from mixsieve.solvers.finite.model import ComponentModel, FiniteMixture


class SavedComponents(ComponentModel):
    """Atoms are in the user's units. Each row gets the density of its whole unit."""

    structure = None

    def __init__(self, saved: Description) -> None:
        assert isinstance(saved.model, Parametric)
        self.model, self.family = saved.model, saved.model.name
        self._design = Design(saved.coefficients, saved.slopes)
        self._coefficients = [own.estimate for own in saved.coefficients]

    def conditioned(self, rows: Data) -> Data:
        return self._design.applied(rows, self._coefficients)

    def parameters(self, mixture: FiniteMixture) -> int:
        raise NotImplementedError("it is not fitted")

    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        raise NotImplementedError("it is not fitted")

    def log_densities(self, rows: Data, mixture: FiniteMixture) -> Floats:
        units = self.model.units(self.conditioned(rows))
        logs = units.logs(to_link(units, mixture.atoms)[:, :, None]) + units.constants()
        return logs[:, grouping(rows).of_row]

    def typicality(self, rows: Data, mixture: FiniteMixture) -> Floats:
        """Twice the smaller of the tails that reach the row's own value or range."""
        own, (lower, upper) = self.conditioned(rows), bounds_of(rows)
        never = np.full(len(rows), np.inf)
        tails = (
            chance_within(self.model, own, mixture.atoms, low, high)
            for low, high in ((-never, upper), (lower, never))
        )
        return np.asarray(np.minimum(2 * np.minimum(next(tails), next(tails)), 1))

    def draw(
        self, rows: Data, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Floats:
        return draw_wrapped(self.model, self.conditioned(rows), mixture.atoms[components], rng)
