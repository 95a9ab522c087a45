"""Finds the notes, settings and counters below a table.

Each last line is compared with the table's first rows. Losing a row is worse than keeping a
note, so a line that could be a row goes only in the company of lines that could not.
"""

import re
from collections import Counter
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
# A [Section], a count of rows, or a mark of the end.
_MARK = re.compile(r"\[.*\]|\(\d+ \w+( \w+)?\)|\W*(end|eof)\b\W*", re.IGNORECASE)
_WORD = re.compile(r"[^\s,;]+")
_SETTING = re.compile(r"[^\W\d][^:=]*(:([\s,;].*)?|=.*)")


class _Line(Enum):
    ROW = auto()
    """Like the table's rows."""
    STRANGER = auto()
    """A full row under a label unlike the others'."""
    STATISTIC = auto()
    """A full row such as a Total, which is checked against the data later."""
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
        self.most_words = max((_count_words(cell) for row in sample for cell in row), default=0)
        self.shapes = {shape_of(filled(row)[0]) for row in sample}

    def is_row(self, row: Row) -> bool:
        return self.is_numeric and not is_blank(row) and self.judge(row) is _Line.ROW

    def judge(self, row: Row) -> _Line:
        cells = filled(row)
        label, numbers = cells[0], _count_numbers(row)
        is_full = len(cells) >= self.fewest_cells and numbers >= self.fewest_numbers
        is_familiar = shape_of(label) in self.shapes
        has_digit = re.search(r"\d", label) is not None
        # In a lone column, three dashes may be a missing value.
        if is_rule(row) and (self.fewest_cells > 1 or len(label) > 3):
            return _Line.NOTE
        if is_footnote(row) and not (is_full and len(cells) > 1):
            return _Line.NOTE
        if is_statistic(label):
            return _Line.STATISTIC if is_full else _Line.DOUBTFUL
        if _is_value(label) or (is_familiar and (is_full or has_digit)):
            return _Line.ROW
        if not is_familiar and _is_marked(cells):
            return _Line.NOTE
        if numbers and len(cells) < self.fewest_cells:
            is_setting = len(cells) == 2 and not has_digit
            return _Line.DOUBTFUL if is_setting else _Line.STRANGER
        if any(map(_is_value, cells[1:])):
            return _Line.STRANGER
        return self._judge_words(row, cells)

    def _judge_words(self, row: Row, cells: Row) -> _Line:
        words = _count_words(" ".join(cells))
        if words == self.fewest_cells == 1:
            return _Line.STRANGER
        # With as many cells as a row it may be one, as may a label whose values are missing.
        like_row = len(cells) == self.fewest_cells > 1
        like_label = len(row) > 1 and words <= self.most_words
        is_prose = words >= _FEWEST_WORDS and not like_row and not like_label
        return _Line.NOTE if is_prose else _Line.DOUBTFUL


def find_footer(first_rows: list[Row], last_rows: list[Row]) -> int:
    """How many of the `last_rows` belong to the table. Its data start with the `first_rows`."""
    # Most tables end with a row just like their first, which spares the study of the others.
    if last_rows and _Body(first_rows[:1]).is_row(last_rows[-1]):
        return len(last_rows)
    body = _Body(first_rows)
    lines: dict[int, _Line] = {}
    uses = Counter(filled(row)[0] for row in last_rows if has_number(row) and not is_footnote(row))
    for index in reversed(range(1, len(last_rows)) if body.is_numeric else ()):
        if not is_blank(last_rows[index]):
            if (line := body.judge(last_rows[index])) is _Line.ROW:
                break
            # A setting is named once. A name over several numbers is a group's.
            label = filled(last_rows[index])[0]
            lines[index] = _Line.STRANGER if label.endswith(":") and uses[label] > 1 else line
    for start in sorted(lines):
        rest = Counter(line for index, line in lines.items() if index >= start)
        notes, strangers = rest[_Line.NOTE] + rest[_Line.DOUBTFUL], rest[_Line.STRANGER]
        if is_blank(last_rows[start - 1]) and notes >= max(strangers, 1):
            return start
        if lines[start] is _Line.NOTE and notes > strangers:
            return start
    return len(last_rows)


def footer_notice(footer: list[Row]) -> list[Notice]:
    lines = [" ".join(filled(row)) for row in footer if not is_blank(row)]
    message = f"The text below the table was skipped: {listing(lines)}."
    return [Notice("skipped_rows", message)] if lines else []


def _is_marked(cells: Row) -> bool:
    """Whether a line is written as a counter such as __no_feature, a setting or a heading."""
    label = cells[0]
    if label.startswith("__") or label.endswith(":"):
        return True
    has_values = any(map(_is_value, cells[1:]))
    return not has_values and bool(_MARK.fullmatch(label) or _SETTING.fullmatch(label))


def _count_words(text: str) -> int:
    return len(_WORD.findall(text))


def _is_gap(row: Row) -> bool:
    return is_blank(row) or is_rule(row)


def _is_value(cell: str) -> bool:
    return kind_of(cell) != "text" or is_censored(cell)


def _count_numbers(row: Row) -> int:
    return sum(kind_of(cell) == "number" for cell in row)
