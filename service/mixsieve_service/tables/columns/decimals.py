"""Decides whether `1,234` is a thousand or one, from the evidence in the table."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from mixsieve.core.arrays import Mask
from mixsieve_service.common.wording import quoted
from mixsieve_service.schemas.datasets import DecimalMark, Reading, ReadOptions
from mixsieve_service.tables.cells import Numbers, read_numbers, survey_numbers
from mixsieve_service.tables.columns.thousands import Points, points_may_group, survey_points


@dataclass(frozen=True)
class Decision:
    """A column's numbers under `mark`, which is None if nothing settles it.

    `guess` says what was assumed, if the column does not prove it. `if_counts` is a doubt that
    matters only where whole numbers are expected.
    """

    numbers: Numbers
    mark: DecimalMark | None = "."
    guess: str | None = None
    if_counts: str | None = None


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
    if not any(map(_has_comma, unusual)):
        points = survey_points(written)
        if points.proved or points.likely or reading.separator != ";":
            for index in points.columns:
                decisions[index] = _decide_points(written[index], decisions[index], points, options)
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


def _decide_points(
    cells: pl.Series, as_decimals: Decision, points: Points, options: ReadOptions
) -> Decision:
    if points.proved:
        return Decision(read_numbers(cells, ",", options.na), ",")
    if points.likely:
        return Decision(as_decimals.numbers, None, points_may_group(cells))
    # A program that writes three decimals writes the count 3 as 3.000.
    all_whole = not cells.str.contains(r"\.0*[1-9]").any()
    return as_decimals if all_whole else replace(as_decimals, if_counts=points_may_group(cells))


def _has_comma(cells: pl.Series) -> bool:
    return bool(cells.str.contains(",", literal=True).any())


def _decide(rivals: _Rivals, elsewhere: DecimalMark | None, separator: str | None) -> Decision:
    doubtful, evidence = rivals.doubtful, rivals.proved or elsewhere
    if not doubtful.any():
        return Decision(rivals.under(evidence or "."), evidence or ".")
    mark = evidence or _customary(rivals, separator)
    if mark is None:
        doubt = 'Its commas may mark decimals or thousands. To fit it, set `decimal` to "," or ".".'
        return Decision(rivals.point, None, doubt)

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
