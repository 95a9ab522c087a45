"""What a component model provides, so that the one EM, search and bootstrap can serve it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data

NOTHING: Floats = np.empty(0)
EMPTY = "a component lost all its rows"


class FiniteMixture(NamedTuple):
    """A model's parameters, as floats that EM may extrapolate.

    `masses` is (k,) and `atoms` (k, d). `scales` (k, ...) holds whatever else each component has,
    and `shared` what they have in common; the model gives both their meaning.
    """

    masses: Floats
    atoms: Floats
    scales: Floats = NOTHING
    shared: Floats = NOTHING

    def by_falling_mass(self) -> "FiniteMixture":
        order = np.lexsort([*self.atoms.T[::-1], -self.masses.round(9)])
        scales = self.scales[order] if len(self.scales) else self.scales
        return FiniteMixture(self.masses[order], self.atoms[order], scales, self.shared)


class Step(NamedTuple):
    """How well a mixture fits, and the mixture that is one EM step further.

    `doubt` is −Σ weight × log(the row's largest share): half of ICL's classification penalty.
    """

    loglik: float
    doubt: float
    following: FiniteMixture


class DegenerateError(ArithmeticError):
    """This start leads to no usable fit. The text is the `reason` in the comparison table."""


class ComponentModel(ABC):
    """One family with one structure. It keeps no rows: samples and replicates use it as well."""

    family: str
    structure: str | None

    @abstractmethod
    def parameters(self, mixture: FiniteMixture) -> int:
        """The number of free parameters, with the masses."""

    @abstractmethod
    def log_densities(self, rows: Data, mixture: FiniteMixture) -> Floats:
        """(k, n) of each row under each component, without the masses."""

    @abstractmethod
    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        """The M-step, for rows that belong to the components with `shares` (k, n).

        The shares do not include the rows' weights. `previous` gave them, or is None at a start,
        where a row's shares need not sum to 1.
        """

    @abstractmethod
    def draw(
        self, rows: Data, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Floats:
        """(n, p) a value for each of `rows`, given its other roles, from its component (n,)."""

    def borrowed(self, mixture: FiniteMixture) -> tuple[int, int]:
        """For a further component: the parameters that it must share, and those of its own."""
        return 0, 0

    def typicality(self, rows: Data, mixture: FiniteMixture) -> Floats:
        """(k, n) the share of each component that lies farther out than each row."""
        return np.full((len(mixture.masses), len(rows)), np.nan)

    def shares(self, rows: Data, mixture: FiniteMixture) -> tuple[Floats, Floats]:
        """The E-step: each row's probabilities of the components (k, n), and log density (n,)."""
        return share_out(self.log_densities(rows, mixture), mixture.masses)

    def step(self, rows: Data, mixture: FiniteMixture) -> Step:
        """One EM step. A model may override this with a faster way to the same numbers."""
        shares, log_density = self.shares(rows, mixture)
        loglik, doubt = totals(rows, shares, log_density)
        return Step(loglik, doubt, self.maximize(rows, shares, mixture))

    def coordinates(self, mixture: FiniteMixture) -> Floats:
        """Parameters of comparable size in one vector, by which EM measures its steps."""
        return np.concatenate([mixture.masses, mixture.atoms.ravel()])


def share_out(log_densities: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Shares (k, n) and log densities (n,). A row that no component can give has no shares."""
    shares = log_densities + np.log(masses)[:, None]
    largest = np.maximum(shares.max(axis=0), np.finfo(float).min)
    shares -= largest
    density = np.exp(shares, out=shares).sum(axis=0)
    shares /= np.maximum(density, 1)
    return shares, np.log(density) + largest


def totals(rows: Data, shares: Floats, log_density: Floats) -> tuple[float, float]:
    """The log-likelihood and the doubt, as in `Step`."""
    weights = rows.frequencies
    return float(weights @ log_density), float(-weights @ np.log(shares.max(axis=0)))


def contiguous(rows: Data) -> Data:
    """With weights, and every role in a plain writable array, as every model may assume."""
    roles = {role: getattr(rows, role) for role, _ in rows.roles()} | {"weight": rows.frequencies}
    plain = {role: np.require(cells, float, ["C", "W"]) for role, cells in roles.items()}
    return rows.replace(**plain)
