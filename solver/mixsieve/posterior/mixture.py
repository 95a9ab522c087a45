"""A model together with a mixing distribution: all that answers about rows rest on."""

from dataclasses import dataclass
from typing import Annotated

from mixsieve.core.arrays import Floats, Matrix
from mixsieve.core.mixing import Mixing
from mixsieve.core.space import Space
from mixsieve.data import Data
from mixsieve.data.design import Coefficient, Design, Predictor
from mixsieve.families import Family
from mixsieve.families.parametric import Parametric


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Mixture:
    """A mixing distribution with `atoms` (k, p), sorted, and positive `masses` (k,)."""

    atoms: Annotated[Matrix, "Sorted; k × p, also when p is 1"]
    masses: Annotated[Floats, "Positive, summing to 1"]
    model: Annotated[Family, "Fully resolved, and valid in a new request"]
    names: Annotated[tuple[str, ...], "The value columns"]
    coefficients: Annotated[tuple[Coefficient, ...], "Of the covariates, on the link's scale"] = ()
    slopes: Annotated[tuple[Predictor, ...], "What the atoms' further coordinates multiply"] = ()

    @property
    def n_components(self) -> int:
        return len(self.masses)

    @property
    def mixing(self) -> Mixing:
        return Mixing(self.atoms, self.masses)

    @property
    def space(self) -> Space:
        if self.slopes and isinstance(self.model, Parametric):
            return self.model.space_with(self.names, tuple(each.name for each in self.slopes))
        return self.model.space(self.names)

    @property
    def design(self) -> Design:
        return Design(self.coefficients, self.slopes)

    def conditioned(self, rows: Data) -> Data:
        """Complete rows as `model` takes them, with the coefficients in an offset."""
        if not (self.coefficients or self.slopes) and rows.covariate is rows.slope is None:
            return rows
        return self.design.applied(rows, [each.estimate for each in self.coefficients])
