"""What a component family provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.core.validation import LARGEST
from mixsieve.data import Data
from mixsieve.errors import Notice, bad_option
from mixsieve.families.posterior import AtomPosterior, Posterior
from mixsieve.kernels import Kernel


@dataclass(frozen=True, kw_only=True)
class Family(ABC):
    """A component distribution. Its fields are the parameters of a request's `model`."""

    name: ClassVar[str]
    atom_name: ClassVar[str]
    atom_range: ClassVar[tuple[float, float]] = (-LARGEST, LARGEST)
    roles: ClassVar[tuple[str, ...]] = ()
    """The roles that it understands, beside `value` and `weight`."""
    required_roles: ClassVar[tuple[str, ...]] = ()
    discrete: ClassVar[bool] = False
    multivariate: ClassVar[bool] = False

    @abstractmethod
    def check(self, data: Data) -> None:
        """Refuse cells that this family cannot have. None is missing."""

    @abstractmethod
    def kernel(self, data: Data) -> Kernel:
        """The likelihood of checked rows, in their order. A penalty may add rows at the end."""

    @abstractmethod
    def estimates(self, data: Data) -> Floats:
        """(n, p) the atom that each row alone would choose."""

    @abstractmethod
    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        """(n, p) a value for each row of `data`, from the component at that row's atom (n, p)."""

    def resolve(self, data: Data) -> Self:
        """This model with every parameter that follows directly from the rows filled in."""
        return self

    def finite_space(self, data: Data) -> Floats | None:
        """(m, p) every possible atom, if there are finitely many."""
        return None

    def penalty(self, mixing: Mixing) -> float:
        """What the kernel's extra rows add to the log-likelihood."""
        return 0.0

    def unpenalised(self) -> Self:
        """The same likelihood, with no penalty."""
        return self

    def posterior(self, data: Data, atoms: Floats, shares: Floats) -> Posterior:
        """What to report of rows that belong to the `atoms` (k, p) with `shares` (k, n)."""
        return AtomPosterior(atoms, shares)

    def caveats(self, data: Data, mixing: Mixing) -> list[Notice]:
        """Warnings, special to this family, about the optimum over the whole space."""
        return []

    def check_atoms(self, atoms: Floats, field: str) -> None:
        """Refuse candidate atoms (m, p) that lie outside the parameter space."""
        low, high = self.atom_range
        for stray in atoms[(atoms < low) | (atoms > high)][:1]:
            detail = (
                f"{field} includes {stray:g}, which is no {self.atom_name} of the family "
                f"{self.name}. Keep between {low:g} and {high:g}."
            )
            raise bad_option(field, detail)

    def to_dict(self) -> dict[str, Any]:
        """The model as a request would give it."""
        parameters = {parameter.name: getattr(self, parameter.name) for parameter in fields(self)}
        given = {name: value for name, value in parameters.items() if value is not None}
        return {"family": self.name} | {name: np.array(x).tolist() for name, x in given.items()}
