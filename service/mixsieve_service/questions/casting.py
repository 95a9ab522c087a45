"""The roles that have been given out so far, and the questions that are left."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mixsieve.data.roles import LABEL_ROLES
from mixsieve_service.common.derived_columns import NOT
from mixsieve_service.common.wording import name_key, quoted
from mixsieve_service.questions.profiles import Look, Profile
from mixsieve_service.questions.records import Choice, Question, Variant, names_of

_MOST_CHOICES = 8


class Casting:
    """A role that is `given`, even as none, is never suggested or asked for."""

    def __init__(
        self, variant: Variant, columns: Sequence[Profile], given: Mapping[str, Any]
    ) -> None:
        self.variant = variant
        self.columns = columns
        self.questions: list[Question] = []
        self._by_name = {name_key(each.name): each for each in columns}
        self._by_name |= {each.name: each for each in columns}
        settled = {**variant.request.get("columns", {}), **given}
        self.roles = {role: names_of(names) for role, names in settled.items()}

    def find(self, name: str) -> Profile | None:
        found = self._by_name.get(name) or self._by_name.get(name_key(name))
        return found or self._by_name.get(name.removeprefix(NOT))

    def cast_as(self, *roles: str) -> list[Profile]:
        names = (name for role in roles for name in self.roles.get(role, []))
        return [column for name in names if (column := self.find(name))]

    def is_open(self, role: str) -> bool:
        return role not in self.roles and self.variant.slot(role) is not None

    def free(self, *looks: Look) -> list[Profile]:
        """The columns without a role that have one of these looks, or any."""
        taken = {column.name for column in self.cast_as(*self.roles)}
        left = (column for column in self.columns if column.name not in taken)
        return [column for column in left if not looks or column.look in looks]

    def in_file_order(self, columns: Iterable[Profile]) -> list[Profile]:
        wanted = set(columns)
        return [column for column in self.columns if column in wanted]

    def fitted(self) -> list[Profile]:
        return self.cast_as(*(role for role in self.roles if role not in LABEL_ROLES))

    def give(self, role: str, columns: Iterable[Profile]) -> None:
        self.roles[role] = [column.name for column in columns]

    def ask(self, role: str, text: str, choices: Iterable[Choice] = ()) -> None:
        self.questions.append(Question(f"columns.{role}", text, tuple(choices)))

    def ask_which(self, role: str, candidates: Sequence[Profile], text: str = "") -> None:
        slot = self.variant.slot(role)
        assert slot is not None
        choices = [choose(quoted(each.name), role, [each]) for each in candidates[:_MOST_CHOICES]]
        if not slot.required:
            choices.append(choose("None", role, []))
        self.ask(role, text or f"Which column is “{slot.label}”? {slot.meaning}.", choices)

    def give_or_ask(self, role: str, likely: Sequence[Profile], others: Sequence[Profile]) -> None:
        """One `likely` column takes the role. Among several, or among `others`, the user picks."""
        slot = self.variant.slot(role)
        if len(likely) == 1:
            self.give(role, likely)
        elif likely or others or (slot and slot.required):
            self.ask_which(role, likely or others)


def choose(label: str, role: str, columns: Iterable[Profile], **more: list[str]) -> Choice:
    return Choice(label, {"columns": {role: [column.name for column in columns], **more}})
