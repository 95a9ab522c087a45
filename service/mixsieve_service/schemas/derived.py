"""Turns what the library declares into pydantic fields, so that the two cannot drift apart."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, create_model

Schema = TypeVar("Schema", bound=BaseModel)


class Derived(BaseModel):
    """Has fields that type checkers cannot see."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def json_type(annotation: Any, leaf: Callable[[Any], Any], length: Any = None) -> Any:
    """The annotation with lists of this `length` for sequences, and `leaf` applied to the rest.

    In `Annotated`, text is a description, and a type is what JSON has in place of the first.
    """
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        stated = [note for note in arguments[1:] if not isinstance(note, str)]
        return json_type(stated[0] if stated else arguments[0], leaf, length)
    if origin in (Union, UnionType):
        return reduce(operator.or_, (json_type(member, leaf, length) for member in arguments))
    if origin in (Sequence, tuple):
        return Annotated[list[json_type(arguments[0], leaf, length)], length]  # type: ignore[misc]
    if origin is Mapping:
        return dict[str, json_type(arguments[1], leaf, length)]  # type: ignore[misc]
    return leaf(annotation)


def in_words(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return in_words(arguments[-1])
    if origin in (Union, UnionType):
        return " or ".join(in_words(member) for member in arguments if member is not NoneType)
    if origin is Literal:
        return " or ".join(map(repr, arguments))
    if origin is not None:
        return "a matrix" if get_origin(arguments[0]) is origin else "a list"
    return {float: "a number", int: "an integer", bool: "a boolean", str: "text"}.get(
        annotation, "an object"
    )


def with_fields(fields: Mapping[str, Any]) -> Callable[[type[Schema]], type[Schema]]:
    """Add to a schema those of these (type, Field) pairs that it does not have."""

    def extend(schema: type[Schema]) -> type[Schema]:
        return create_model(
            schema.__name__,
            __base__=schema,
            __doc__=schema.__doc__,
            __module__=schema.__module__,
            **{name: field for name, field in fields.items() if name not in schema.model_fields},
        )

    return extend
