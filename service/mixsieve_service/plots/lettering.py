"""Numbers and users' names as plain text that fits on a plot."""

import unicodedata
from collections.abc import Sequence
from itertools import accumulate, pairwise

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Controls, surrogates, unassigned code points and line breaks: XML forbids most of them.
_UNPRINTABLE = ("Cc", "Cs", "Cn", "Zl", "Zp")
_DIRECTION_OVERRIDES = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def legible(text: str, width: int = 56) -> str:
    """One printable line, cut in the middle if it is over about `width` narrow letters wide."""
    letters = [
        " "
        if unicodedata.category(letter) in _UNPRINTABLE
        or unicodedata.bidirectional(letter) in _DIRECTION_OVERRIDES
        else letter
        for letter in text
    ]
    if _fitting(letters, width) < len(letters):
        head, tail = _fitting(letters, width / 2), _fitting(letters[::-1], width / 2)
        letters = [*letters[:head], "…", *letters[len(letters) - tail :]]
    return "".join(letters)


def number(value: float, digits: int = 3, *, scientific: bool | None = None) -> str:
    """Rounded to significant `digits`. By default it has a power of ten where that is shorter."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa, power = (
        mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa,
        int(exponent),
    )
    figures = sum(map(str.isdigit, mantissa))
    if scientific is None:
        scientific = not -5 < power < max(7, figures + 2)
    if power == 0 or not scientific:
        text = f"{float(f'{mantissa}e{power}') + 0.0:,.{max(0, figures - 1 - power)}f}"
    else:
        factor = {"1": "", "-1": "-"}.get(mantissa, f"{mantissa}×")
        text = f"{factor}10{str(power).translate(_SUPERSCRIPTS)}"
    return text.replace("-", "−")


def tick_labels(values: Sequence[float]) -> list[str]:
    """As short as they can be while still saying exactly which round number each tick is at."""
    gap = min((abs(b - a) for a, b in pairwise(values)), default=0.0)

    def is_exact(value: float, digits: int) -> bool:
        return abs(float(f"{value:.{digits - 1}e}") - value) <= max(gap / 100, 4e-16 * abs(value))

    digits = [next((d for d in range(1, 17) if is_exact(value, d)), 17) for value in values]
    pairs = list(zip(values, digits, strict=True))
    has_power = [not number(*pair)[-1].isascii() for pair in pairs]
    # One axis keeps to one notation; a large offset is spelt out.
    scientific = any(has_power) if max(digits, default=0) < 4 else all(has_power)
    return [number(*pair, scientific=scientific) for pair in pairs]


def _fitting(letters: list[str], width: float) -> int:
    """How many of the first letters fit into `width`."""
    widths = (
        1.8 if unicodedata.east_asian_width(letter) in "WF" or letter in "MW@" else 1.0
        for letter in letters
    )
    return sum(total <= width for total in accumulate(widths))
