"""Suggests the columns to be fitted."""

from mixsieve_service.questions import vocabulary
from mixsieve_service.questions.casting import Casting, choose
from mixsieve_service.questions.profiles import Profile
from mixsieve_service.questions.sentence import in_prose

COUNT_FAMILIES = ("poisson", "binomial", "negative_binomial")
_MOST_CATEGORIES = 12
_USUAL_NAMES = {
    "normal_scale": vocabulary.ESTIMATE,
    "unimodal": vocabulary.ESTIMATE,
    "weibull": vocabulary.TIME,
    **dict.fromkeys(COUNT_FAMILIES, vocabulary.COUNT),
}


def suggest_values(casting: Casting) -> None:
    slot = casting.variant.slot("value")
    if slot is None or not casting.is_open("value") or casting.cast_as("lower", "upper"):
        return
    if casting.variant.family == "categorical":
        _categories(casting)
    elif slot.several:
        _several(casting)
    else:
        _one(casting)


def is_category(column: Profile) -> bool:
    is_coded = column.look in ("text", "code") or (column.look == "measure" and column.whole)
    return is_coded and 1 < column.distinct <= _MOST_CATEGORIES and not column.unique


def _categories(casting: Casting) -> None:
    if found := [column for column in casting.free() if is_category(column)]:
        casting.give("value", found)
    else:
        casting.ask("value", "Which columns hold the categories? None has only a few answers.")


def _candidates(casting: Casting) -> list[Profile]:
    """0, 1, 2, … are values after all if they stand alone, or beside their frequencies."""
    found = casting.free("measure") or casting.free("statistic")
    counting = [each for each in casting.free("label") if not each.called(vocabulary.LABEL)]
    if not found and (casting.cast_as("weight") or len(casting.columns) == 1):
        return counting
    return found


def _several(casting: Casting) -> None:
    found = _candidates(casting)
    if named := [column for column in found if column.words == ("value",)]:
        found = named
    if not found:
        _ask_among_numbers(casting)
        return
    # Beside x and y, z is a coordinate; beside `total_length`, `total` is a length.
    maybe = casting.free("statistic", "exposure", "trials", "bound") if not named else []
    doubtful = [each for each in found if _is_doubtful(each)]
    if len(doubtful) == len(found):
        doubtful = []
    doubtful += [each for each in maybe if each not in found]
    sure = [column for column in found if column not in doubtful]
    casting.give("value", sure)
    if doubtful:
        everything = casting.in_file_order(sure + doubtful)
        them = "it" if len(doubtful) == 1 else "them"
        casting.ask(
            "value",
            f"{in_prose([each.name for each in doubtful])} may hold codes or other notes "
            f"on the rows, and not measurements. Fit {them} too?",
            [
                choose(f"Leave {them} out", "value", sure),
                choose(f"Fit {them} too", "value", everything),
            ],
        )


def _is_doubtful(column: Profile) -> bool:
    is_tally = column.counts and column.called(vocabulary.TALLY)
    return column.few_codes or column.serial or is_tally or column.called(vocabulary.CORRELATION)


def _one(casting: Casting) -> None:
    variant, found = casting.variant, _candidates(casting)
    if variant.name == "z":
        scores = [each for each in casting.free() if each.called(vocabulary.Z_SCORE)]
        casting.give_or_ask("value", scores, found)
        return
    if variant.family in COUNT_FAMILIES:
        found = [column for column in found if column.counts]
    if variant.name == "yes_no":
        found = [column for column in found if column.binary]
    if variant.request.get("censored"):
        found = [column for column in found if column.censored] or found
    usual = _USUAL_NAMES.get(variant.family or "")
    if (errors := variant.slot("se")) and errors.required:
        usual = vocabulary.ESTIMATE
    named = [column for column in found if column.called(vocabulary.OUTCOME)]
    named = named or [column for column in found if usual and column.called(usual)]
    if named or found:
        casting.give_or_ask("value", named or found, [])
    else:
        _ask_among_numbers(casting)


def _ask_among_numbers(casting: Casting) -> None:
    casting.ask_which("value", [column for column in casting.free() if column.numeric])
