"""Finds the notes, settings and counters below a table.

Each last line is compared with the table's first rows. Losing a row is worse than keeping a
note, so a line that could be a row goes only in the company of lines that could not.
"""

import re
from enum import Enum, auto
from itertools import dropwhile, takewhile

from mixsieve.errors import Notice
from mixsieve_service.common.wording import listing
from mixsieve_service.tables.cells import is_censored, kind_of
from mixsieve_service.tables.layout.lines import (
    Row,
    filled,
    has_number,
    is_blank,
    is_rule,
    shape_of,
)
from mixsieve_service.tables.layout.summaries import is_statistic

FOOT_ROWS = 200
_FEWEST_WORDS = 3

_FOOTNOTE = re.compile(r"[#*†] |\*\w|(sources?|notes?)\s*:", re.IGNORECASE)
# A counter such as __no_feature, a [Section], a count of rows, or a mark of the end.
_MARKED = re.compile(r"__\w.*|\[.*\]|\(\d+ \w+( \w+)?\)|\W*(end|eof)\b\W*", re.IGNORECASE)
_WORD = re.compile(r"[^\s,;]+")
_SETTING = re.compile(r"[^\W\d][^:=]*(:([\s,;].*)?|=.*)")


class _Line(Enum):
    ROW = auto()
    """Like the table's rows."""
    STRANGER = auto()
    """A full row under a label unlike the others'."""
    DOUBTFUL = auto()
    """A note if it is set apart from the rows, but perhaps a faulty row if not."""
    NOTE = auto()


def is_footnote(row: Row) -> bool:
    return bool(row) and _FOOTNOTE.match(row[0].strip()) is not None


class _Body:
    """What the table's rows look like, from those above its first gap."""

    def __init__(self, rows: list[Row]) -> None:
        block = takewhile(lambda row: not _is_gap(row), dropwhile(_is_gap, rows))
        rows = [row for row in block if has_number(row)]
        # Notes may follow with no gap, so the last rows are no evidence.
        sample = rows[: max(len(rows) // 2, len(rows) - 20, 1)]
        self.is_numeric = bool(sample)
        self.fewest_cells = min((len(filled(row)) for row in sample), default=0)
        self.fewest_numbers = min(map(_count_numbers, sample), default=0)
        self.shapes = {shape_of(filled(row)[0]) for row in sample}

    def judge(self, row: Row) -> _Line:
        cells = filled(row)
        label, numbers = cells[0], _count_numbers(row)
        if is_rule(row) and (self.fewest_cells > 1 or len(label) > 3):
            return _Line.NOTE
        is_full = len(cells) >= self.fewest_cells and numbers >= self.fewest_numbers
        is_familiar = shape_of(label) in self.shapes
        if is_footnote(row) and not (is_full and len(cells) > 1):
            return _Line.NOTE
        if is_statistic(label):
            return _Line.STRANGER if is_full else _Line.DOUBTFUL
        if _is_value(label) or (is_familiar and (is_full or re.search(r"\d", label))):
            return _Line.ROW
        if not is_familiar and (_MARKED.fullmatch(label) or self._is_setting(cells)):
            return _Line.NOTE
        if any(map(is_censored, cells[1:])) or (numbers and len(cells) >= self.fewest_cells):
            return _Line.STRANGER
        words = _WORD.findall(" ".join(cells))
        if len(words) == self.fewest_cells == 1:
            return _Line.STRANGER
        is_prose = len(words) >= _FEWEST_WORDS and (
            len(cells) == 1 or len(cells) != self.fewest_cells
        )
        if numbers:
            is_pair = len(cells) == 2 and not re.search(r"\d", label)
            return _Line.DOUBTFUL if is_pair else _Line.STRANGER
        return _Line.NOTE if is_prose and not is_familiar else _Line.DOUBTFUL

    @staticmethod
    def _is_setting(cells: Row) -> bool:
        if has_number(cells[1:]):
            return cells[0].endswith(":")
        return _SETTING.fullmatch(cells[0]) is not None


def find_footer(first_rows: list[Row], last_rows: list[Row]) -> int:
    """How many of the `last_rows` belong to the table. Its data start with the `first_rows`."""
    body = _Body(first_rows)
    lines: dict[int, _Line] = {}
    for index in reversed(range(1, len(last_rows)) if body.is_numeric else ()):
        if not is_blank(last_rows[index]):
            if (line := body.judge(last_rows[index])) is _Line.ROW:
                break
            lines[index] = line
    for start in sorted(lines):
        rest = [index for index in lines if index >= start]
        strangers = [
            index
            for index in rest
            if lines[index] is _Line.STRANGER and not is_statistic(filled(last_rows[index])[0])
        ]
        opens = lines[start] is _Line.NOTE or is_blank(last_rows[start - 1])
        only_statistics = not strangers and all(lines[index] is _Line.STRANGER for index in rest)
        # Totals and means are checked against the data later.
        if opens and 2 * len(strangers) <= len(rest) and not only_statistics:
            return start
    return len(last_rows)


def footer_notice(footer: list[Row]) -> list[Notice]:
    lines = [" ".join(filled(row)) for row in footer if not is_blank(row)]
    message = f"The text below the table was skipped: {listing(lines)}."
    return [Notice("skipped_rows", message)] if lines else []


def _is_gap(row: Row) -> bool:
    return is_blank(row) or is_rule(row)


def _is_value(cell: str) -> bool:
    return kind_of(cell) != "text" or is_censored(cell)


def _count_numbers(row: Row) -> int:
    return sum(kind_of(cell) == "number" for cell in row)
