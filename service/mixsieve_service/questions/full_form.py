"""The expert's task: every family, with every role that it has."""

from functools import cache
from inspect import getdoc

from mixsieve.data.roles import ROLES
from mixsieve.families import FAMILIES, Family
from mixsieve_service.questions.records import Slot, Task, Variant

_OF_EVERY_FAMILY = ("value", "weight", "id", "group")


@cache
def full_form() -> Task:
    return Task(
        "custom",
        "The full form",
        "Any family, role and option, under the names that the API gives them.",
        "Any table",
        "Fit",
        "death_notices",
        tuple(map(_variant, FAMILIES.values())),
    )


def _variant(family: type[Family]) -> Variant:
    slots = tuple(
        Slot(
            name,
            name,
            "What is fitted" if name == "value" else role.description,
            required=name == "value" or name in family.required_roles,
            several=family.multivariate if name == "value" else role.several and name != "se",
            per_value=name == "se",
        )
        for name, role in ROLES.items()
        if name in (*family.roles, *_OF_EVERY_FAMILY)
    )
    kind = {"kind": "cluster"} if family.text_values else {}
    summary = (getdoc(family) or "").split("\n\n")[0]
    return Variant(
        family.name, family.name, summary, kind | {"model": {"family": family.name}}, slots
    )
