"""Users' text: matched leniently, and shown bounded and free of control characters."""

import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_LONGEST_TEXT = 60
_LONGEST_LIST = 12
# Cyrillic and Greek letters, and dashes, with what they pass for.
_LOOK_ALIKES = str.maketrans(
    "АВЕКМНОРСТУХІЈЅавекмнорстухіјѕΑΒΕΖΗΙΚΜΝΟΡΤΥΧον‐‑–—−",
    "ABEKMHOPCTYXIJSabekmhopctyxijsABEZHIKMNOPTYXov-----",
)


def name_key(name: str) -> str:
    """Equal for names that differ only in letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def appearance(name: str) -> str:
    """Equal for names that look alike, though their letters are from different alphabets."""
    if name.isascii():
        return name_key(name)
    visible = (each for each in name if unicodedata.category(each) != "Cf")
    return name_key("".join(visible).translate(_LOOK_ALIKES))


def printable(text: str) -> str:
    """`text` with escapes in place of whatever a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def shorten(text: str) -> str:
    return printable(text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…")


def quoted(text: str) -> str:
    return f"'{shorten(text)}'"


def listing(texts: Sequence[str]) -> str:
    shown = ", ".join(map(quoted, texts[:_LONGEST_LIST]))
    hidden = len(texts) - _LONGEST_LIST
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def censoring_advice(alternative: str) -> str:
    """What to do about cells that give a bound or a range in place of a value."""
    return (
        "Such rows are not missing at random, so leaving them out would bias the fit. Set "
        "`censored` to true to read <5 and 6-8 as bounds, or to an object that says what words "
        f'mean, such as {{"Undetermined": ">40"}}. Or give {alternative}.'
    )


def suggestion(text: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    by_key = {choice.casefold()[:_LONGEST_TEXT]: choice for choice in choices}
    for choice in by_key.values():
        if name_key(choice) != name_key(text) and appearance(choice) == appearance(text):
            odd = max(set(choice) ^ set(text) or text)
            return (
                f"Did you mean {quoted(choice)}? It looks alike, but only one of the two has "
                f"the character {unicodedata.name(odd, ascii(odd))}."
            )
    nearest = get_close_matches(text.casefold()[:_LONGEST_TEXT], by_key, n=1, cutoff=0.7)
    if nearest:
        return f"Did you mean {quoted(by_key[nearest[0]])}?"
    return f"Choose from {listing(list(by_key.values()))}." if by_key else "Remove it."
