"""Errors as RFC 9457 problem documents."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus
from itertools import islice
from typing import Any, Self

from pydantic import BaseModel, Field, ValidationError

from mixsieve.errors import MAX_FAULTS, Fault, MixsieveError
from mixsieve_service.common.limits import LimitError
from mixsieve_service.common.refusal import Refusal
from mixsieve_service.common.wording import shorten


def _is_none(value: object) -> bool:
    return value is None


class ProblemItem(BaseModel):
    """One thing wrong: a request field by its `pointer`, or a cell by `row` and `column`."""

    detail: str
    pointer: str | None = Field(
        default=None, exclude_if=_is_none, description="A JSON Pointer into the request"
    )
    row: int | None = Field(
        default=None, exclude_if=_is_none, description="From 1; the header is not a row"
    )
    column: str | None = Field(default=None, exclude_if=_is_none)


class Problem(BaseModel):
    """What is wrong, and what to do about it."""

    type: str = Field(description="A URI that names the kind of problem")
    title: str
    status: int
    detail: str = Field(description="For people; the wording may change")
    code: str = Field(description="For programs; stable")
    errors: list[ProblemItem] = Field(description=f"At most {MAX_FAULTS} of the places at fault")

    @classmethod
    def of(cls, status: int, code: str, detail: str, errors: Iterable[ProblemItem] = ()) -> Self:
        return cls(
            type=f"urn:mixsieve:problem:{code}",
            title=HTTPStatus(status).phrase,
            status=status,
            detail=detail,
            code=code,
            errors=list(errors),
        )

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump()


def problem_from(error: MixsieveError | ValidationError) -> Problem:
    if isinstance(error, ValidationError):
        return problem_from_validation(error.errors(include_url=False, include_input=False))
    status = error.status if isinstance(error, LimitError | Refusal) else 422
    return Problem.of(status, error.code, error.detail, map(_item_from_fault, error.faults))


def problem_from_validation(errors: Iterable[Mapping[str, Any]]) -> Problem:
    """The problem for pydantic's list of errors."""
    items = [_item_from_validation(error) for error in islice(errors, MAX_FAULTS)]
    others = f" ({len(items) - 1} more in `errors`)" if len(items) > 1 else ""
    return Problem.of(422, "invalid_request", items[0].detail + others, items)


def _item_from_fault(fault: Fault) -> ProblemItem:
    pointer = _pointer(fault.field.split(".")) if fault.field else None
    return ProblemItem(detail=fault.detail, pointer=pointer, row=fault.row, column=fault.column)


def _item_from_validation(error: Mapping[str, Any]) -> ProblemItem:
    path = [shorten(str(part)) for part in error["loc"]]
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "missing":
        message = "This field is required"
    detail = f"{'.'.join(path) or 'request'}: {message.rstrip('.')}."
    return ProblemItem(detail=detail.replace("?.", "?"), pointer=_pointer(path))


def _pointer(path: Iterable[str]) -> str:
    return "".join("/" + part.replace("~", "~0").replace("/", "~1") for part in path)
