"""The request that starts a job."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import httpx
import orjson
from pydantic import AfterValidator, Field, TypeAdapter, WithJsonSchema, model_validator
from pydantic.fields import FieldInfo

from mixsieve.data.roles import ROLES
from mixsieve.problem.option_table import FITTING, KINDS, MAX_LIST_LENGTH, NONPARAMETRIC, OPTIONS
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.strict_json import parse_json
from mixsieve_service.schemas.base import Strict, expecting, refusal
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.schemas.derived import Derived, with_fields
from mixsieve_service.schemas.families import (
    DEFAULT_FAMILY,
    MODEL_SCHEMAS,
    SUPPORT_SCHEMAS,
    Model,
    Support,
)
from mixsieve_service.schemas.jobs import JobKind
from mixsieve_service.schemas.options import (
    Bootstrap,
    Columns,
    Posterior,
    PosteriorColumns,
    for_kinds,
    option_field,
)

MAX_NAME_LENGTH = 200

_Cell = float | str | bool | None
_Table = dict[str, list[_Cell]] | list[dict[str, _Cell]] | list[_Cell] | list[list[_Cell]]

# The table reader checks the cells, so that a fault is named by its row and column.
InlineData = Annotated[
    dict[str, Any] | list[Any],
    expecting("an object of columns, or a list of numbers, rows or objects"),
    WithJsonSchema(TypeAdapter(_Table).json_schema()),
]


def _storable(saved: str | dict[str, Any]) -> str | dict[str, Any]:
    try:
        orjson.dumps(saved)
    except orjson.JSONEncodeError as error:
        raise ValueError(f"This is not a result as the service gave it: {error}") from None
    return saved


SavedFit = Annotated[
    str | dict[str, Any],
    expecting("a job's id, or a saved result object"),
    AfterValidator(_storable),
]
Censored = Annotated[
    bool | Annotated[dict[str, str], Field(max_length=MAX_LIST_LENGTH)],
    expecting('true, false, or an object such as {"Undetermined": ">40"}'),
]
_GUESSED = ", ".join(name for name, role in ROLES.items() if role.guessed)
_NESTED: dict[str, list[type[Strict]]] = {
    "columns": [Columns],
    "model": list(MODEL_SCHEMAS.values()),
    "read": [ReadOptions],
    "posterior": [PosteriorColumns],
    "bootstrap": [Bootstrap],
}


def _postable(url: str) -> str:
    try:
        parts = httpx.URL(url)
        if parts.scheme in ("http", "https") and parts.host and 0 <= (parts.port or 0) < 2**16:
            return url
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise ValueError("Give a whole URL that starts with http:// or https://")


class Webhook(Strict):
    """Where the job's id and outcome are posted, signed as in Standard Webhooks."""

    url: Annotated[str, AfterValidator(_postable)] = Field(
        max_length=2000, description="On a host that the operator has listed"
    )
    secret: str | None = Field(
        default=None,
        pattern=r"^whsec_([A-Za-z0-9+/]{4}){8,21}([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$",
        description="`whsec_` and 24 to 64 bytes in base64. By default, see the job's `request`.",
    )


def _further_fields() -> Iterator[tuple[str, Any]]:
    """Their order is part of the stored fingerprints of idempotent requests."""
    yield "model", (Model, for_kinds(FITTING, MODEL_SCHEMAS[DEFAULT_FAMILY](), "The family"))
    anywhere = SUPPORT_SCHEMAS["continuous"].model_validate({"type": "continuous"})
    yield "support", (Support, for_kinds(NONPARAMETRIC, anywhere, "Where atoms may lie"))
    for name, option in OPTIONS.items():
        if name == "bootstrap":
            about = "`false` skips the rows table; an object adds columns to it"
            yield "posterior", (Posterior, Field(True, description=about))
            yield name, (Bootstrap | None, for_kinds(option.kinds, None, option.description))
        else:
            yield name, option_field(option)
    about = "For `predict`: a finished job's id, or its saved `result`"
    yield "fit", (SavedFit | None, for_kinds(("predict",), None, about))
    about = (
        "Reads values such as `<5`, `>100` and `6-8` as bounds. An object also gives words their "
        'meaning: {"Undetermined": ">40"}'
    )
    yield "censored", (Censored, for_kinds(tuple(KINDS), False, about))
    about = "Where to begin: a finished fit's id, its saved `result`, or `atoms` and `masses`"
    yield "start", (SavedFit | None, for_kinds(("fit",), None, about))
    about = "A label for lists and reports; by default the file's name"
    yield "name", (str | None, Field(None, max_length=MAX_NAME_LENGTH, description=about))
    yield "webhook", (Webhook | None, Field(None, description="Where to announce the outcome"))


@with_fields(dict(_further_fields()))
class JobRequest(Strict, Derived):
    """What to fit, and how. Only the data is required: `data`, `dataset` or an attached file."""

    kind: JobKind = Field(
        default="fit",
        description=" ".join(f"`{kind}`: {text}" for kind, (_, text) in KINDS.items()),
        json_schema_extra={"x-titles": {kind: list(words) for kind, words in KINDS.items()}},
    )
    data: InlineData | None = Field(
        default=None, description="A small table. Unnamed columns are called x1, x2, …"
    )
    dataset: str | None = Field(default=None, max_length=100, description="An upload's id")
    read: ReadOptions = Field(
        default=ReadOptions(), description="How to read the attached file or inline text"
    )
    columns: Columns | None = Field(
        default=None, description=f"Without it, columns named {_GUESSED} take those roles"
    )

    @classmethod
    def _advice(cls, unknown: str) -> str:
        for parent, schemas in _NESTED.items():
            if any(unknown in schema.model_fields for schema in schemas):
                return f'It belongs inside `{parent}`, as in {{"{parent}": {{"{unknown}": …}}}}'
        return super()._advice(unknown)

    @model_validator(mode="after")
    def _refuse_what_would_be_ignored(self) -> Self:
        faults = {
            name: f"This does not apply when `kind` is `{self.kind}`. Remove it, or change `kind`"
            for name, field in JobRequest.model_fields.items()
            if self.kind not in _kinds_of(field) and getattr(self, name) != field.default
        }
        if self.kind == "predict" and self.fit is None:
            faults["fit"] = "A prediction needs a finished job's id, or a saved result"
        if self.dataset is not None and self.data is not None:
            faults["dataset"] = "Give either `data` or `dataset`, not both"
        if self.dataset is not None and self.read != ReadOptions():
            faults["read"] = "A data set is read at upload. Give these as query parameters there"
        if faults:
            raise refusal(faults)
        return self

    def to_dict(self) -> dict[str, Any]:
        """The request as JSON values, from which `model_validate` gives it back."""
        return self.model_dump(exclude_unset=True)


def _kinds_of(field: FieldInfo) -> Any:
    extra = field.json_schema_extra
    return extra.get("x-kinds", KINDS) if isinstance(extra, dict) else KINDS


def parse_request(raw: bytes, limits: Limits) -> JobRequest:
    limits.check("max_inline_bytes", len(raw))
    return JobRequest.model_validate(parse_json(raw, limits))
