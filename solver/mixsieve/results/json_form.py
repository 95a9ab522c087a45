"""Dataclasses to JSON and back. What comes back may have been edited, so every part is checked."""

import math
import types
import typing
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Any, Literal, TypeVar, cast, get_args, get_origin

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.validation import finite_array
from mixsieve.errors import Fault, InputError
from mixsieve.families import Family, family_from_dict

Record = TypeVar("Record")

_KINDS = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}


def to_json(value: Any) -> Any:
    """Dataclasses, tuples and arrays as strict JSON. A number that is not finite is null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, tuple | list):
        return [to_json(item) for item in value]
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Family):
        return value.to_dict()
    return {part.name: to_json(getattr(value, part.name)) for part in fields(value)}


def from_json(kind: type[Record], saved: object, field: str) -> Record:
    """The dataclass that `to_json` gave `saved` for. Unknown keys are ignored."""
    if not isinstance(saved, Mapping):
        raise malformed(field, "is not an object")
    values = {}
    for name, (annotation, required) in _annotations(cast(type, kind)).items():
        if name in saved:
            values[name] = _read(annotation, saved[name], f"{field}.{name}")
        elif required:
            raise malformed(f"{field}.{name}", "is missing")
    return kind(**values)


def malformed(field: str, complaint: str) -> InputError:
    detail = f"{field} {complaint}. Give the result of a fit as it was saved."
    return InputError("invalid_fit", detail, [Fault(detail, field=field)])


@cache
def _annotations(kind: Any) -> dict[str, tuple[Any, bool]]:
    """Each field's type, and whether it is required."""
    hints = typing.get_type_hints(kind)
    return {own.name: (hints[own.name], own.default is MISSING) for own in fields(kind)}


def _read(kind: Any, saved: Any, field: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if saved is None else _read(arguments[0], saved, field)
    if origin is Literal:
        if not isinstance(saved, str) or saved not in arguments:
            raise malformed(field, f"is not one of {', '.join(arguments)}")
        return saved
    if origin is tuple:
        if not isinstance(saved, list | tuple):
            raise malformed(field, "is not a list")
        return tuple(_read(arguments[0], x, f"{field}.{index}") for index, x in enumerate(saved))
    if origin is Mapping:
        if not isinstance(saved, Mapping):
            raise malformed(field, "is not an object")
        return {key: _read(arguments[1], item, f"{field}.{key:.60}") for key, item in saved.items()}
    if kind == Floats:
        return _read_array(saved, field)
    if kind is Family:
        return _read_family(saved, field)
    if isinstance(kind, type) and is_dataclass(kind):
        return from_json(kind, saved, field)
    return _read_scalar(kind, saved, field)


def _read_scalar(kind: type, saved: Any, field: str) -> Any:
    if kind is float and saved is None:
        return math.nan
    if kind is float and isinstance(saved, int | float) and not isinstance(saved, bool):
        if abs(saved) < 1.7e308:
            return float(saved)
    elif type(saved) is kind:
        return saved
    raise malformed(field, f"is not {_KINDS[kind]}")


def _read_array(saved: Any, field: str) -> Floats:
    try:
        return finite_array(field, saved, 3)
    except InputError:
        raise malformed(field, "is not a full array of finite numbers") from None


def _read_family(saved: Any, field: str) -> Family:
    if not isinstance(saved, Mapping) or "family" not in saved:
        raise malformed(field, "is not an object that names a family")
    try:
        return family_from_dict(saved)
    except InputError as error:
        raise malformed(field, f"is no valid model ({error.detail.rstrip('.')})") from None
