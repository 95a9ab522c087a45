"""The driver for components that differ only in their atom: counts, durations, a given kernel.

Each such mixture is a mixing distribution, so the proved nonparametric fit bounds them all.
"""

import time
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mixsieve.core.arrays import LOG_FLOOR, Floats, Indices, Mask
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.errors import FitError, InputError, bad_option
from mixsieve.families import Family
from mixsieve.families.location import LocationFamily
from mixsieve.kernels import SmoothKernel
from mixsieve.problem.cell_checks import complete_rows
from mixsieve.problem.options import Options
from mixsieve.solvers.continuous.geometry import scoring_moves
from mixsieve.solvers.finite.driver import Description, Driver, require
from mixsieve.solvers.finite.model import EMPTY, ComponentModel, DegenerateError, FiniteMixture
from mixsieve.solvers.finite.principal import principal_axes
from mixsieve.solvers.finite.typicality import typicality
from mixsieve.solvers.nonparametric import solve

# Beyond this, a proof is seldom within reach, and the fit that it needs is slow.
MAX_PROVED_DIMENSION = 4
_FOR_EFFECTS = ("normal_scale", "unimodal")
_ROLES = {"value", "weight", "se", "correlation", "exposure", "trials"}
_HALVINGS = 20
_MAX_AXES = 20


class Atoms(ComponentModel):
    """The components of a resolved family, whose `atoms` are in the user's units."""

    structure = None

    def __init__(self, model: Family, columns: tuple[str, ...]) -> None:
        self.model, self.family, self.space = model, model.name, model.space(columns)
        self.kernel_of = lru_cache(maxsize=4)(model.kernel)

    def parameters(self, mixture: FiniteMixture) -> int:
        return mixture.atoms.size + len(mixture.masses) - 1

    def log_densities(self, rows: Data, mixture: FiniteMixture) -> Floats:
        if self.space.outside(mixture.atoms).any():
            raise DegenerateError("an atom left its space")
        kernel = self.kernel_of(rows)
        return kernel.log_likelihood(kernel.to_working(mixture.atoms)) + kernel.log_peak

    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        kernel, terms = self.kernel_of(rows), shares * rows.frequencies
        sizes = terms.sum(axis=1)
        if not sizes.min() > 0:
            raise DegenerateError(EMPTY)
        if (points := self.space.points) is not None:
            logs = np.maximum(kernel.log_likelihood(points), 1e3 * LOG_FLOOR)
            return FiniteMixture(sizes / sizes.sum(), points[(terms @ logs.T).argmax(axis=1)])
        smooth = kernel.smooth()
        if previous is None:
            atoms = (terms @ smooth.estimates.T / sizes[:, None]).clip(smooth.lower, smooth.upper)
        else:
            atoms = smooth.to_working(previous.atoms)
        atoms = smooth.to_original(_scored(smooth, atoms, terms))
        return FiniteMixture(sizes / sizes.sum(), atoms.clip(self.space.lower, self.space.upper))

    def draw(
        self, rows: Data, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Floats:
        return self.model.draw(mixture.atoms[components], rows, rng)

    def typicality(self, rows: Data, mixture: FiniteMixture) -> Floats:
        return typicality(self.model, rows, mixture.atoms)


def _scored(kernel: SmoothKernel, atoms: Floats, terms: Floats) -> Floats:
    """A step of Fisher scoring for each atom, shortened until its rows' likelihood does not fall.

    For normal, Poisson and binomial rows the full step is the exact M-step.
    """

    def heights(places: Floats) -> Floats:
        sums: Floats = np.where(terms > 0, kernel.log_likelihood(places) * terms, 0).sum(axis=1)
        return sums

    moves = scoring_moves(kernel.confined(atoms, kernel.expand(atoms, terms)))
    # An atom on a boundary could never leave it, so steps only ever approach one.
    moves = moves.clip(0.999 * (kernel.lower - atoms), 0.999 * (kernel.upper - atoms))
    before = heights(atoms)
    for _ in range(_HALVINGS):
        if not (fell := ~(heights(atoms + moves) >= before + 1e-12 * before)).any():
            break
        moves[fell] /= 2
    return np.where(fell[:, None], atoms, atoms + moves)


class FixedKernel(Driver):
    # A count, a duration, and no more successes than any row has trials, if it has some.
    any_value = 1.0

    def __init__(
        self, rows: Data, family: Family | None, structures: Sequence[str] | None, regularize: bool
    ) -> None:
        super().__init__(rows, family, structures, regularize)
        self.refuse_structures()
        assert family is not None, "normal and t compete with covariances of their own"
        resolved = family.resolve(rows)
        if not resolved.is_resolved(rows):
            detail = (
                "This kernel is only partly given. Give sd, or a covariance with a number as "
                "delta; or give none of them, to have the clusters' covariances estimated."
            )
            raise bad_option("model", detail, "unsupported_combination")
        self.model = Atoms(resolved, rows.names())
        self.models = [self.model]

    @classmethod
    def serves(cls, family: Family | None, roles: Sequence[str]) -> bool:
        is_plain = set(roles) <= _ROLES and getattr(family, "truncation", None) is None
        is_plain = is_plain and not getattr(family, "estimates_nuisance", False)
        return family is not None and family.name not in _FOR_EFFECTS and is_plain

    @classmethod
    def screen(cls, data: Data, family: Family | None, missing: str) -> Mask | None:
        assert family is not None
        if missing == "keep" and data.dimension > 1:
            detail = 'A given kernel cannot keep partial rows. Set missing to "drop".'
            raise bad_option("missing", detail, "unsupported_combination")
        return complete_rows(data, family, "refuse" if missing == "refuse" else "drop")

    def points(self, rows: Data) -> Floats:
        kernel = self.model.kernel_of(rows)
        if (columns := self.model.space.points) is not None:
            roots = np.sqrt(kernel.likelihood(columns)).T
            roots -= roots.mean(axis=0)
            return roots @ principal_axes(roots, min(_MAX_AXES, len(columns)))[1].T
        points = kernel.smooth().estimates.T
        # The root evens out the spread of counts.
        return np.sqrt(points) if self.model.model.discrete else points

    def describe(self, model: ComponentModel, mixture: FiniteMixture) -> Mapping[str, Any]:
        family = self.model.model
        described = {"masses": mixture.masses, "atoms": mixture.atoms, "model": family}
        if isinstance(family, LocationFamily) and (common := family.common_covariance) is not None:
            described["covariances"] = np.tile(common, (len(mixture.masses), 1, 1))
        return described

    @classmethod
    def check_saved(cls, saved: Description) -> None:
        space = saved.model.space(saved.names)
        shape = len(saved.masses), space.dimension
        require(saved.atoms.shape == shape, "atoms", f"is not {shape[0]} × {shape[1]}")
        require(not space.outside(saved.atoms).any(), "atoms", "lie outside the family's space")
        if isinstance(saved.model, LocationFamily):
            order = np.asarray(saved.model.common_covariance).shape
            require(order == (shape[1],) * 2, "model", "does not give the kernel's covariance")

    @classmethod
    def restore(cls, saved: Description) -> tuple[ComponentModel, FiniteMixture]:
        return Atoms(saved.model, saved.names), FiniteMixture(saved.masses, saved.atoms)

    def ceiling(self, budget: Budget) -> float | None:
        if self.model.space.dimension > MAX_PROVED_DIMENSION:
            return None
        half = budget.branch()
        half.deadline = (time.monotonic() + budget.deadline) / 2
        try:
            optimum = solve(self.rows, self.model.model, Options(), half)
        except (FitError, InputError):
            return None
        return None if optimum.scope == "search" else optimum.objective + optimum.gap
