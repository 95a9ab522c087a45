"""The `model` and `support` of a request. Each schema is derived from its class in the library."""

import dataclasses
from functools import cache
from inspect import getdoc
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import ConfigDict, Field, create_model

from mixsieve.families import FAMILIES, Family
from mixsieve.problem.supports import SUPPORTS
from mixsieve_service.schemas.base import Integer, Strict, expecting, tagged
from mixsieve_service.schemas.derived import in_words, json_type

DEFAULT_FAMILY = "normal"


def _schema_of(record: type, title: str, traits: dict[str, Any], **fields: Any) -> type[Strict]:
    hints, length = get_type_hints(record, include_extras=True), Field(fail_fast=True)
    for field in dataclasses.fields(record):
        annotation = json_type(hints[field.name], _leaf, length)
        default = ... if field.default is dataclasses.MISSING else field.default
        fields[field.name] = (
            Annotated[annotation, expecting(in_words(hints[field.name]))],
            Field(default, description=field.metadata.get("description")),
        )
    summary, config = (getdoc(record) or "").split("\n\n")[0], ConfigDict(json_schema_extra=traits)
    return create_model(title, __base__=Strict, __doc__=summary, __config__=config, **fields)


@cache
def _leaf(kind: Any) -> Any:
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return _schema_of(kind, kind.__name__, {})
    return Integer if kind is int else kind


def _family_schema(family: type[Family]) -> type[Strict]:
    traits = {
        "x-roles": sorted(family.roles),
        "x-required_roles": sorted(family.required_roles),
        "x-atom_name": family.atom_name,
        "x-multivariate": family.multivariate,
    }
    tag = Literal[family.name], family.name if family.name == DEFAULT_FAMILY else ...
    return _schema_of(family, f"{family.__name__}Model", traits, family=tag)


MODEL_SCHEMAS = {name: _family_schema(family) for name, family in FAMILIES.items()}
SUPPORT_SCHEMAS = {
    name: _schema_of(support, f"{name.title()}Support", {}, type=Literal[name])
    for name, support in SUPPORTS.items()
}
Model = tagged("family", MODEL_SCHEMAS, DEFAULT_FAMILY)
Support = tagged("type", SUPPORT_SCHEMAS)
