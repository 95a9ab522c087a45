"""A task's suggestions and questions, in terms of flags."""

import csv
import io
import shlex
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from mixsieve.data.roles import ROLES
from mixsieve.errors import InputError
from mixsieve_service.cli.display import say
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.problems import problem_from
from mixsieve_service.common.wording import listing
from mixsieve_service.execution import validate
from mixsieve_service.questions import Choice, Plan, explain, plan
from mixsieve_service.questions.records import names_of
from mixsieve_service.schemas import JobRequest
from mixsieve_service.tables import Table


class Unsettled(Exception):
    """The reason has been shown, with the flags that would settle it."""


def planned(
    arguments: Namespace, given: dict[str, Any], table: Table, limits: Limits, earlier: Any
) -> JobRequest:
    """The request for the command's task. `earlier` is the result to score under, if any."""
    roles = {
        role: [name for name in names_of(own) if name]
        for role, own in given.get("columns", {}).items()
    }
    fitted = earlier and earlier.get("result", earlier).get("columns", {})
    made = plan(
        arguments.task, table, given | {"columns": roles}, variant=arguments.variant, fitted=fitted
    )
    if made.questions:
        for question in made.questions:
            _offer(f"error: {question.text}", question.choices, question.field)
        raise Unsettled
    request = JobRequest.model_validate(made.request)
    try:
        # A service looks up the jobs that are named by their ids.
        known = {"fit": earlier, "start": None} if arguments.url else {}
        validate(request.model_copy(update=known), table, limits)
    except (InputError, ValidationError) as error:
        if not (objection := explain(problem_from(error), made)).choices:
            raise
        _offer(f"error: {objection.text}", objection.choices)
        raise Unsettled from None
    _announce(made)
    return request


def _announce(made: Plan) -> None:
    say(made.sentence, aside=True)
    reasons: dict[str, list[str]] = {}
    for own in made.unused:
        reasons.setdefault(own.reason, []).append(own.column)
    for reason, columns in reasons.items():
        say(f"Not used: {listing(columns)} ({reason}).", aside=True)


def _offer(text: str, choices: Iterable[Choice], field: str | None = None) -> None:
    say(text, aside=True)
    options = [(" ".join(_flags(choice)), choice.label) for choice in choices]
    width = max((len(flags) for flags, _ in options), default=0)
    if options:
        say("Add one of these:", aside=True)
    elif field:
        say(f"Say so with --{field.rpartition('.')[2]}.", aside=True)
    for flags, label in options:
        say(f"  {flags:{width}}  # {label}", aside=True)


def _flags(choice: Choice) -> Iterator[str]:
    if choice.variant:
        yield f"--variant {choice.variant}"
    for field, value in choice.change.items():
        if field == "columns":
            yield from (_flag(role, _listed(role, own)) for role, own in value.items())
        elif field == "censored" and isinstance(value, Mapping):
            yield from (_flag("censored-word", f"{word}={end}") for word, end in value.items())
        else:
            yield f"--{field}" if value is True else _flag(field, str(value))


def _flag(name: str, value: str) -> str:
    return f"--{name}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def _listed(role: str, columns: Any) -> str:
    names = names_of(columns)
    if not ROLES[role].several:
        return "".join(names)
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()
