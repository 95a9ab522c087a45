"""What the text of a cell means: a number, a missing value, or neither."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from mixsieve.core.arrays import Floats, Mask
from mixsieve_service.common.wording import quoted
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
    if codes := [float(marker.replace(",", ".")) for marker in na if _is_code(marker)]:
        values[np.isin(values, codes)] = np.nan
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


def _is_code(marker: str) -> bool:
    return re.fullmatch(r"[+-]?[0-9]+([.,][0-9]+)?", marker) is not None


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
    shown, bare = quoted(text), text.strip()
    if is_number(bare):
        return f"{shown} has another decimal mark than its column", "Correct it, or set `decimal`."
    if not _is_almost_number(bare.translate(_TO_PLAIN)):
        return f"{shown} is not a number", "Correct it, or list it in `na` if it means missing."
    if bare[0] in "<>≤≥":
        return (
            f"{shown} is a masked or censored value",
            "Leaving such rows out would bias the fit. Give the true values, or use the family "
            "`likelihood` with each row's probability of its range.",
        )
    return f"{shown} has a unit or a symbol attached", "Write the bare number."
