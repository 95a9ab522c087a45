"""Finds the driver for a family and its roles."""

from collections.abc import Sequence

from mixsieve.errors import bad_option
from mixsieve.families import Family
from mixsieve.solvers.finite.driver import Description, Driver
from mixsieve.solvers.finite.measurements import Measurements

DRIVERS: tuple[type[Driver], ...] = (Measurements,)


def driver_for(family: Family | None, roles: Sequence[str]) -> type[Driver]:
    if not isinstance(family, Family | None):
        raise bad_option("model", "Give a family, such as mixsieve.Normal(), or none.")
    for driver in DRIVERS:
        if driver.serves(family, roles):
            return driver
    detail = (
        f"Clusters cannot be built from this model of the family {family and family.name}. "
        "Use normal or student_t, without sd, covariance or delta."
    )
    raise bad_option("model", detail, "unsupported_combination")


def driver_of(saved: Description) -> type[Driver]:
    """The driver that described a mixture."""
    return driver_for(saved.model, ["value"])
