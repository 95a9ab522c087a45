"""The `model` of a request. Each family's schema is derived from its class in the library."""

import dataclasses
import operator
from functools import reduce
from inspect import getdoc
from typing import TYPE_CHECKING, Annotated, Any, Literal
from typing import get_type_hints as type_hints

from pydantic import ConfigDict, Field, create_model

from mixsieve.families import FAMILIES, Family
from mixsieve_service.schemas.base import Integer, Strict, expecting, tagged
from mixsieve_service.schemas.derived import in_words, json_type

DEFAULT_FAMILY = "normal"


def _schema_of(family: type[Family]) -> type[Strict]:
    hints = type_hints(family)
    tag = family.name if family.name == DEFAULT_FAMILY else ...
    fields: dict[str, Any] = {"family": (Literal[family.name], tag)}
    for field in dataclasses.fields(family):
        annotation = json_type(hints[field.name], lambda own: Integer if own is int else own)
        default = ... if field.default is dataclasses.MISSING else field.default
        fields[field.name] = (
            Annotated[annotation, expecting(in_words(hints[field.name]))],
            Field(default, description=field.metadata.get("description")),
        )
    traits = ("roles", "required_roles", "atom_name", "multivariate")
    return create_model(
        f"{family.__name__}Model",
        __base__=Strict,
        __doc__=(getdoc(family) or "").split("\n\n")[0],
        __config__=ConfigDict(
            json_schema_extra={f"x-{trait}": _plain(getattr(family, trait)) for trait in traits}
        ),
        **fields,
    )


def _plain(trait: Any) -> Any:
    return trait if isinstance(trait, str | bool) else sorted(trait)


MODEL_SCHEMAS = {name: _schema_of(family) for name, family in FAMILIES.items()}

if TYPE_CHECKING:
    Model = Strict
else:
    Model = Annotated[
        reduce(operator.or_, MODEL_SCHEMAS.values()),
        tagged("family", MODEL_SCHEMAS, DEFAULT_FAMILY),
    ]
