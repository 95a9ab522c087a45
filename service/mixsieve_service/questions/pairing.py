"""Finds each value column's standard errors by name. File order says nothing."""

from collections import defaultdict
from collections.abc import Sequence

from mixsieve_service.questions import vocabulary
from mixsieve_service.questions.profiles import Profile


def errors_by_value(values: Sequence[Profile], errors: Sequence[Profile]) -> dict[str, Profile]:
    """By name, those `values` that exactly one error is named after, and that alone."""
    spelled, containing = defaultdict(set), defaultdict(set)
    for value in values:
        spelled["".join(value.words)].add(value.name)
        for word in value.words:
            containing[word].add(value.name)
    claims = defaultdict(list)
    for error in errors:
        if stem := _stem(error):
            owners = spelled["".join(stem)] or set.intersection(*(containing[w] for w in stem))
            if len(owners) == 1:
                claims[next(iter(owners))].append(error)
    return {name: own[0] for name, own in claims.items() if len(own) == 1}


def names_no_column(error: Profile) -> bool:
    """True of `SE` and `lfcSE`, which may belong to any estimate, but not of `se_age`."""
    stem = "_".join(_stem(error))
    return not stem or vocabulary.ESTIMATE.search(stem) is not None


def _stem(error: Profile) -> list[str]:
    """The words that are left without those for "standard error"."""
    rest = vocabulary.ERROR.sub("_", "_".join(error.words), count=1)
    return [word for word in rest.split("_") if word]
