"""Finds the driver for a family and its roles."""

from collections.abc import Sequence

from mixsieve.errors import bad_option
from mixsieve.families import Family
from mixsieve.solvers.finite.classes import LatentClasses
from mixsieve.solvers.finite.driver import Description, Driver
from mixsieve.solvers.finite.fixed_kernel import FixedKernel
from mixsieve.solvers.finite.lines import RegressionLines
from mixsieve.solvers.finite.measurements import Measurements
from mixsieve.solvers.finite.wrapped import WrappedRows

DRIVERS: tuple[type[Driver], ...] = (
    Measurements,
    RegressionLines,
    LatentClasses,
    FixedKernel,
    WrappedRows,
)


def driver_for(family: Family | None, roles: Sequence[str]) -> type[Driver]:
    if not isinstance(family, Family | None):
        raise bad_option("model", "Give a family, such as mixsieve.Normal(), or none.")
    for driver in DRIVERS:
        if driver.serves(family, roles):
            return driver
    detail = (
        f"Clusters cannot be built from the family {family.name if family else 'normal'} with the "
        f"roles {', '.join(roles)}. Use a plain fit, another family, or fewer roles."
    )
    raise bad_option("model", detail, "unsupported_combination")


def driver_of(saved: Description) -> type[Driver]:
    """The driver that described a mixture."""
    if saved.censored is not None:
        return WrappedRows
    return driver_for(saved.model, ["value", "slope"] if saved.slopes else ["value"])
