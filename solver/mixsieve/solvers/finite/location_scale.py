"""What all normal and t component models share, whatever holds their covariances."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.families.covariance import error_correlations
from mixsieve.solvers.finite.model import NOTHING, ComponentModel, FiniteMixture
from mixsieve.solvers.finite.structures import FIRST_DF, MAX_DF, MIN_DF, Constraints

SINGULAR = "a covariance became singular"


@dataclass(frozen=True, eq=False)
class LocationScale(ComponentModel):
    """`df` is infinite for normal components, and None to estimate. A mixture's `shared` is [df].

    `spreads` (p,) are the columns' scales. With `imaginary_rows` no variance falls below `floors`
    (p,); without them, one that does is singular.
    """

    structure: str
    df: float | None
    spreads: Floats
    floors: Floats
    imaginary_rows: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "family", "normal" if self.df == math.inf else "student_t")

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints.of(self.structure)

    @abstractmethod
    def covariances(self, mixture: FiniteMixture) -> Floats:
        """(k, p, p); for t components, the scale matrices."""

    @abstractmethod
    def measure(self, rows: Data, mixture: FiniteMixture) -> tuple[Floats, Floats]:
        """Log densities and squared Mahalanobis distances, both (k, n)."""

    def parameters(self, mixture: FiniteMixture) -> int:
        k, p = mixture.atoms.shape
        count: int = k - 1 + k * p + self.constraints.parameters(k, p)
        return count + 1 if self.df is None else count

    def log_densities(self, rows: Data, mixture: FiniteMixture) -> Floats:
        return self.measure(rows, mixture)[0]

    def log_densities_at(
        self, distances: Floats, log_determinants: Floats, seen: Indices, mixture: FiniteMixture
    ) -> Floats:
        """(k, n) from squared `distances`, for rows of which so many cells were `seen`."""
        df = self.df_of(mixture)
        if df == math.inf:
            return np.asarray(-(seen * math.log(2 * math.pi) + log_determinants + distances) / 2)
        ratio = special.gammaln((df + seen) / 2) - special.gammaln(df / 2)
        decay = (df + seen) * np.log1p(distances / df)
        return np.asarray(ratio - (seen * math.log(df * math.pi) + log_determinants + decay) / 2)

    def in_columns(self, mixture: FiniteMixture) -> tuple["LocationScale", FiniteMixture]:
        """The same mixture with atoms in the value columns, and a model that can hold it."""
        return self, mixture

    def typicality(self, rows: Data, mixture: FiniteMixture) -> Floats:
        distances, df = self.measure(rows, mixture)[1], self.df_of(mixture)
        seen = np.isfinite(rows.value).sum(axis=1)
        if df == math.inf:
            return np.asarray(special.chdtrc(seen, distances))
        return np.asarray(special.fdtrc(seen, df, distances / seen))

    def draw(
        self, rows: Data, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Floats:
        noise = rng.standard_normal(rows.value.shape)
        for component, root in enumerate(np.linalg.cholesky(self.covariances(mixture))):
            noise[components == component] = noise[components == component] @ root.T
        if rows.se is not None:
            errors = rng.standard_normal(noise.shape)
            if rows.correlation is not None:
                errors = (np.linalg.cholesky(error_correlations(rows)) @ errors[..., None])[..., 0]
            noise += rows.se * errors
        if (df := self.df_of(mixture)) < math.inf:
            noise *= np.sqrt(df / rng.chisquare(df, (len(rows), 1)))
        return np.where(np.isnan(rows.value), np.nan, mixture.atoms[components] + noise)

    def coordinates(self, mixture: FiniteMixture) -> Floats:
        return np.concatenate([3 * mixture.masses, (mixture.atoms / self.spreads).ravel()])

    def bounded_df(self, df: float, rows: float) -> Floats:
        """A mixture's `shared`, for an estimate `df` and the fewest `rows` in a component.

        With under p / df rows, a t component gains without limit by shrinking onto one of them.
        """
        if df == math.inf:
            return NOTHING
        if self.df is None and self.imaginary_rows:
            df = min(max(df, 2 * len(self.spreads) / rows), MAX_DF)
        return np.array([df])

    def df_of(self, mixture: FiniteMixture | None) -> float:
        if self.df is not None:
            return self.df
        return FIRST_DF if mixture is None else min(max(mixture.shared.item(), MIN_DF), MAX_DF)
