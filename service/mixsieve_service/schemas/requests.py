"""The request that starts a job."""

from typing import Annotated, Any, Literal, Self

import orjson
from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from mixsieve_service.common.limits import Limits
from mixsieve_service.common.strict_json import parse_json
from mixsieve_service.schemas.base import WHOLE, Strict, expecting, refusal
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.schemas.families import DEFAULT_FAMILY, MODEL_SCHEMAS, Model
from mixsieve_service.schemas.jobs import JobKind
from mixsieve_service.schemas.options import (
    Bootstrap,
    Columns,
    ContinuousSupport,
    Posterior,
    PosteriorColumns,
    Support,
)

_CELL = {"type": ["number", "string", "boolean", "null"]}
_CELLS = {"type": "array", "items": _CELL}

# The table reader checks the cells, so that a fault is named by its row and column.
InlineData = Annotated[
    dict[str, Any] | list[Any],
    expecting("an object of columns, or a list of numbers, rows or objects"),
    WithJsonSchema(
        {
            "anyOf": [
                {"title": "Columns", "type": "object", "additionalProperties": _CELLS},
                {
                    "title": "Objects",
                    "type": "array",
                    "items": {"type": "object", "additionalProperties": _CELL},
                },
                {"title": "Numbers", **_CELLS},
                {"title": "Rows", "type": "array", "items": _CELLS},
            ]
        }
    ),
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
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=10**15), WHOLE]

_NOT_FOR_KIND = {
    "fit": ("deltas", "fit"),
    "path": ("refine", "components", "bootstrap", "fit"),
    "predict": (
        *("model", "support", "algorithm", "tolerance", "proof_budget", "max_iterations"),
        *("time_limit", "refine", "components", "bootstrap", "seed", "deltas"),
    ),
}
_NESTED: dict[str, list[type[Strict]]] = {
    "columns": [Columns],
    "model": list(MODEL_SCHEMAS.values()),
    "read": [ReadOptions],
    "posterior": [PosteriorColumns],
    "bootstrap": [Bootstrap],
}


class JobRequest(Strict):
    """What to fit, and how. Only the data is required: `data`, `dataset` or an attached file."""

    kind: JobKind = Field(
        default="fit",
        description="`fit` one mixture, a `path` of them as the kernel narrows, or `predict` new "
        "rows under an earlier fit",
    )
    data: InlineData | None = Field(
        default=None, description="A small table. Unnamed columns are called x1, x2, …"
    )
    dataset: str | None = Field(default=None, max_length=100, description="An upload's id")
    read: ReadOptions = Field(
        default=ReadOptions(), description="How to read the attached file or inline text"
    )
    columns: Columns | None = Field(
        default=None,
        description="Without it, columns named value, se, exposure, trials and id take those roles",
    )
    model: Model = Field(
        default=MODEL_SCHEMAS[DEFAULT_FAMILY](), description="The family of the components"
    )
    support: Support = Field(
        default=ContinuousSupport(type="continuous"), description="Where atoms may lie"
    )
    algorithm: Literal["auto", "penalized_dual", "em", "newton"] = Field(
        default="auto", description="The solver for the masses; `auto` takes the fastest"
    )
    tolerance: Positive = Field(
        default=0.005, description="Stop when at most this much log-likelihood is left to gain"
    )
    proof_budget: Annotated[int, Field(ge=0, le=10**15), WHOLE] | None = Field(
        default=None, description="Kernel evaluations for a proof in more than one dimension"
    )
    max_iterations: Count | None = Field(
        default=None, description="After this many steps, return the best fit so far"
    )
    time_limit: Positive | None = Field(
        default=None, description="After this many seconds, return the best fit so far"
    )
    refine: Literal["none", "atoms", "atoms_and_covariance"] = Field(
        default="none", description="What EM may move after the nonparametric fit"
    )
    components: Count | None = Field(
        default=None, description="Reduce the nonparametric fit to this many components"
    )
    missing: Literal["refuse", "drop"] = Field(
        default="refuse",
        description="For rows with a missing cell. Dropped ones stay in the rows table, marked.",
    )
    posterior: Posterior = Field(
        default=True, description="`false` skips the rows table; an object adds columns to it"
    )
    bootstrap: Bootstrap | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63), WHOLE] = Field(
        default=0, description="For folds and resampling"
    )
    deltas: Annotated[list[Positive], Field(min_length=1, max_length=200)] | None = Field(
        default=None, description="For a `path`: the multiples of the covariance to fit"
    )
    fit: SavedFit | None = Field(
        default=None, description="For `predict`: a finished job's id, or its saved `result`"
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
            for name in _NOT_FOR_KIND[self.kind]
            if getattr(self, name) != JobRequest.model_fields[name].default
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


def parse_request(raw: bytes, limits: Limits) -> JobRequest:
    limits.check("max_inline_bytes", len(raw))
    return JobRequest.model_validate(parse_json(raw, limits))
