"""A task, a table and what the user has settled so far become a plan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mixsieve.data.roles import ROLES
from mixsieve.errors import bad_option
from mixsieve_service.common.wording import quoted
from mixsieve_service.questions.casting import Casting
from mixsieve_service.questions.cells import cell_questions
from mixsieve_service.questions.profiles import REASONS, profiles_of
from mixsieve_service.questions.records import (
    Plan,
    Question,
    Request,
    TaskName,
    Unused,
    Variant,
    merged,
    names_of,
)
from mixsieve_service.questions.sentence import describe, in_prose
from mixsieve_service.questions.suggestions import suggest_roles
from mixsieve_service.questions.variants import (
    recognised,
    scoring,
    suited,
    task_named,
    variant_named,
)
from mixsieve_service.tables.table import Table

# A task's own bootstrap is left off where it would turn seconds into minutes.
_MOST_ROWS_RESAMPLED = 2000


def plan(
    task: TaskName | None,
    table: Table | None,
    given: Request | None = None,
    *,
    variant: str | None = None,
    fitted: Mapping[str, Any] | None = None,
) -> Plan:
    """Complete `given`, which is any part of a request and is never overruled.

    A role given as an empty list stays without a column. Without a `task`, `given` is a whole
    request, whose task is recognised. `fitted` is the `columns` of the result to score under.
    """
    given = {name: own for name, own in (given or {}).items() if own is not None}
    for name in ("columns", "model"):
        if not isinstance(given.get(name, {}), dict):
            raise bad_option(name, f"Give `{name}` as an object.", "invalid_request")
    columns = profiles_of(table) if table else []
    rows = table.shape[0] if table else None
    if task is None:
        own, chosen = recognised(given)
        return Plan(own.name, chosen, given, describe(given, rows))

    own = task_named(task)
    chosen = variant_named(own, variant) if variant else suited(own, columns, given)
    if task == "score":
        chosen = scoring(fitted or {})
    if (rows or 0) > _MOST_ROWS_RESAMPLED or given.get("columns", {}).get("group"):
        chosen = replace(chosen, request=_without_bootstrap(chosen.request))
    casting = Casting(chosen, columns, given.get("columns", {}))
    if task == "score":
        _as_fitted(casting, fitted)
    suggest_roles(casting)
    _ask_for_the_rest(casting)
    request = _request(chosen, given, casting)
    questions = (*casting.questions, *cell_questions(casting, request))
    unused = tuple(Unused(column.name, REASONS[column.look]) for column in casting.free())
    is_cast = casting.cast_as("value", "lower", "upper")
    return Plan(
        task, chosen, request, describe(request, rows) if is_cast else "", questions, unused
    )


def _as_fitted(casting: Casting, fitted: Mapping[str, Any] | None) -> None:
    """New rows are matched to the earlier fit by name alone."""
    if fitted is None:
        casting.questions.append(Question("fit", "Under which earlier fit?"))
    for role, own in (fitted or {}).items():
        if not casting.is_open(role):
            continue
        absent = [name for name in names_of(own) if casting.find(name) is None]
        if not absent:
            casting.roles[role] = names_of(own)
        elif role != "id":
            text = f"The earlier fit used {in_prose(absent)}, which this file lacks."
            free = [column for column in casting.free() if column.numeric or role != "value"]
            candidates = free if len(names_of(own)) == 1 else []
            casting.ask_which(role, candidates, f"{text} What stands in its place?")
            casting.roles[role] = []


def _ask_for_the_rest(casting: Casting) -> None:
    """What is required and still has no column, once the values are known."""
    for role, name in casting.variant.request.get("columns", {}).items():
        if casting.find(name):
            text = (
                f"Rename the column {quoted(name)}: it would be taken for the {role} of each row."
            )
            casting.questions.append(Question("dataset", text))
    asked = {question.field for question in casting.questions}
    if "columns.value" in asked:
        return
    for slot in casting.variant.slots:
        has_bounds = slot.role == "value" and casting.cast_as("lower", "upper")
        is_settled = casting.roles.get(slot.role) or f"columns.{slot.role}" in asked or has_bounds
        if slot.required and not is_settled:
            casting.ask_which(slot.role, casting.free("measure"))


def _request(variant: Variant, given: Request, casting: Casting) -> Request:
    request = merged(variant.request, given)
    order = {role: position for position, role in enumerate(ROLES)}
    request["columns"] = {
        role: names[0] if len(names) == 1 else names
        for role, names in sorted(casting.roles.items(), key=lambda own: order.get(own[0], -1))
        if names
    }
    is_estimated = request.get("model", {}).get("shape") == "estimate"
    if variant.name == "survival" and is_estimated and not casting.roles.get("unit"):
        # Without repeated rows, only a finite mixture has a best shape.
        request.setdefault("kind", "cluster")
    return _without_bootstrap(request) if request.get("bootstrap") == {"replicates": 0} else request


def _without_bootstrap(request: Request) -> Request:
    return {name: own for name, own in request.items() if name != "bootstrap"}
