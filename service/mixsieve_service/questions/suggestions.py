"""Suggests a column for each role. What names and cells leave unclear becomes a question."""

from mixsieve_service.common.derived_columns import NOT
from mixsieve_service.common.wording import quoted
from mixsieve_service.questions import vocabulary
from mixsieve_service.questions.casting import Casting, choose
from mixsieve_service.questions.pairing import errors_by_value, names_no_column
from mixsieve_service.questions.profiles import Profile
from mixsieve_service.questions.records import Choice
from mixsieve_service.questions.sentence import in_prose
from mixsieve_service.questions.values import is_category, suggest_values

_MOST_SINGLE_PREDICTORS = 5


def suggest_roles(casting: Casting) -> None:
    """Roles that a name gives away come first, so that their columns are not taken for values."""
    for step in (_bounds, _event, _unit, _frequency):
        step(casting)
    suggest_values(casting)
    if casting.cast_as("value", "lower", "upper"):
        for step in (_errors, _denominator, _degrees, _class_sizes, _predictors):
            step(casting)
    _row_names(casting)


def _is_required(casting: Casting, role: str) -> bool:
    slot = casting.variant.slot(role)
    return slot is not None and slot.required


def _bounds(casting: Casting) -> None:
    # Beside a value, `lower` and `upper` are the ends of its confidence interval.
    has_value = casting.cast_as("value") or any(
        not each.called(vocabulary.TALLY) for each in casting.free("measure")
    )
    for role, pattern in (("lower", vocabulary.LOWER), ("upper", vocabulary.UPPER)):
        if casting.is_open(role) and (_is_required(casting, role) or not has_value):
            named = [each for each in casting.free("bound") if each.called(pattern)]
            others = casting.free("measure") if _is_required(casting, role) else []
            casting.give_or_ask(role, named, others)


def _event(casting: Casting) -> None:
    if not casting.is_open("event") or casting.variant.family != "weibull":
        return
    flags = [each for each in casting.free() if each.counts and each.maximum <= 2]
    if opposite := [each for each in flags if each.called(vocabulary.CENSORED)]:
        name = opposite[0].name
        choices = [
            Choice("1 is censored: no event was seen", {"columns": {"event": [NOT + name]}}),
            choose("1 is an event", "event", opposite[:1]),
            *(choose(f"Use {quoted(f.name)}", "event", [f]) for f in flags if f.name != name),
        ]
        casting.ask("event", f"What does 1 mean in {quoted(name)}?", choices)
    else:
        casting.give_or_ask("event", [f for f in flags if f.called(vocabulary.EVENT)], flags)


def _unit(casting: Casting) -> None:
    is_wanted = _is_required(casting, "unit") or casting.variant.name == "survival"
    if not casting.is_open("unit") or not is_wanted:
        return
    repeated = [
        each
        for each in casting.free()
        if (each.whole or each.look == "text") and each.distinct > 1 and not each.unique
    ]
    named = [each for each in repeated if each.called(vocabulary.SUBJECT)]
    if _is_required(casting, "unit") and not repeated:
        text = (
            "No column names subjects that have several rows, so this file holds no repeated "
            "measures. The full form, and `mixsieve fit`, take predictors without subjects."
        )
        casting.ask("unit", text)
        return
    casting.give_or_ask("unit", named, repeated if _is_required(casting, "unit") else [])


def _frequency(casting: Casting) -> None:
    if not casting.is_open("weight"):
        return
    named = casting.free("frequency")
    tallies = [each for each in casting.free() if each.counts and each.called(vocabulary.TALLY)]
    if named and named[0].counts:
        casting.give_or_ask("weight", named, [])
    elif named:
        casting.ask_which("weight", named)
    elif tallies:
        _tally(casting, tallies[0])


def _tally(casting: Casting, tally: Profile) -> None:
    """A column called `count` is a frequency in a table of distinct values, and else a value."""
    others = [each for each in casting.columns if each is not tally]
    if casting.cast_as("lower") or any(each.words == ("value",) for each in others):
        casting.give("weight", [tally])
    elif len(others) == 1 and others[0].numeric and others[0].unique:
        if others[0].called(vocabulary.LABEL) or _is_required(casting, "trials"):
            return
        value, count = quoted(others[0].name), quoted(tally.name)
        casting.ask(
            "weight",
            f"Does {count} say how often each value of {value} occurred?",
            [
                choose(f"Yes: fit {value}", "weight", [tally], value=[others[0].name]),
                choose(f"No: fit {count}", "weight", [], value=[tally.name]),
            ],
        )


def _errors(casting: Casting) -> None:
    values = casting.cast_as("value")
    if not casting.is_open("se") or not values:
        return
    errors = casting.free("error")
    owned = errors_by_value(values + casting.free("measure"), errors)
    paired = [owned[value.name] for value in values if value.name in owned]
    if len(paired) == len(values):
        casting.give("se", paired)
    elif len(values) == 1:
        unowned = [each for each in errors if each not in owned.values()]
        likely = [each for each in unowned if names_no_column(each)]
        others = unowned + casting.free("spread")
        if _is_required(casting, "se"):
            others += [each for each in casting.free("measure") if each.minimum >= 0]
        casting.give_or_ask("se", likely, others)
    elif errors:
        both = casting.in_file_order(values + errors)
        casting.ask(
            "se",
            f"{in_prose([each.name for each in errors])} may hold standard errors, but by name "
            "they do not give one for each measurement. Pair them up, or go on without.",
            [
                choose("Go on without them", "se", []),
                choose("Fit them as measurements", "value", both, se=[]),
            ],
        )


def _denominator(casting: Casting) -> None:
    numbers = [each for each in casting.free("measure") if each.minimum > 0]
    if casting.is_open("trials"):
        most = max(each.maximum for each in casting.cast_as("value", "lower", "upper"))
        named = casting.free("trials") or [c for c in casting.free("exposure") if c.counts]
        casting.give_or_ask("trials", named, [c for c in numbers if c.counts and c.maximum >= most])
    elif casting.is_open("exposure"):
        named = casting.free("exposure") or casting.free("trials")
        # In a regression, other numbers are predictors.
        casting.give_or_ask("exposure", named, [] if _is_required(casting, "unit") else numbers)


def _degrees(casting: Casting) -> None:
    if casting.is_open("df"):
        casting.give_or_ask("df", casting.free("df"), [])


def _class_sizes(casting: Casting) -> None:
    """Ranges that each occur once are the classes of a frequency table."""
    ranges = casting.cast_as("lower") or [c for c in casting.cast_as("value") if c.bounds]
    if casting.is_open("weight") and ranges and ranges[0].unique:
        casting.give_or_ask("weight", [], [c for c in casting.free("measure") if c.counts])


def _predictors(casting: Casting) -> None:
    """Which predictors belong in a model is for its author to say, unless there is only one."""
    is_wanted = _is_required(casting, "unit") or casting.variant.name == "survival"
    if not casting.is_open("covariate") or not is_wanted:
        return
    found = [c for c in casting.free() if c.look in ("measure", "code") or is_category(c)]
    found = [c for c in found if not (c.counts and c.called(vocabulary.CENSORED))]
    if len(found) == 1 and _is_required(casting, "unit"):
        casting.give("covariate", found)
    elif found:
        names = in_prose([each.name for each in found])
        alone = found if 1 < len(found) <= _MOST_SINGLE_PREDICTORS else []
        choices = [
            choose(names, "covariate", found),
            *(choose(f"Only {quoted(each.name)}", "covariate", [each]) for each in alone),
            choose("None", "covariate", []),
        ]
        casting.ask("covariate", "Which columns are predictors?", choices)


def _row_names(casting: Casting) -> None:
    """Row names change no number, so the likeliest column is taken without asking."""
    if not casting.is_open("id"):
        return
    labels = casting.free("label", "text")
    named = [each for each in labels if each.called(vocabulary.LABEL)]
    unique = [each for each in labels if each.unique]
    ranked = [each for each in named if each.unique] or unique or named
    casting.give("id", sorted(ranked, key=lambda each: each.numeric)[:1])
