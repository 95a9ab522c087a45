"""The roles that columns play. `Data`'s keywords, the request, the flags and the form follow.

`mixsieve --help` reads this, so it imports nothing heavy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb
from typing import TYPE_CHECKING, Any, Literal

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
    # Whether its columns `may` hold text, or `always` hold labels. Text is coded by its level.
    text: Literal["never", "may", "always"] = "never"


def _role(description: str, **traits: Any) -> Any:
    return Role(description, **traits)


class Cells:
    """The roles that a model sees. In a `Data`, each name holds that role's cells."""

    value: "Floats" = _role("What is fitted; by default, all numbers", several=True, guessed=True)
    weight: "Floats | None" = _role("Frequencies, at least 0")
    se: "Floats | None" = _role("Standard errors", several=True, width=lambda p: p, guessed=True)
    correlation: "Floats | None" = _role(
        "The errors' correlations: upper triangle by rows", several=True, width=lambda p: comb(p, 2)
    )
    exposure: "Floats | None" = _role("What multiplies a count's rate", guessed=True)
    trials: "Floats | None" = _role("The number of trials behind a count", guessed=True)
    covariate: "Floats | None" = _role(
        "Predictors, numbers or text, with one coefficient for all rows", several=True, text="may"
    )
    slope: "Floats | None" = _role(
        "Predictors whose coefficients are mixed, as part of each atom", several=True, text="may"
    )
    unit: "Floats | None" = _role("Labels of the rows that share one atom", text="always")
    lower: "Floats | None" = _role("In place of value: its lower bound; open if empty")
    upper: "Floats | None" = _role("In place of value: its upper bound; open if empty")
    df: "Floats | None" = _role("The degrees of freedom of each row's standard error")
    event: "Floats | None" = _role("1 if the value was observed, 0 if it is right-censored")


DATA_ROLES = {name: role for name, role in vars(Cells).items() if isinstance(role, Role)}
# Labels stay with the table, as text. No model sees them.
LABEL_ROLES = {
    "id": Role("Labels, copied to the rows table as text", guessed=True),
    "group": Role("Each distinct text gets its own fit"),
}
ROLES = DATA_ROLES | LABEL_ROLES


def role_keywords(*but: str) -> dict[str, tuple[None, str]]:
    return {name: (None, role.description) for name, role in DATA_ROLES.items() if name not in but}
