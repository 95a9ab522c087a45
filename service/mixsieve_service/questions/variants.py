"""Which task a request belongs to, and which of a task's variants suits a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mixsieve.errors import bad_option
from mixsieve_service.common.derived_columns import ONES, ROLES_OF_ONES
from mixsieve_service.common.wording import suggestion
from mixsieve_service.questions import vocabulary
from mixsieve_service.questions.catalogue import COMMON_SLOTS, TASKS
from mixsieve_service.questions.full_form import full_form
from mixsieve_service.questions.profiles import Profile
from mixsieve_service.questions.records import Request, Slot, Task, Variant, names_of
from mixsieve_service.questions.sentence import in_prose
from mixsieve_service.questions.values import is_category

# Fewer estimates say little of a share of zeros, and are mostly the studies of one question.
_FEWEST_FOR_A_NULL = 30


def task_named(name: str) -> Task:
    return full_form() if name == "custom" else TASKS[name]


def variant_named(task: Task, name: str) -> Variant:
    by_name = {variant.name: variant for variant in task.variants}
    if name not in by_name:
        raise bad_option("variant", f"There is no such variant. {suggestion(name, by_name)}")
    return by_name[name]


def recognised(request: Request) -> tuple[Task, Variant]:
    """The task that could have made this whole request. The full form can make any."""
    if request.get("kind") == "predict":
        return TASKS["score"], TASKS["score"].variants[0]
    for task in TASKS.values():
        for variant in task.variants:
            if _could_make(variant, request):
                return task, variant
    return full_form(), variant_named(full_form(), _family(request) or "normal")


def _family(request: Request) -> str | None:
    model = request.get("model")
    return None if model is None else str(model.get("family", "normal"))


def _could_make(variant: Variant, request: Request) -> bool:
    roles = {role: names_of(own) for role, own in request.get("columns", {}).items() if own}
    ones = _ones(roles)
    roles = {role: names for role, names in roles.items() if role not in ones}
    kind = request.get("kind", "fit")
    own, model = variant.request, request.get("model", {})
    if kind == "cluster" and model.get("shape") == "estimate" and "unit" not in roles:
        kind = "fit"  # As planning turns times without a subject into a clustering.
    return (
        kind == own.get("kind", "fit")
        and (_family(request) or "normal") == (variant.family or "normal")
        and bool(request.get("censored")) == bool(own.get("censored"))
        and ones == own.get("columns", {})
        and all(slot.role in roles for slot in variant.slots if slot.required)
        and all(_takes(variant.slot(role), names) for role, names in roles.items())
    )


def _ones(roles: Mapping[str, Any]) -> dict[str, str]:
    return {role: ONES for role in ROLES_OF_ONES if names_of(roles.get(role)) == [ONES]}


def _takes(slot: Slot | None, names: list[str]) -> bool:
    return slot is not None and (slot.several or slot.per_value or len(names) == 1)


def suited(task: Task, columns: Sequence[Profile], given: Request) -> Variant:
    """Among the variants that agree with what is given, the one that the columns point to."""
    roles = [role for role, own in given.get("columns", {}).items() if own]
    family = given.get("model", {}).get("family")
    possible = [each for each in task.variants if family in (None, each.family or "normal")]
    if not possible and task.name == "custom":
        return variant_named(task, str(family))
    possible = possible or list(task.variants)
    possible = [each for each in possible if all(map(each.slot, roles))] or possible
    hinted = "limits" if given.get("censored") else _hinted(task, columns)
    return next((each for each in possible if each.name == hinted), possible[0])


def _hinted(task: Task, columns: Sequence[Profile]) -> str | None:
    looks = {column.look for column in columns}
    measures = [column for column in columns if column.look == "measure"]
    has_counts = any(each.counts and each.called(vocabulary.COUNT) for each in measures)
    match task.name:
        case "groups" if sum(map(is_category, columns)) > 2 and all(m.few_codes for m in measures):
            return "categories"
        case "groups" if "exposure" in looks and len(measures) == 1 and has_counts:
            return "counts"
        case "effects" if "error" not in looks and any(
            column.called(vocabulary.Z_SCORE) for column in columns
        ):
            return "z"
        case "effects" if any(0 < each.rows < _FEWEST_FOR_A_NULL for each in measures):
            return "studies"
        case "rates" if "trials" in looks and "exposure" not in looks:
            is_table = any(c.words == ("value",) for c in columns) and len(columns) == 2
            named = any(c.look == "trials" and not c.called(vocabulary.TALLY) for c in columns)
            return "proportions" if named or not is_table else "counts"
        case "regression" if "trials" in looks and any(each.counts for each in measures):
            return "proportions"
        case "regression" if any(m.binary and m.called(vocabulary.YES_OR_NO) for m in measures):
            return "yes_no"
        case "regression" if has_counts or "exposure" in looks:
            return "counts"
        case "times" if any(column.censored for column in columns):
            return "limits"
        case "times" if "bound" in looks:
            return "ranges"
    return None


def scoring(fitted: Mapping[str, Any]) -> Variant:
    """New rows need the roles of the earlier fit, but not its frequencies."""
    (plain,) = TASKS["score"].variants
    slots, ones = [], _ones(fitted)
    for role, own in fitted.items():
        if role not in ("id", "weight", *ones):
            label = COMMON_SLOTS[role].label if role in COMMON_SLOTS else role.capitalize()
            names = tuple(names_of(own))
            meaning = f"In the earlier fit: {in_prose(names)}"
            slots.append(Slot(role, label, meaning, required=True, stands_for=names))
    return replace(plain, request=plain.request | {"columns": ones}, slots=(*slots, *plain.slots))
