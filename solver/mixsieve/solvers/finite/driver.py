"""What one kind of data brings to model building: its checks, its models, and their description."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple

from mixsieve.core.arrays import Floats, Mask, Matrix
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.data.design import Coefficient, Predictor
from mixsieve.errors import Notice, bad_option
from mixsieve.families import Family
from mixsieve.problem.option_table import Transform
from mixsieve.solvers.finite.model import ComponentModel, FiniteMixture

_Matrices = tuple[tuple[tuple[float, ...], ...], ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Description:
    """A finite mixture as users see it. Its components are in the order of falling mass."""

    masses: Annotated[Floats, "Falling, and summing to 1"]
    atoms: Annotated[Matrix, "The components' centres; k × p"]
    model: Annotated[Family, "The family that won; `df` is one number"]
    structure: Annotated[str | None, "The covariance structure that won"] = None
    covariances: Annotated[
        Annotated[Floats, _Matrices] | None, "k × p × p; scale matrices for `student_t`"
    ] = None
    loadings: Annotated[
        Annotated[Floats, _Matrices] | None,
        "k × q × p, for low-rank structures; the rest of a covariance is diagonal",
    ] = None
    probabilities: Annotated[
        Mapping[str, Mapping[str, Floats]] | None,
        "For `categorical`: by column and level, one for each component",
    ] = None
    slopes: Annotated[tuple[Predictor, ...], "What the atoms' further coordinates multiply"] = ()
    coefficients: Annotated[tuple[Coefficient, ...], "Shared by all; without intervals"] = ()
    units: Annotated[int | None, "Their number, if rows have the role `unit`"] = None
    censored: Annotated[
        float | None, "The weight known only within bounds; null unless rows could have them"
    ] = None
    names: Annotated[tuple[str, ...], "The value columns"]
    transform: Annotated[Transform | None, "The result is in these units of the values"] = None


class Unsupported(NamedTuple):
    """A model that the data cannot bear at any number of components."""

    family: str
    structure: str | None
    reason: str


class Driver(ABC):
    """The models for some `rows`: checked, distinct, with weights, and in a fixed order.

    Raises:
        InputError: no model suits the rows, or `structures` are not this driver's.
    """

    continuous: ClassVar[bool] = False
    """Whether a dip in the density of `points` means something, so that modes can be told."""

    has_centres: ClassVar[bool] = True
    """Whether atoms can be averaged, so that the rows table has their posterior."""

    wraps: ClassVar[bool] = False
    """Whether it takes bounds, units and covariates. Its `rows` then stand for units."""

    any_value: ClassVar[float] = 0.0
    """A value that `screen` accepts, whatever the other roles say."""

    models: Sequence[ComponentModel]
    """The competitors, simplest first: the first of equals wins."""
    scouts: Sequence[ComponentModel] = ()
    """A few unlike models that try every start for the others. They need not compete."""
    stand_ins: Sequence[ComponentModel] = ()
    """Cheap models of the `points` themselves, which sift the starts if the scouts are slow."""
    unsupported: Sequence[Unsupported] = ()
    warnings: Sequence[Notice] = ()
    least_rows: float = 0.0
    """A mixture with a component of fewer rows is chosen only if there is no other."""

    def __init__(
        self, rows: Data, family: Family | None, structures: Sequence[str] | None, regularize: bool
    ) -> None:
        self.rows, self.family = rows, family
        self.structures, self.regularize = structures, regularize

    @classmethod
    @abstractmethod
    def serves(cls, family: Family | None, roles: Sequence[str]) -> bool:
        """Whether it is for this family (None if the user named none) and these roles."""

    @classmethod
    @abstractmethod
    def screen(cls, data: Data, family: Family | None, missing: str) -> Mask | None:
        """Refuse bad cells. Returns (n,) the rows that count, or None if all do."""

    @abstractmethod
    def points(self, rows: Data) -> Floats:
        """(n, d) finite coordinates of like scale, d ≤ about 30, in which starts are sought."""

    @abstractmethod
    def describe(self, model: ComponentModel, mixture: FiniteMixture) -> Mapping[str, Any]:
        """The fields of a `Description`, all but `names`."""

    @classmethod
    @abstractmethod
    def check_saved(cls, saved: Description) -> None:
        """Refuse an edited description from which `restore` could not give a mixture."""

    @classmethod
    @abstractmethod
    def restore(cls, saved: Description) -> tuple[ComponentModel, FiniteMixture]:
        """The inverse of `describe`, good for all but fitting."""

    def refuse_structures(self) -> None:
        if self.structures is not None:
            detail = "These components have no covariance to estimate. Remove structures."
            raise bad_option("structures", detail, "unsupported_combination")

    def ceiling(self, budget: Budget) -> float | None:
        """A proved bound on the log-likelihood of every mixture of these components, if any.

        With one, each further component must cost its atom and its mass, and nothing else.
        """
        return None


def require(holds: object, field: str, complaint: str) -> None:
    """Refuse a saved clustering of which this is not true."""
    if not holds:
        detail = f"fit.{field} {complaint}. Give the result as it was saved."
        raise bad_option(f"fit.{field}", detail, "invalid_fit")
