"""What a task is made of, and what planning one gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Request = dict[str, Any]
TaskName = Literal["groups", "effects", "rates", "regression", "times", "tree", "score", "custom"]


@dataclass(frozen=True)
class Slot:
    """A role that a task asks a column for.

    With `per_value` it takes one for each value column, and with `stands_for` one in place of
    each of those columns of an earlier fit. Both go by position.
    """

    role: str
    label: str
    meaning: str
    required: bool = False
    several: bool = False
    per_value: bool = False
    stands_for: tuple[str, ...] = ()


@dataclass(frozen=True)
class Setting:
    """An option that matters to a task, by its dotted `field` in a request."""

    field: str
    label: str
    meaning: str


@dataclass(frozen=True)
class Variant:
    """A task for one kind of data. Its `request` lacks only the data and the columns."""

    name: str
    label: str
    meaning: str
    request: Request
    slots: tuple[Slot, ...]
    settings: tuple[Setting, ...] = ()

    @property
    def family(self) -> str | None:
        name: str | None = self.request.get("model", {}).get("family")
        return name

    def slot(self, role: str) -> Slot | None:
        return next((slot for slot in self.slots if slot.role == role), None)


@dataclass(frozen=True)
class Task:
    """A question that people come with. Its `example` is scored under `earlier_example`, if any."""

    name: TaskName
    title: str
    answers: str
    needs: str
    action: str
    example: str | None
    variants: tuple[Variant, ...]
    earlier_example: str | None = None


@dataclass(frozen=True)
class Choice:
    """An answer: merge `change` into the request, take `variant` if there is one, and plan anew."""

    label: str
    change: Request = field(default_factory=dict)
    variant: str | None = None


@dataclass(frozen=True)
class Question:
    """What the table leaves unclear. Giving the dotted `field` in the request settles it."""

    field: str
    text: str
    choices: tuple[Choice, ...] = ()


@dataclass(frozen=True)
class Unused:
    column: str
    reason: str


@dataclass(frozen=True)
class BadPlace:
    row: int | None
    column: str | None
    text: str


@dataclass(frozen=True)
class Objection:
    """A refusal in a form's words: the dotted `fields` at fault, the cells, and ways out."""

    text: str
    fields: tuple[str, ...] = ()
    cells: tuple[BadPlace, ...] = ()
    choices: tuple[Choice, ...] = ()


@dataclass(frozen=True)
class Plan:
    """What would be fitted. Send `request` only if there are no `questions` and no `objection`."""

    task: TaskName
    variant: Variant
    request: Request
    sentence: str
    questions: tuple[Question, ...] = ()
    unused: tuple[Unused, ...] = ()
    objection: Objection | None = None


def merged(request: Mapping[str, Any], change: Mapping[str, Any]) -> Request:
    """`request` with `change` laid over it, object by object."""
    both = dict(request)
    for name, value in change.items():
        is_nested = isinstance(value, Mapping) and isinstance(both.get(name), Mapping)
        both[name] = merged(both[name], value) if is_nested else value
    return both


def names_of(given: Any) -> list[str]:
    """A role's columns, which a request gives as nothing, one name or a list."""
    if given is None:
        return []
    return [str(name) for name in given] if isinstance(given, list) else [str(given)]
