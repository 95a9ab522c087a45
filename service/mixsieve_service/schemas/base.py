"""Strict building blocks for requests, whose errors point at the field as it was sent."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from mixsieve.errors import MAX_FAULTS
from mixsieve_service.common.wording import listing, suggestion


def refusal(messages: Mapping[str, str]) -> ValidationError:
    """An error with one message for each named field of the object being validated."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("refused", "{message}", {"message": message}),
            loc=(field,),
            input=None,
        )
        for field, message in messages.items()
    ]
    return ValidationError.from_exception_data("request", details)


class Strict(BaseModel):
    """No unknown fields, no text or booleans as numbers, no NaN."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _suggest_known_fields(cls, given: Any) -> Any:
        if not isinstance(given, dict | cls):
            raise ValueError(f"Input should be an object with {listing(list(cls.model_fields))}")
        if isinstance(given, dict) and not given.keys() <= cls.model_fields.keys():
            unknown = [str(name) for name in given if name not in cls.model_fields][:MAX_FAULTS]
            raise refusal({name: f"Unknown field. {cls._advice(name)}" for name in unknown})
        return given

    @classmethod
    def _advice(cls, unknown: str) -> str:
        return suggestion(unknown, cls.model_fields)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


# JSON has one kind of number, so 1e8 and 3.0 are integers.
WHOLE = BeforeValidator(_whole)
Integer = Annotated[int, WHOLE]


def expecting(description: str) -> WrapValidator:
    """For a union: one message, in place of one for each alternative."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"Input should be {description}") from None

    return WrapValidator(validate)


def tagged(tag: str, members: Mapping[str, type[Strict]], default: str = "") -> Any:
    """The union of objects told apart by `tag`; keeps the tag's value out of error paths."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        if isinstance(value, Strict):
            return handler(value)
        if not isinstance(value, dict):
            example = f'{{"{tag}": "{next(iter(members))}"}}'
            raise ValueError(f"Input should be an object such as {example}")
        name = value.get(tag, default)
        if not isinstance(name, str) or name not in members:
            raise refusal({tag: f"Missing or unknown. {suggestion(str(name), members)}"})
        return members[name].model_validate({**value, tag: name})

    return Annotated[reduce(operator.or_, members.values()), WrapValidator(validate)]
