"""A model together with a mixing distribution: all that answers about rows rest on."""

from dataclasses import dataclass
from typing import Annotated

from mixsieve.core.arrays import Floats, Matrix
from mixsieve.core.mixing import Mixing
from mixsieve.core.space import Space
from mixsieve.families import Family


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Mixture:
    """A mixing distribution with `atoms` (k, p), sorted, and positive `masses` (k,)."""

    atoms: Annotated[Matrix, "Sorted; k × p, also when p is 1"]
    masses: Annotated[Floats, "Positive, summing to 1"]
    model: Annotated[Family, "Fully resolved, and valid in a new request"]
    names: Annotated[tuple[str, ...], "The value columns"]

    @property
    def n_components(self) -> int:
        return len(self.masses)

    @property
    def mixing(self) -> Mixing:
        return Mixing(self.atoms, self.masses)

    @property
    def space(self) -> Space:
        return self.model.space(self.names)
