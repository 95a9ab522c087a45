"""What the text of a cell means: a number, a missing value, or neither."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from mixsieve.core.arrays import Floats, Mask
from mixsieve_service.common.wording import censoring_advice, quoted
from mixsieve_service.schemas.datasets import DecimalMark

CellKind = Literal["empty", "missing", "number", "text"]

MISSING_MARKERS = frozenset(
    {"", "na", "n/a", "n.a.", "<na>", "nan", "null", "none", "missing", ".", "-", "--", "–", "—"}
    | {"?", "\\n", "#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)

# Unicode normalisation would do this too, but it also turns 10² into 102.
_PLAIN_FORMS = {
    **{chr(0xFF10 + digit): str(digit) for digit in range(10)},
    **dict.fromkeys("−–－", "-"),
    **dict.fromkeys("\u00a0\u2009\u202f", " "),
    "．": ".",
    "’": "'",
}
_TO_PLAIN = str.maketrans(_PLAIN_FORMS)


def _number_pattern(decimal: str, thousands: str) -> str:
    western = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '][0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    digits = rf"(?:(?:{western}|{indian}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return rf"[+-]?(?:{digits}(?:e[+-]?[0-9]+)?|inf|infinity)"


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_NUMBER = rf"(?:{_PATTERNS['.']}|{_PATTERNS[',']})"
# Numbers with something attached, such as <5, 12%, $3 or 4 mg. They are never read as numbers,
# but they show that their column was meant to hold numbers.
_ALMOST_NUMBER = rf"-?[<>≤≥~$€£¥(']{{0,2}}=? ?{_NUMBER}(?: ?[%$€£*+)]| [a-zµμ°/]{{1,6}})?"
_STARTS_LIKE_NUMBER = r"(?i)^\s*[^\p{L}\d]{0,5}(?:\d|inf)"

# What instruments and statistical offices write for a value beyond a limit.
_CENSORED = (
    r"[<>≤≥].+|.*\d ?\+|.*\d (or|and) (more|less|fewer|over|under|above|below|older)"
    r"|(below|above|under|over|less than|more than|greater than|out of)\b.*"
    r"|undet(\.|ermined|ect\w+)?|(not|non)[ -]?(detect|quantif|determin)\w*|n[./]?[dq]\.?"
    r"|no ?(c[tqp]|amp\w*|peak|signal)|b\.?[dq]\.?l\.?|[ab]?[lu]?lo?[dq]|mdl|oor ?[<>]?"
    r"|ov(e?r)?(fl?o?w|load|range)|underflow|sat(\.|urated)?|tntc|tftc"
    r"|too (numerous|many|high|low).*|trace|suppressed|censored|masked"
)
_RANGE = rf"[(\[]?({_NUMBER}) ?(?:-|—|to|\.\.|[,;](?=.*[)\]])) ?<?({_NUMBER})[)\]]?"
_CODE = r"[+-]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity)"
_LETTERS_LIKE_DIGITS = str.maketrans("OoОоΟοlIЗеЕ", "000000113ee")
_LONGEST_WORDING = 60

_is_number = re.compile(_NUMBER, re.IGNORECASE).fullmatch
_is_almost_number = re.compile(_ALMOST_NUMBER, re.IGNORECASE).fullmatch


@dataclass(frozen=True)
class Numbers:
    """A column read as numbers. All arrays are (n,).

    `values` is NaN where a cell is missing or `bad`. `almost` marks the bad cells that were
    clearly meant as numbers. If `plain`, every cell was empty or written as a program would.
    """

    values: Floats
    bad: Mask
    almost: Mask
    plain: bool

    @property
    def present(self) -> Mask:
        return ~np.isnan(self.values)


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    return _is_number(text.strip().translate(_TO_PLAIN)) is not None


def kind_of(text: str) -> CellKind:
    text = text.strip()
    if not text:
        return "empty"
    if _is_almost_number(text if text.isascii() else text.translate(_TO_PLAIN)):
        return "number"
    return "missing" if text.lower() in MISSING_MARKERS else "text"


def is_censored(text: str) -> bool:
    """Whether a cell stands for a value beyond a limit, as <5 and Undetermined do."""
    return re.fullmatch(_CENSORED, text.strip()[:_LONGEST_WORDING], re.IGNORECASE) is not None


def read_numbers(cells: pl.Series, decimal: DecimalMark, na: Sequence[str] = ()) -> Numbers:
    """Read a column of text or numbers. `na` lists more markers of a missing value."""
    is_text = cells.dtype == pl.String
    # Swapping the marks leaves a point of thousands as a comma, which the quick cast refuses.
    usual = cells.str.replace_many({",": ".", ".": ","}) if is_text and decimal == "," else cells
    cast = usual.cast(pl.Float64, strict=False)
    values = cast.to_numpy(writable=True)
    bad, almost = np.zeros((2, len(cells)), bool)
    plain = cast.count() == cells.count()
    if not plain:
        rows = np.flatnonzero(np.isnan(values))
        values[rows], bad[rows], almost[rows] = _read_as_written(cells.gather(rows), decimal, na)
    if na:
        values[np.isin(values, _codes(na))] = np.nan
    return Numbers(values, bad, almost, plain)


def survey_numbers(cells: pl.Series, decimal: DecimalMark, na: Sequence[str]) -> Numbers:
    """Like `read_numbers`, but in a column of nothing but labels every cell counts as bad.

    That takes one pass instead of four.
    """
    starts_with_label = cells.dtype == pl.String and kind_of(cells[0] or "") == "text"
    if not starts_with_label or cells.str.contains(_STARTS_LIKE_NUMBER).any():
        return read_numbers(cells, decimal, na)
    bad = np.ones(len(cells), bool)
    return Numbers(np.full(len(cells), np.nan), bad, ~bad, plain=False)


def _codes(na: Sequence[str]) -> Floats:
    """The markers that are numbers, also as a file of single precision would hold them."""
    plain = (marker.strip().translate(_TO_PLAIN).lower() for marker in na)
    codes = np.array([float(each.replace(",", ".")) for each in plain if re.fullmatch(_CODE, each)])
    with np.errstate(over="ignore"):
        single = codes.astype(np.float32)
    # Rounding must not turn a code into a neighbouring whole number, or into 0.
    harmless = np.isfinite(single) & (single != 0) & ((abs(codes) < 2**24) | (abs(codes) > 2**53))
    return np.concatenate([codes, single[harmless]])


def _read_as_written(
    cells: pl.Series, decimal: DecimalMark, na: Sequence[str]
) -> tuple[Floats, Mask, Mask]:
    markers = (pl.escape_regex(marker.strip()) for marker in (*sorted(MISSING_MARKERS), *na))
    text = pl.col("text").fill_null("")
    missing, hopeful = (
        flags.to_numpy()
        for flags in pl.DataFrame({"text": cells}).select(
            missing=text.str.contains(rf"(?i)^\s*(?:{'|'.join(markers)})\s*$"),
            hopeful=text.str.contains(_STARTS_LIKE_NUMBER),
        )
    )
    values, almost = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    rows = np.flatnonzero(hopeful & ~missing)
    if rows.size:
        plain = cells.gather(rows).str.strip_chars().str.replace_many(_PLAIN_FORMS)
        thousands = "," if decimal == "." else "."
        bare = plain.str.replace_many({thousands: "", " ": "", "'": "", decimal: "."})
        valid = plain.str.contains(f"(?i)^{_PATTERNS[decimal]}$").to_numpy()
        values[rows[valid]] = bare.cast(pl.Float64, strict=False).to_numpy()[valid]
        almost[rows[~valid]] = (
            plain.filter(~valid).str.contains(f"(?i)^{_ALMOST_NUMBER}$").to_numpy()
        )
    return values, np.isnan(values) & ~missing, almost


def why_not_a_number(text: str) -> tuple[str, str]:
    """What is wrong with a bad cell, and its remedy."""
    shown, bare = quoted(text), text.strip().translate(_TO_PLAIN)
    if is_number(bare):
        return f"{shown} has another decimal mark than its column", "Correct it, or set `decimal`."
    if is_censored(bare):
        return f"{shown} is a masked or censored value", censoring_advice("the true values")
    if _is_range(bare):
        return f"{shown} is a range", censoring_advice("the midpoints, if the ranges are narrow")
    if re.fullmatch(rf"\({_NUMBER}\)|{_NUMBER}-", bare):
        return f"{shown} may be a negative number", "If so, write it with a minus in front."
    if _is_almost_number(bare):
        return f"{shown} has a unit or a symbol attached", "Write the bare number."
    if re.search("[0-9]", bare) and is_number(meant := bare.translate(_LETTERS_LIKE_DIGITS)):
        return f"{shown} has a look-alike letter", f"Correct it, if {quoted(meant)} is meant."
    return f"{shown} is not a number", "Correct it, or list it in `na` if it means missing."


def _is_range(text: str) -> bool:
    """Unlike the date 2024-03, a range rises."""
    match = re.fullmatch(_RANGE, text[:_LONGEST_WORDING], re.IGNORECASE)
    if match is None:
        return False
    low, high = read_numbers(pl.Series(match.groups()).str.replace(",", "."), ".").values
    return bool(low < high)
