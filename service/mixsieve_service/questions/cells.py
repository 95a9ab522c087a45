"""Questions about cells that hold no plain number: empty ones, and those beyond a limit."""

from collections.abc import Iterator

from mixsieve_service.common.wording import counted, quoted
from mixsieve_service.questions.casting import Casting
from mixsieve_service.questions.records import Choice, Question, Request
from mixsieve_service.questions.sentence import in_prose


def cell_questions(casting: Casting, request: Request) -> Iterator[Question]:
    yield from _limit_words(casting, request)
    if "missing" not in request:
        yield from _holes(casting, request)


def _limit_words(casting: Casting, request: Request) -> Iterator[Question]:
    censored = request.get("censored")
    if not censored:
        return
    known = {word.casefold() for word in censored} if isinstance(censored, dict) else set()
    for column in casting.cast_as("value"):
        for word in column.limit_words:
            if word.strip().casefold() not in known:
                ends = (f"<{column.minimum:.12g}", f">{column.maximum:.12g}")
                yield Question(
                    "censored",
                    f"What does {quoted(word)} stand for in {quoted(column.name)}? Give the "
                    "instrument's limit if you know it. These are the ends of what was measured.",
                    tuple(Choice(end, {"censored": {word.strip(): end}}) for end in ends),
                )


def _holes(casting: Casting, request: Request) -> Iterator[Question]:
    open_ended = casting.cast_as("lower", "upper")
    used = casting.fitted() + casting.cast_as("group")
    holed = [column for column in used if column.missing and column not in open_ended]
    if not holed:
        return
    choices = [Choice("Leave those rows out", {"missing": "drop"})]
    values = casting.cast_as("value")
    if request.get("kind") == "cluster" and len(values) > 1 and all(c in values for c in holed):
        choices.append(Choice("Use the cells that they have", {"missing": "keep"}))
    cells = counted(sum(column.missing for column in holed), "empty cell")
    names = in_prose([column.name for column in holed])
    yield Question("missing", f"What about the rows with {cells} in {names}?", tuple(choices))
