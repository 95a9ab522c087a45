"""What each column of a table looks like, by its name and its cells."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from mixsieve.data.text import split_bounds
from mixsieve_service.questions import vocabulary
from mixsieve_service.tables.cells import is_censored, is_number
from mixsieve_service.tables.table import Column, Table

Look = Literal[
    "measure", "empty", "constant", "text", "label", "code", "error", "spread", "p_value",
    "statistic", "abundance", "df", "exposure", "trials", "frequency", "bound",
]  # fmt: skip
# Why a column of this look is not fitted unasked.
REASONS: dict[Look, str] = {
    "measure": "not chosen",
    "empty": "empty",
    "constant": "the same in every row",
    "text": "text",
    "label": "names or numbers the rows",
    "code": "looks like a code",
    "error": "looks like a standard error",
    "spread": "looks like a standard deviation or variance",
    "p_value": "looks like a p-value",
    "statistic": "looks like a test statistic",
    "abundance": "a mean level, not an effect",
    "df": "looks like degrees of freedom",
    "exposure": "looks like an exposure",
    "trials": "looks like a number of trials",
    "frequency": "looks like a frequency",
    "bound": "looks like the end of a range",
}

_MOST_SPELLINGS = 200
_MOST_CODES = 6
_FEWEST_SERIALS = 8


@dataclass(frozen=True, eq=False)
class Profile:
    """`bounds` says that some cells read like <5, and `limit_words` are those like ND."""

    name: str
    rows: int
    distinct: int
    missing: int
    numeric: bool
    whole: bool = False
    rising: bool = False
    minimum: float = 0.0
    maximum: float = 0.0
    bounds: bool = False
    limit_words: tuple[str, ...] = ()
    look: Look = "measure"

    @cached_property
    def words(self) -> tuple[str, ...]:
        return vocabulary.words_of(self.name)

    def called(self, pattern: re.Pattern[str]) -> bool:
        return pattern.search("_".join(self.words)) is not None

    @property
    def unique(self) -> bool:
        return self.distinct == self.rows - self.missing

    @property
    def counts(self) -> bool:
        return self.whole and self.minimum >= 0

    @property
    def binary(self) -> bool:
        return self.counts and self.maximum <= 1

    @property
    def censored(self) -> bool:
        return self.bounds or bool(self.limit_words)

    @property
    def few_codes(self) -> bool:
        return self.whole and self.distinct <= min(_MOST_CODES, self.rows / 3)

    @property
    def serial(self) -> bool:
        return self.whole and self.rising and self.rows >= _FEWEST_SERIALS


def profiles_of(table: Table) -> list[Profile]:
    found = [_profile(table, column) for column in table.columns]
    is_range = all(
        any(each.numeric and each.called(end) for each in found)
        for end in (vocabulary.LOWER, vocabulary.UPPER)
    )
    return [
        replace(each, look=_look(each, column, is_range))
        for each, column in zip(found, table.columns, strict=True)
    ]


def _profile(table: Table, column: Column) -> Profile:
    numbers, described = table.numbers(column), column.description
    odd = column.text().filter(numbers.bad).unique(maintain_order=True).head(_MOST_SPELLINGS)
    bounds = [text for text in odd if _is_bound(text)]
    words = tuple(text for text in odd if text not in bounds and is_censored(text))
    all_limits = 0 < len(odd) == len(bounds) + len(words)
    values = numbers.values[np.isfinite(numbers.values)]
    profile = Profile(
        column.name,
        rows=len(column.cells),
        distinct=column.cells.drop_nulls().n_unique(),
        missing=described.missing,
        numeric=described.type not in ("text", "empty") or all_limits,
    )
    if not profile.numeric:
        return profile
    profile = replace(profile, bounds=bool(bounds), limit_words=words)
    if not values.size:
        return profile
    return replace(
        profile,
        whole=bool((values == np.round(values)).all()),
        rising=bool((np.diff(values) > 0).all()),
        minimum=float(values.min()),
        maximum=float(values.max()),
    )


def _is_bound(text: str) -> bool:
    low, high, _ = split_bounds(text, {})
    return low != high and is_number(low) and is_number(high)


def _look(column: Profile, source: Column, is_range: bool) -> Look:
    if source.description.type == "empty":
        return "empty"
    if not column.numeric:
        return "text"
    if column.called(vocabulary.OUTCOME):
        return "measure"
    if source.description.type == "row_number" or (
        column.whole and column.called(vocabulary.LABEL)
    ):
        return "label"
    positive = column.minimum >= 0
    by_name: tuple[tuple[Look, re.Pattern[str], bool], ...] = (
        ("error", vocabulary.ERROR, positive),
        ("spread", vocabulary.SPREAD, positive),
        ("p_value", vocabulary.P_VALUE, positive and column.maximum <= 1),
        ("abundance", vocabulary.ABUNDANCE, True),
        ("df", vocabulary.DEGREES, positive),
        ("bound", vocabulary.LOWER, is_range),
        ("bound", vocabulary.UPPER, is_range),
        ("frequency", vocabulary.FREQUENCY, positive),
        ("code", vocabulary.CODE, column.whole and not column.called(vocabulary.EXPOSURE)),
        ("exposure", vocabulary.EXPOSURE, positive),
        ("trials", vocabulary.TRIALS, column.counts),
        ("statistic", vocabulary.STATISTIC, not positive),
    )
    for look, pattern, plausible in by_name:
        if plausible and column.called(pattern):
            return look
    return "constant" if column.distinct == 1 < column.rows else "measure"
