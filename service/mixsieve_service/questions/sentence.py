"""Says what a request will fit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mixsieve_service.common.derived_columns import NOT, ONES
from mixsieve_service.common.wording import counted, quoted
from mixsieve_service.questions.records import names_of

_MOST_NAMES = 8
_COMPONENTS = {
    "normal": "normal",
    "student_t": "Student t",
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
    "weibull": "Weibull",
    "categorical": "categorical",
    "likelihood": "the given",
}
_CLAUSES = {
    "exposure": "relative to {}",
    "trials": "out of {}",
    "event": "censored where {} is 0",
    "df": "with degrees of freedom in {}",
    "correlation": "with the errors' correlations in {}",
}
_OF_ONES = {"se": "with standard errors of 1", "trials": "out of 1"}
_SENTENCES = {
    "covariate": "Estimate the effect of {}.",
    "slope": "Let the effect of {} vary.",
    "unit": "Rows with the same {} belong together.",
    "weight": "Each row counts as often as {} says.",
    "group": "Do this separately for each {}.",
}
_MISSING = {
    "drop": "Rows with an empty cell are left out.",
    "keep": "Rows with an empty cell count through their other cells.",
}


def in_prose(names: Sequence[str]) -> str:
    return _joined([quoted(name) for name in names])


def _joined(items: Sequence[str]) -> str:
    if len(items) > _MOST_NAMES:
        items = [*items[: _MOST_NAMES - 1], f"{len(items) - _MOST_NAMES + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def describe(request: Mapping[str, Any], rows: int | None = None) -> str:
    """What `request` fits, for a table of so many `rows`. It need not be valid."""
    roles = {role: names_of(own) for role, own in (request.get("columns") or {}).items() if own}
    model = request.get("model") or {}
    ones = [text for role, text in _OF_ONES.items() if roles.get(role) == [ONES]]
    roles = {role: own for role, own in roles.items() if role not in _OF_ONES or own != [ONES]}
    if (event := roles.get("event", [""])[0]).startswith(NOT):
        ones.append(f"censored where {quoted(event.removeprefix(NOT))} is 1")
        del roles["event"]
    clauses = [
        text.format(in_prose(roles[role])) for role, text in _CLAUSES.items() if role in roles
    ]
    subject = ", ".join([_values(request, roles), *ones, *_errors(roles), *clauses])
    sentences = [
        _aim(request, model, subject, "the rows" if rows is None else counted(rows, "row"))
    ]
    sentences += [text.format(in_prose(roles[r])) for r, text in _SENTENCES.items() if r in roles]
    return " ".join([*sentences, *_remarks(request, model)])


def _values(request: Mapping[str, Any], roles: Mapping[str, list[str]]) -> str:
    if "value" in roles:
        values = in_prose(roles["value"])
    elif ends := roles.get("lower", []) + roles.get("upper", []):
        values = f"values bounded by {in_prose(ends)}"
    elif request.get("kind") == "predict":
        values = "the columns of that fit"
    else:
        values = "all numeric columns that have no other role"
    return f"the {request['transform']} of {values}" if request.get("transform") else values


def _errors(roles: Mapping[str, list[str]]) -> Iterator[str]:
    errors, values = roles.get("se", []), roles.get("value", [])
    if len(errors) == len(values) > 1:
        pairs = [f"{quoted(se)} for {quoted(own)}" for se, own in zip(errors, values, strict=True)]
        yield f"with the standard errors {_joined(pairs)}"
    elif errors:
        yield f"with standard errors in {in_prose(errors)}"


def _aim(request: Mapping[str, Any], model: Mapping[str, Any], subject: str, rows: str) -> str:
    family = str(model.get("family", "normal"))
    shape = _COMPONENTS.get(family, family)
    number = _joined(names_of(request.get("components"))).replace(" and ", " or ")
    match request.get("kind"):
        case "predict":
            return f"Score {rows} under the earlier fit, by {subject}."
        case "cluster":
            shape = shape if model else "normal or heavy-tailed"
            chosen = "" if number else " Their number is chosen from the data."
            groups = " ".join(filter(None, [number, shape, "group" if number == "1" else "groups"]))
            return f"Sort {rows} into {groups} by {subject}.{chosen}"
        case "path":
            return f"Follow how {rows} split into groups by {subject}, from coarse to fine."
    if family in ("normal_scale", "unimodal"):
        return f"Tell real effects from noise in {rows}, by {subject}."
    return (
        f"Fit {rows} of {subject}, as a mixture of {number or 'any number of'} {shape} components."
    )


def _remarks(request: Mapping[str, Any], model: Mapping[str, Any]) -> Iterator[str]:
    if fixed := [f"{name} = {own}" for name, own in model.items() if _is_setting(name, own)]:
        yield f"The model has {_joined(fixed)}."
    if isinstance(limits := model.get("truncation"), Mapping):
        ends = {"lower": "from", "upper": "up to"}
        seen = " ".join(f"{word} {limits[end]}" for end, word in ends.items() if end in limits)
        yield f"Only values {seen} could be seen."
    if censored := request.get("censored"):
        words = censored.items() if isinstance(censored, Mapping) else ()
        meanings = "".join(f", and {quoted(word)} as {quoted(str(own))}" for word, own in words)
        yield f"Cells with <, > or a range are read as bounds{meanings}."
    if remark := _MISSING.get(str(request.get("missing"))):
        yield remark
    if isinstance(bootstrap := request.get("bootstrap"), Mapping):
        yield f"Check it on {bootstrap.get('replicates')} resamples."


def _is_setting(name: str, value: object) -> bool:
    return name != "family" and value != "estimate" and isinstance(value, str | int | float)
