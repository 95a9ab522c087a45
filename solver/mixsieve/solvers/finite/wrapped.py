"""The driver for censored or truncated rows, units, and covariates, in any family with a law.

Components differ in their atom, and share the coefficients and the sd, shape or size. Whole units
are clustered, so the rows that the search sees are handles, each of which holds a unit's index.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.data.design import Coefficient, design_of
from mixsieve.data.units import bounds_of, grouping, unit_weights
from mixsieve.errors import FitError, bad_option
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.families.normal import Normal
from mixsieve.families.parametric import WRAPPING_ROLES, Parametric
from mixsieve.kernels.wrapped import from_link
from mixsieve.problem.cell_checks import complete_rows
from mixsieve.problem.options import Options
from mixsieve.problem.regression_checks import check_estimable
from mixsieve.solvers.finite.driver import Description, Driver, require
from mixsieve.solvers.finite.model import EMPTY, ComponentModel, DegenerateError, FiniteMixture
from mixsieve.solvers.finite.wrapped_rows import SavedComponents
from mixsieve.solvers.nonparametric import solve
from mixsieve.solvers.regression.climb import NUISANCE_REACH
from mixsieve.solvers.regression.driver import Regressor
from mixsieve.solvers.regression.surface import Slice, Surface

_HALVINGS = 12
_STEPS_AT_A_START = 3
# In standard errors of one row's estimate, so that an atom on a plateau does not run off.
_LONGEST_MOVE = 3.0


class UnitComponents(ComponentModel):
    """Atoms are on the scale of the link, and `shared` is as in the `whole` surface."""

    structure = None

    def __init__(self, whole: Surface, start: Floats) -> None:
        self.whole, self.start, self.family = whole, start, whole.model.name
        of_row = grouping(whole.rows).of_row
        self._order, self._sizes = np.argsort(of_row, kind="stable"), np.bincount(of_row)
        self.surface_of = lru_cache(maxsize=4)(self._surface_of)
        self.estimates, information = Slice(whole, start).guess()
        self.widths = np.median(np.einsum("ppd->pd", information), axis=1) ** -0.5

    def _surface_of(self, handles: Data) -> Surface:
        units = handles.value[:, 0].astype(np.intp)
        sizes, firsts = self._sizes[units], (self._sizes.cumsum() - self._sizes)[units]
        owner = np.arange(len(units)).repeat(sizes)
        rows = self._order[np.arange(len(owner)) + (firsts - (sizes.cumsum() - sizes))[owner]]
        whole, weight = self.whole, handles.frequencies[owner]
        own = whole.rows.take(rows).replace(unit=owner.astype(float), weight=weight)
        return Surface(own, whole.model, whole.design[rows], whole.has_nuisance)

    def parameters(self, mixture: FiniteMixture) -> int:
        return mixture.atoms.size + len(mixture.masses) - 1 + len(mixture.shared)

    def coordinates(self, mixture: FiniteMixture) -> Floats:
        return np.append(mixture.masses, mixture.atoms / self.widths)

    def log_densities(self, rows: Data, mixture: FiniteMixture) -> Floats:
        if (
            self.whole.has_nuisance
            and not abs(mixture.shared[-1] - self.start[-1]) < NUISANCE_REACH
        ):
            raise DegenerateError(f"the {self.whole.model.nuisance} has no maximum")
        if not np.abs(mixture.atoms[:, 0]).max() <= self.whole.model.link.limit:
            raise DegenerateError("an atom left its space")
        held = Slice(self.surface_of(rows), mixture.shared)
        return held.logs(mixture.atoms) + held.constants

    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        counts = shares * rows.frequencies
        sizes = counts.sum(axis=1)
        if not sizes.min() > 0:
            raise DegenerateError(EMPTY)
        if previous is None:
            estimates = self.estimates.T[rows.value[:, 0].astype(np.intp)]
            atoms, shared = counts @ estimates / sizes[:, None], self.start
        else:
            atoms, shared = previous.atoms, previous.shared
        for _ in range(_STEPS_AT_A_START if previous is None else 1):
            atoms, shared = self._stepped(self.surface_of(rows), counts, atoms, shared)
        return FiniteMixture(sizes / sizes.sum(), atoms, shared=shared)

    def _stepped(
        self, surface: Surface, counts: Floats, atoms: Floats, shared: Floats
    ) -> tuple[Floats, Floats]:
        """A Newton step for the expected log-likelihood, shortened until that does not fall."""

        def height(held: Slice, places: Floats) -> float:
            return float(
                np.where(counts > 0, (held.logs(places) + held.constants) * counts, 0).sum()
            )

        here, g = Slice(surface, shared), surface.size
        gradient, hessian = here.expected_derivatives(atoms, counts)
        scale = np.abs(hessian.diagonal()).clip(1e-200) ** -0.5
        curvatures, axes = np.linalg.eigh(hessian * scale * scale[:, None])
        step = scale * (axes @ ((gradient * scale) @ axes / (np.abs(curvatures) + 1e-10)))
        longest = _LONGEST_MOVE * self.widths * np.sqrt(self._sizes.mean())
        moves, before = step[g:].reshape(atoms.shape).clip(-longest, longest), height(here, atoms)
        limit = surface.model.link.limit
        for length in 0.5 ** np.arange(_HALVINGS):
            trial = (atoms + length * moves).clip(-limit, limit), shared + length * step[:g]
            if height(Slice(surface, trial[1]), trial[0]) >= before - 1e-12 * abs(before):
                return trial
        return atoms, shared

    def draw(
        self, rows: Data, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Floats:
        raise NotImplementedError("the bootstrap is refused")


class WrappedRows(Driver):
    any_value = 1.0
    wraps = True

    def __init__(
        self, rows: Data, family: Family | None, structures: Sequence[str] | None, regularize: bool
    ) -> None:
        weights = np.array(unit_weights(rows))
        handles = Data(
            np.arange(float(len(weights))), weight=weights, names={"value": rows.names()}
        )
        super().__init__(handles, family, structures, regularize)
        if structures is not None:
            detail = "With bounds, units or covariates, components share one sd. Remove structures."
            raise bad_option("structures", detail, "unsupported_combination")
        model = _resolved(rows, family)
        check_estimable(rows, model)
        self.given, self.regressor = rows, Regressor(rows, model, design_of(rows), Budget())
        self.model = UnitComponents(self.regressor.surface, self.regressor.sketch.shared)
        self.models = [self.model]

    @classmethod
    def serves(cls, family: Family | None, roles: Sequence[str]) -> bool:
        if not isinstance(family, Parametric | None):
            return False
        is_wrapped = family is not None and bool(family.truncation or family.estimates_nuisance)
        return is_wrapped or any(role in WRAPPING_ROLES for role in roles)

    @classmethod
    def screen(cls, data: Data, family: Family | None, missing: str) -> Mask | None:
        return complete_rows(data, family or Normal(), "refuse" if missing == "refuse" else "drop")

    def points(self, rows: Data) -> Floats:
        estimates = self.model.estimates.T[rows.value[:, 0].astype(np.intp)]
        points: Floats = (estimates - self.model.estimates[:, 0]) / self.model.widths
        return points

    def describe(self, model: ComponentModel, mixture: FiniteMixture) -> Mapping[str, Any]:
        regressor, (lower, upper) = self.regressor, bounds_of(self.given)
        family = regressor.surface.model_at(mixture.shared)
        estimates = zip(regressor.design.fixed, regressor.coefficients(mixture.shared), strict=True)
        variances = None
        if isinstance(family, LocationFamily) and family.variance:
            variances = np.full((len(mixture.masses), 1, 1), family.variance)
        return {
            "masses": mixture.masses,
            "atoms": from_link(regressor.surface.units, mixture.atoms),
            "model": family,
            "covariances": variances,
            "coefficients": tuple(
                Coefficient(**asdict(own), estimate=float(estimate)) for own, estimate in estimates
            ),
            "slopes": regressor.design.slopes,
            "units": None if self.given.unit is None else len(self.rows),
            "censored": float(self.given.frequencies[lower < upper].sum()),
        }

    @classmethod
    def check_saved(cls, saved: Description) -> None:
        model = saved.model
        require(isinstance(model, Parametric) and len(saved.names) == 1, "model", "has no law")
        assert isinstance(model, Parametric)
        require(not model.estimates_nuisance, "model", "does not give its parameters as numbers")
        space = model.space_with(saved.names, tuple(own.name for own in saved.slopes))
        shape = len(saved.masses), space.dimension
        require(saved.atoms.shape == shape, "atoms", f"is not {shape[0]} × {shape[1]}")
        require(not space.outside(saved.atoms).any(), "atoms", "lie outside the family's space")
        estimates = [own.estimate for own in saved.coefficients]
        require(np.isfinite(estimates).all(), "coefficients", "lack a finite estimate")

    @classmethod
    def restore(cls, saved: Description) -> tuple[ComponentModel, FiniteMixture]:
        return SavedComponents(saved), FiniteMixture(saved.masses, saved.atoms)

    def ceiling(self, budget: Budget) -> float | None:
        surface = self.regressor.surface
        if surface.size:
            return None
        half = budget.branch()
        half.deadline = (time.monotonic() + budget.deadline) / 2
        try:
            optimum = solve(surface.rows, surface.model, Options(), half)
        except FitError:
            return None
        return None if optimum.scope == "search" else optimum.objective + optimum.gap


def _resolved(rows: Data, family: Family | None) -> Parametric:
    """A finite mixture's likelihood is bounded in an sd that its components share."""
    model = family or Normal()
    assert isinstance(model, Parametric)
    if (
        isinstance(model, LocationFamily)
        and (model.sd, model.covariance, model.delta) == (None,) * 3
    ):
        return model if rows.se is not None else replace(model, sd="estimate")
    if not (model := model.resolve(rows)).is_resolved(rows):
        detail = "This kernel is only partly given. Give sd, or leave it out to have it estimated."
        raise bad_option("model", detail, "unsupported_combination")
    return model
