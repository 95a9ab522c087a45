"""Cells that hold text: labels, which are coded as numbers, and bounds such as `<5`."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from mixsieve.core.arrays import Floats

# A column's distinct labels in sorted order, or None if it holds numbers.
Levels: TypeAlias = tuple[str, ...] | None

_ONE_END = re.compile(r"(<=|>=|=<|=>|[<>≤≥])\s*(\S.*)")
_AND_ABOVE = re.compile(r"(\S.*?)\s*\+")
# A dash after `e` belongs to an exponent.
_RANGE = re.compile(r"(\S*?[\d.,]|\S[\d\s'.,]*\d)\s*(?:-|–|—|\.\.|to)\s*([-−+]?[.,]?\d.*)")


def coded(cells: Any, *, always: bool) -> tuple[Floats, tuple[Levels, ...]]:
    """(n, p) numbers for `cells` (n,) or (n, p), and each column's levels.

    A column with any text, or with `always` any column, holds the index of each cell's level.
    """
    table = np.array(cells, dtype=object)
    if table.ndim not in (1, 2) or table.size == 0:
        raise ValueError(f"it has the shape {table.shape}")
    if np.ma.isMaskedArray(cells):
        table[np.ma.getmaskarray(cells)] = None
    columns = [_coded_column(column, always) for column in table.reshape(len(table), -1).T]
    return np.column_stack([codes for codes, _ in columns]), tuple(own for _, own in columns)


def label_of(cell: Any) -> str | None:
    """A cell as a label; None if it is missing. A whole number has no decimal point."""
    if isinstance(cell, str):
        return cell.strip() or None
    if isinstance(cell, list | tuple | np.ndarray):
        raise ValueError("its rows differ in length")
    text = str(cell)
    return None if text in ("None", "nan", "<NA>", "NaT") else text.removesuffix(".0")


def _coded_column(column: Any, always: bool) -> tuple[Floats, Levels]:
    labels = [label_of(cell) for cell in column]
    if not always and not any(isinstance(cell, str) for cell in column):
        pairs = zip(column, labels, strict=True)
        return np.array([np.nan if label is None else cell for cell, label in pairs], float), None
    levels = tuple(sorted({label for label in labels if label is not None}))
    codes: dict[str | None, float] = {level: code for code, level in enumerate(levels)}
    return np.array([codes.get(label, np.nan) for label in labels], float), levels


def split_bounds(cell: str, words: Mapping[str, str]) -> tuple[str, str, bool]:
    """The texts of a cell's lower and upper ends, and whether its one finite end is excluded.

    `words` say what other cells stand for. Anything else is taken as an exact value.
    """
    text = cell.strip()
    spelled = {word.strip().casefold(): meaning.strip() for word, meaning in words.items()}
    text = spelled.get(text.casefold(), text)
    if match := _ONE_END.fullmatch(text):
        sign, end = match.groups()
        low, high = ("-inf", end) if "<" in sign or sign == "≤" else (end, "inf")
        return low, high, sign in ("<", ">")
    if match := _AND_ABOVE.fullmatch(text):
        return match[1], "inf", False
    if match := _RANGE.fullmatch(text):
        return match[1], match[2], False
    return text, text, False


def without_ends(lower: Floats, upper: Floats, strict: Any) -> tuple[Floats, Floats]:
    """Excluded ends move inwards by one rounding step, which only a count can notice."""
    lower = np.where(strict & np.isfinite(lower), np.nextafter(lower, np.inf), lower)
    return lower, np.where(strict & np.isfinite(upper), np.nextafter(upper, -np.inf), upper)
