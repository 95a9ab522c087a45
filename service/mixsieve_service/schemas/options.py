"""The parts of a request: options, roles, and what to compute beyond the fit."""

import math
from functools import partial
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from mixsieve.data.roles import ROLES, Role
from mixsieve.problem.option_table import MAX_LIST_LENGTH, OPTIONS, Option, Prior
from mixsieve.problem.options import bounds, check_item
from mixsieve_service.schemas.base import WHOLE, Strict, expecting
from mixsieve_service.schemas.derived import Derived, in_words, json_type, with_fields
from mixsieve_service.schemas.families import SUPPORT_SCHEMAS

Names = Annotated[
    str | Annotated[list[str], Field(min_length=1)], expecting("a column's name, or a list of them")
]
# Released under these names.
ContinuousSupport, DataSupport, GridSupport, PointsSupport = SUPPORT_SCHEMAS.values()


def _item_type(option: Option, annotation: Any) -> Any:
    """A number's range is checked by the library, and only documented here."""
    if annotation not in (int, float):
        return annotation
    low, high = bounds(option)
    limits = {"minimum": low} if high == math.inf else {"minimum": low, "maximum": high}
    # A stored request holds 64-bit integers.
    plain = Annotated[int, Field(lt=2**63), WHOLE] if annotation is int else float
    in_range = AfterValidator(partial(check_item, option, "It"))
    return Annotated[plain, in_range, Field(json_schema_extra=limits)]


def option_field(option: Option) -> tuple[Any, Any]:
    length = Field(min_length=1, max_length=MAX_LIST_LENGTH)
    annotation = json_type(option.annotation, partial(_item_type, option), length)
    if option.is_list and option.item in get_args(option.annotation):
        annotation = Annotated[annotation, expecting(in_words(option.annotation))]
    return annotation, for_kinds(option.kinds, option.default, option.description)


def for_kinds(kinds: tuple[str, ...], default: Any, description: str) -> Any:
    """A field that the other kinds refuse."""
    return Field(default, description=description, json_schema_extra={"x-kinds": list(kinds)})


def _role_field(role: Role) -> tuple[Any, Any]:
    field = Field(None, description=role.description, json_schema_extra={"x-guessed": role.guessed})
    return (Names | None if role.several else str | None), field


@with_fields({name: _role_field(role) for name, role in ROLES.items()})
class Columns(Strict, Derived):
    """Which column plays which role. Letter case and spaces around a name do not matter."""


class PosteriorColumns(Strict):
    """More columns for the rows table."""

    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=[], max_length=50, description="Levels of posterior quantiles"
    )
    thresholds: list[float] = Field(
        default=[], max_length=50, description="Gives the posterior probability of exceeding each"
    )
    memberships: bool = Field(default=False, description="Adds each cluster's probability")
    prior: Prior = Field(
        default="calibrated",
        description="Whether intervals allow for the fit's uncertainty, or take its atoms as exact",
    )


def _switch_or_columns(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict):
        return PosteriorColumns.model_validate(value)
    if not isinstance(value, bool | PosteriorColumns):
        raise ValueError("Input should be true, false, or an object with quantiles or thresholds")
    return handler(value)


Posterior = Annotated[bool | PosteriorColumns, WrapValidator(_switch_or_columns)]


@with_fields({"replicates": _item_type(OPTIONS["bootstrap"], int)})
class Bootstrap(Strict, Derived):
    """Refits on resampled rows, to show the uncertainty of the mixing distribution."""
