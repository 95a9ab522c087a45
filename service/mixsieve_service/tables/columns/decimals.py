"""Decides whether `1,234` is a thousand or one, from the evidence in the table."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mixsieve.core.arrays import Mask
from mixsieve_service.common.wording import quoted
from mixsieve_service.schemas.datasets import DecimalMark, Reading, ReadOptions
from mixsieve_service.tables.cells import Numbers, read_numbers, survey_numbers


@dataclass(frozen=True)
class Decision:
    """A column's numbers under `mark`, which is None if nothing settles it.

    `guess` says what was assumed, if the column does not prove it.
    """

    numbers: Numbers
    mark: DecimalMark | None = "."
    guess: str | None = None


@dataclass(frozen=True)
class _Rivals:
    """One column, read with a decimal point and with a decimal comma."""

    cells: pl.Series
    point: Numbers
    comma: Numbers

    def under(self, mark: DecimalMark) -> Numbers:
        return self.point if mark == "." else self.comma

    @property
    def doubtful(self) -> Mask:
        """Cells such as 1,234, which both marks read, each in its own way."""
        differ: Mask = self.point.values != self.comma.values
        return self.point.present & self.comma.present & differ

    @property
    def proved(self) -> DecimalMark | None:
        """The mark that reads more of the cells."""
        lead = int(self.point.present.sum()) - int(self.comma.present.sum())
        if lead == 0:
            return None
        return "." if lead > 0 else ","

    def holds(self, character: str) -> Mask:
        return self.cells.str.contains(character, literal=True).fill_null(False).to_numpy()


def decide_decimals(
    columns: list[pl.Series], reading: Reading, options: ReadOptions
) -> list[Decision]:
    first = options.decimal or "."
    decisions = [Decision(survey_numbers(cells, first, options.na), first) for cells in columns]
    if options.decimal:
        return decisions

    written = {
        index: cells
        for index, (cells, decision) in enumerate(zip(columns, decisions, strict=True))
        if cells.dtype == pl.String and (decision.numbers.present | decision.numbers.almost).any()
    }
    unusual = (cells for index, cells in written.items() if not decisions[index].numbers.plain)
    if reading.separator != ";" and not any(map(_has_comma, unusual)):
        return decisions
    rivals = {
        index: _Rivals(cells, decisions[index].numbers, read_numbers(cells, ",", options.na))
        for index, cells in written.items()
    }
    proved = {each.proved for each in rivals.values()} - {None}
    elsewhere = proved.pop() if len(proved) == 1 else None
    for index, each in rivals.items():
        decisions[index] = _decide(each, elsewhere, reading.separator)
    return decisions


def _has_comma(cells: pl.Series) -> bool:
    return bool(cells.str.contains(",", literal=True).any())


def _decide(rivals: _Rivals, elsewhere: DecimalMark | None, separator: str | None) -> Decision:
    doubtful, evidence = rivals.doubtful, rivals.proved or elsewhere
    if not doubtful.any():
        return Decision(rivals.under(evidence or "."), evidence or ".")
    mark = evidence or _customary(rivals, separator)
    if mark is None:
        return Decision(rivals.point, None)

    numbers, other = rivals.under(mark), "," if mark == "." else "."
    grouped = rivals.holds(other) & numbers.present
    # A lone 1,234 among decimals may be a slip of the hand; 1,234.5 shows that it is a habit.
    may_be_slip = grouped.any() and doubtful[grouped].all()
    if evidence and not may_be_slip:
        return Decision(numbers, mark)
    row = int(np.argmax(grouped if may_be_slip else doubtful))
    guess = (
        f"{quoted(rivals.cells[row])} in row {row + 1} was read as {numbers.values[row]:g}. "
        f'If that is wrong, set `decimal` to "{other}".'
    )
    return Decision(numbers, mark, guess)


def _customary(rivals: _Rivals, separator: str | None) -> DecimalMark | None:
    commas = rivals.holds(",")
    if not (commas & rivals.doubtful).any():
        return "."
    if separator == ";":
        return ","
    # Among values such as 987, a 1,234 is a larger one.
    return "." if (rivals.point.present & ~commas).any() else None
