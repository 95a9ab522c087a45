"""What a component family provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from mixsieve.core.arrays import Floats, Mask
from mixsieve.core.mixing import Mixing
from mixsieve.core.space import Space
from mixsieve.core.validation import LARGEST
from mixsieve.data import Data
from mixsieve.errors import Notice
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
    coarseness: ClassVar[float] = 1.0
    """By how much a calibration's nodes may be further apart, if posteriors are smooth anyway."""
    text_values: ClassVar[bool] = False
    """Whether its values are labels, which `Data` holds as the indices of their levels."""

    @abstractmethod
    def check(self, data: Data) -> None:
        """Refuse cells that this family cannot have. None is missing."""

    @abstractmethod
    def kernel(self, data: Data) -> Kernel:
        """The likelihood of checked rows, in their order."""

    @abstractmethod
    def estimates(self, data: Data) -> Floats:
        """(n, p) the atom that each row alone would choose."""

    @abstractmethod
    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> Floats:
        """Values like those of `data`, each from the component at that row's atom (n, p)."""

    def blank_rows(self, data: Data) -> Mask | None:
        """(n,) the rows whose cells are a code for "not measured", which `missing` may drop."""
        return None

    def resolve(self, data: Data) -> Self:
        """This model with every parameter that follows directly from the rows filled in."""
        return self

    def is_resolved(self, data: Data) -> bool:
        """Whether the kernel is known, with nothing left to learn or to cross-validate."""
        return True

    def space(self, columns: tuple[str, ...]) -> Space:
        """Where atoms live, for these value columns. By default each column has a coordinate."""
        return Space(columns if len(columns) > 1 else (self.atom_name,), *self.atom_range)

    def space_of(self, data: Data) -> Space:
        """`space` for these rows, whose slopes add coordinates."""
        return self.space(data.names())

    def wraps(self, data: Data) -> bool:
        """Whether the rows are censored, truncated, in units, or have predictors."""
        return False

    def objective(self, data: Data) -> Kernel:
        """What solvers maximise: `kernel`, and after its rows any that stand for the `penalty`."""
        return self.kernel(data)

    def penalty(self, mixing: Mixing) -> float:
        """What the objective adds to the log-likelihood."""
        return 0.0

    def data_support(self, data: Data) -> Floats:
        """(m, p) the candidate atoms when the data are the support."""
        return self.estimates(data)

    def unpenalised(self) -> Self:
        """The same likelihood, with no penalty."""
        return self

    def posterior(self, data: Data, atoms: Floats, shares: Floats) -> Posterior:
        """What to report of rows that belong to the `atoms` (k, p) with `shares` (k, n)."""
        return AtomPosterior(atoms, shares)

    def width(self, data: Data, column: int) -> float:
        """A typical row's spread about its atom in this column, if that is the same everywhere."""
        return 0.0

    def caveats(self, data: Data, mixing: Mixing) -> list[Notice]:
        """Warnings, special to this family, about the optimum over the whole space."""
        return []

    def check_support(self, data: Data, points: Floats, field: str) -> None:
        """Refuse candidate atoms (m, p) on which these rows cannot be fitted."""
        self.space(data.names()).check(points, field)

    def to_dict(self) -> dict[str, Any]:
        """The model as a request would give it."""
        parameters = {parameter.name: getattr(self, parameter.name) for parameter in fields(self)}
        given = {name: value for name, value in parameters.items() if value is not None}
        return {"family": self.name} | {name: np.array(x).tolist() for name, x in given.items()}
