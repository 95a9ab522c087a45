"""Puts a refusal in the words of the form, and offers the ways out that a request has."""

import re
from collections.abc import Iterator

from mixsieve_service.common.problems import Problem, ProblemItem
from mixsieve_service.questions.catalogue import TASKS
from mixsieve_service.questions.records import (
    BadPlace,
    Choice,
    Objection,
    Plan,
    Variant,
    names_of,
)
from mixsieve_service.questions.variants import task_named

_PLAIN_WORDS = {
    r"Input should be a valid (?:number|float)\b.*": "Give a number.",
    r"Input should be a valid integer\b.*": "Give a whole number.",
    r"Input should be a valid list\b.*": "Give a list.",
    r"Input should be a valid string\b.*": "Give a single name.",
    r"This field is required": "This is needed",
    r"(?:Input|It) (?:should|must) be": "It must be",
    r"`": "",
}
_MEASUREMENT_FAMILIES = (None, "normal")


def explain(problem: Problem, plan: Plan) -> Objection:
    """`problem` is what the service said of the plan's request."""
    pointed = [item for item in problem.errors if item.pointer]
    cells = [item for item in problem.errors if item.row is not None]
    fields = [_field(item) for item in pointed] + _roles_of(cells, plan)
    text = _plain(problem.detail)
    if problem.code == "invalid_request" and pointed:
        text = " ".join(dict.fromkeys(_about_field(item, plan.variant) for item in pointed))
    choices = tuple(_ways_out(problem, plan, fields))
    if problem.code == "invalid_count" and "columns.value" in fields and not choices:
        text += f" If they are measurements, “{TASKS['groups'].title}” takes them."
    return Objection(
        text,
        tuple(dict.fromkeys(fields)),
        tuple(BadPlace(item.row, item.column, item.detail) for item in cells),
        choices,
    )


def _field(item: ProblemItem) -> str:
    """An item of a list has no field of its own."""
    return ".".join(part for part in (item.pointer or "").split("/")[1:] if not part.isdigit())


def _roles_of(cells: list[ProblemItem], plan: Plan) -> list[str]:
    faulty = {item.column for item in cells}
    roles = plan.request.get("columns", {})
    return [f"columns.{role}" for role, own in roles.items() if faulty & set(names_of(own))]


def _about_field(item: ProblemItem, variant: Variant) -> str:
    field = _field(item)
    labels = {f"columns.{slot.role}": slot.label for slot in variant.slots}
    labels |= {setting.field: setting.label for setting in variant.settings}
    label = labels.get(field, field.rpartition(".")[2].replace("_", " "))
    message = item.detail.partition(": ")[2] or item.detail
    if field.startswith("columns.") and "valid string" in message:
        message = "Choose one column, not several."
    return f"“{label}”: {_plain(message)}"


def _plain(text: str) -> str:
    for pattern, words in _PLAIN_WORDS.items():
        text = re.sub(pattern, words, text)
    return text


def _ways_out(problem: Problem, plan: Plan, fields: list[str]) -> Iterator[Choice]:
    request, family = plan.request, plan.variant.family
    in_values = "columns.value" in fields
    if problem.code == "invalid_count" and "exceed the trials" in problem.detail:
        yield from _other_family(plan, "Treat them as rates (Poisson)", "poisson")
    elif problem.code == "invalid_count" and in_values:
        yield from _other_family(plan, "Treat them as measurements (normal)", "normal")
    elif problem.code == "invalid_count" and "columns.trials" in fields:
        yield from _other_family(plan, "Treat it as an exposure (Poisson)", "poisson")
    elif problem.code == "invalid_value" and in_values and request.get("transform"):
        yield Choice("Use asinh, which takes any number", {"transform": "asinh"})
    elif problem.code == "invalid_value" and in_values and family in ("gamma", "weibull"):
        yield from _other_family(plan, "Use the normal family, which takes any number", "normal")
    elif problem.code == "not_a_number" and "`censored`" in problem.detail:
        yield Choice("Read such cells as bounds", {"censored": True})
    elif problem.code == "not_a_number" and in_values and request.get("kind") == "cluster":
        yield from _other_family(plan, "Treat them as categories", "categorical")
    elif problem.code in ("missing_values", "invalid_se") and '"drop"' in problem.detail:
        yield Choice("Leave those rows out", {"missing": "drop"})
    elif "columns.se" in fields and not request.get("columns", {}).get("se"):
        yield from _other_family(plan, "Go on without standard errors (normal)", "normal")


def _other_family(plan: Plan, label: str, family: str) -> Iterator[Choice]:
    """The task's variant of this family, if it has one."""
    families = _MEASUREMENT_FAMILIES if family == "normal" else (family,)
    for variant in task_named(plan.task).variants:
        if variant.family in families and variant.name != plan.variant.name:
            yield Choice(label, {"columns": _kept_roles(plan, variant)}, variant.name)
            return


def _kept_roles(plan: Plan, variant: Variant) -> dict[str, object]:
    roles = dict(plan.request.get("columns", {}))
    if "trials" in roles:
        roles.setdefault("exposure", roles["trials"])
    return {role: own for role, own in roles.items() if variant.slot(role)}
