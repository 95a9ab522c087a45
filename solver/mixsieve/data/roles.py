"""The roles that columns play. `Data`'s keywords, the request, the flags and the form follow.

`mixsieve --help` reads this, so it imports nothing heavy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, get_args

if TYPE_CHECKING:
    from mixsieve.core.arrays import Floats


@dataclass(frozen=True)
class Role:
    description: str
    # A role of several columns is a matrix, and any other a vector.
    several: bool = False
    # The number of its columns beside p value columns, unless any number will do.
    width: Callable[[int], int] | None = None
    # Whether a column of this name takes the role when a request names none.
    guessed: bool = False


class Cells:
    """The roles that a model sees, as `Data` holds them."""

    value: Annotated[
        "Floats", Role("What is fitted; by default every numeric column left", True, guessed=True)
    ]
    weight: Annotated["Floats | None", Role("Frequencies, at least 0")]
    se: Annotated[
        "Floats | None",
        Role("Standard errors, one per value column", True, lambda p: p, guessed=True),
    ]
    correlation: Annotated[
        "Floats | None",
        Role("The errors' correlations: upper triangle by rows", True, lambda p: p * (p - 1) // 2),
    ]
    exposure: Annotated["Floats | None", Role("What multiplies a count's rate", guessed=True)]
    trials: Annotated["Floats | None", Role("The number of trials behind a count", guessed=True)]


DATA_ROLES: dict[str, Role] = {
    name: get_args(annotation)[1] for name, annotation in Cells.__annotations__.items()
}
# Labels stay with the table, as text. No model sees them.
LABEL_ROLES = {
    "id": Role("Labels, copied to the rows table as text", guessed=True),
    "group": Role("Each distinct text gets its own fit"),
}
ROLES = DATA_ROLES | LABEL_ROLES
