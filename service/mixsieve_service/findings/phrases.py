"""Numbers and lists as a sentence has them."""

import math
from collections.abc import Iterable, Sequence

from mixsieve.posterior.overview import Interval
from mixsieve.results.text import p_value
from mixsieve_service.common.wording import counted, shorten

LEVEL = 0.05
_MOST_ITEMS = 8


def number(value: float, beside: float = 0.0) -> str:
    """Three digits, or enough to show a difference of `beside`. It can be typed into a request."""
    size = abs(value)
    if not 0 < size < math.inf:
        return f"{value + 0.0:g}"
    digits = 3 + (int(math.log10(size / beside)) if 0 < beside < size < beside * 1e9 else 0)
    if 1 <= size < 1e12:
        digits = max(digits, int(math.log10(size) + 1e-3) + 1)
    return f"{value:.{digits}g}"


def amount(weight: float, noun: str = "") -> str:
    """A number of rows, which need not be whole if they have weights."""
    text = f"{weight:,.0f}" if weight >= 100 else f"{weight:.3g}"
    return f"{text} {noun}{'' if weight == 1 else 's'}" if noun else text


def percent(share: float) -> str:
    """Never 0% or 100%, unless it is."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.9995 <= share < 1 - 1e-12:
        return "over 99.9%"
    is_extreme = 0 < share < 0.0995 or 0.99 < share < 0.9995
    return f"{share:.1%}" if is_extreme else f"{share:.0%}"


def with_interval(value: float, interval: Interval | None, beside: float = 0.0) -> str:
    if interval is None:
        return number(value, beside)
    ends = f"{number(interval.lower, beside)} to {number(interval.upper, beside)}"
    return f"{number(value, beside)} (95% interval {ends})"


def too_few(p: float, replicates: int | None) -> str | None:
    """A sentence, if a bootstrap could not have given a p-value of `LEVEL` or less."""
    if replicates is None or (replicates + 1) * LEVEL >= 1:
        return None
    return f"A test needs more than {counted(replicates, 'replicate')} ({p_value(p, replicates)})."


def series(items: Sequence[str]) -> str:
    """As in "a, b and c". Of many items, the first stand for all."""
    if len(items) > _MOST_ITEMS:
        items = [*items[: _MOST_ITEMS - 1], f"{len(items) - _MOST_ITEMS + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def named(names: Iterable[str]) -> str:
    return series([shorten(name) for name in names])


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
