"""Finds each value column's standard errors by name. File order says nothing."""

from collections.abc import Sequence

from mixsieve_service.questions import vocabulary
from mixsieve_service.questions.profiles import Profile


def error_of(
    value: Profile, errors: Sequence[Profile], others: Sequence[Profile]
) -> Profile | None:
    """The one of `errors` that is named after `value`, and after none of the `others`."""
    exact = [error for error in errors if _stem(error) == _letters(value.words)]
    partial = [
        error
        for error in errors
        if _is_named_after(error, value)
        and not any(_is_named_after(error, other) for other in others if other is not value)
    ]
    found = exact or partial
    return found[0] if len(found) == 1 else None


def belongs_elsewhere(error: Profile, others: Sequence[Profile]) -> bool:
    return any(_is_named_after(error, other) for other in others)


def _is_named_after(error: Profile, value: Profile) -> bool:
    own = set(_stem_words(error))
    return _stem(error) == _letters(value.words) or (bool(own) and own <= set(value.words))


def _stem_words(error: Profile) -> list[str]:
    spaced = "_".join(error.words)
    for pattern in (vocabulary.ERROR, vocabulary.SPREAD):
        if pattern.search(spaced):
            return [word for word in pattern.sub("_", spaced, count=1).split("_") if word]
    return list(error.words)


def _stem(error: Profile) -> str:
    return _letters(_stem_words(error))


def _letters(words: Sequence[str]) -> str:
    return "".join(words)
