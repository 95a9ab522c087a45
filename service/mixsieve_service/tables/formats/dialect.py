"""Tells what separates the fields of a text file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from mixsieve.errors import Notice
from mixsieve_service.common.wording import quoted
from mixsieve_service.tables.cells import is_number, kind_of
from mixsieve_service.tables.layout.lines import is_blank, is_comment, is_rule

SEPARATORS = {"tab": "\t", ";": ";", ",": ",", "|": "|", "whitespace": " "}
# For a single column: a character that text does not hold.
NO_SEPARATOR = "\x1f"

_TAB_OUTSIDE_QUOTES = re.compile(r'("[^"]*")|\t')


@dataclass(frozen=True)
class Dialect:
    """`padded` means that the spaces around fields are there for the eye."""

    separator: str
    padded: bool = False

    @property
    def name(self) -> str | None:
        return next((name for name, each in SEPARATORS.items() if each == self.separator), None)

    def records(self, lines: Iterable[str], *, strict: bool = False) -> Iterator[list[str]]:
        if self.separator == " ":
            lines = map(_with_single_kind_of_space, lines)
        elif self.padded:
            field = re.compile(rf'((?:^|[{self.separator}]) *"(?:[^"]|"")*+") *')
            lines = (field.sub(r"\1", line) if '" ' in line else line for line in lines)
        loose = self.padded or self.separator == " "
        rows = csv.reader(lines, delimiter=self.separator, skipinitialspace=loose, strict=strict)
        return ([cell.strip(" ") for cell in row] for row in rows) if self.padded else rows


def _with_single_kind_of_space(line: str) -> str:
    line = line.strip(" \t\r\n")
    return _TAB_OUTSIDE_QUOTES.sub(lambda match: match[1] or " ", line) if "\t" in line else line


def dialect_with(separator: str, lines: list[str]) -> Dialect:
    if separator == " ":
        return Dialect(separator)
    total = sum(line.count(separator) for line in lines)
    spaced = sum(line.count(separator + " ") for line in lines)
    beside_quote = re.compile(rf'[{separator}] +"[^",;\r\n]|[^",;]" +[{separator}]')
    padded = 4 * spaced > 3 * total or any(
        beside_quote.search(line) for line in lines if '"' in line
    )
    return Dialect(separator, padded)


class _Trial:
    """How the first lines of a file split under one separator."""

    def __init__(self, separator: str, lines: list[str]) -> None:
        self.dialect = dialect_with(separator, lines)
        records = self.dialect.records(lines)
        self.rows = [
            row for row in records if not (is_blank(row) or is_comment(row) or is_rule(row))
        ]
        with_digits = [row for row in self.rows if any(map(str.isdigit, "".join(row)))]
        widths = Counter(map(len, reversed(with_digits or self.rows)))
        self.width = widths.most_common(1)[0][0] if widths else 0
        self.agreeing = sum(len(row) == self.width for row in self.rows)

    @cached_property
    def numeric_characters(self) -> int:
        return sum(len(cell.strip()) for row in self.rows for cell in row if is_number(cell))

    @property
    def all_numbers(self) -> bool:
        return all(is_number(cell) for row in self.rows for cell in row)


def detect_dialect(lines: list[str]) -> tuple[Dialect, list[Notice]]:
    """The separator that gives rows of one width, and leaves the most numbers whole."""
    text = "".join(lines)
    present = [each for each in "\t;,|" if each in text]
    trials = [trial for each in present if (trial := _Trial(each, lines)).width > 1]
    if len(trials) > 1:
        trials = [max(trials, key=lambda trial: (trial.numeric_characters, trial.agreeing))]
    best = trials[0] if trials else None
    if best is not None:
        # Notes below the table would speak for whitespace.
        last = max(at for at, line in enumerate(lines) if best.dialect.separator in line)
        if any(map(_is_prose, lines[last + 1 :])):
            lines = lines[: last + 1]
            best = _Trial(best.dialect.separator, lines)
    if " " in text or "\t" in text:
        spaces = _Trial(" ", lines)
        if spaces.width > 1 and (best is None or _splits_better(spaces, best)):
            best = spaces
    if best is None:
        return Dialect(NO_SEPARATOR), []
    if best.dialect.separator in ", ":
        return _unless_single_column(best, lines)
    return best.dialect, []


def _is_prose(line: str) -> bool:
    return sum(kind_of(word) == "text" for word in line.split()) > 1


def _splits_better(spaces: _Trial, other: _Trial) -> bool:
    if spaces.agreeing < other.agreeing or spaces.numeric_characters < other.numeric_characters:
        return False
    if other.dialect.separator == "\t" and spaces.numeric_characters == other.numeric_characters:
        # Two tabs in a row enclose an empty cell, which splitting on whitespace would lose.
        return False
    gains_numbers = spaces.numeric_characters > other.numeric_characters
    return gains_numbers and (spaces.agreeing > other.agreeing or spaces.all_numbers)


def _unless_single_column(split: _Trial, lines: list[str]) -> tuple[Dialect, list[Notice]]:
    """Lines such as `9,172` may be two numbers or one. A header with one name says one."""
    separator = split.dialect.separator
    joined = [separator.join(row) for row in split.rows if len(row) > 1]
    example = joined[-1]
    first = next((at for at, row in enumerate(split.rows) if is_number(row[0])), None)
    if first is None or not is_number(example):
        return split.dialect, []
    body = [separator.join(row) for row in split.rows[first:]]
    quoted_fields = any(f'"{separator}' in line for line in lines)
    if quoted_fields or 10 * sum(kind_of(line) == "text" for line in body) > len(body):
        return split.dialect, []
    if first and len(header := split.rows[first - 1]) == split.width:
        # The comma of `Length, mm` is followed by a space, unlike those of the rows.
        if split.dialect.padded or not header[1].startswith(" "):
            return split.dialect, []
    elif first or any(len(row) != split.width for row in split.rows):
        return Dialect(NO_SEPARATOR), []
    if any(line.startswith("#") and separator in line.removeprefix("# ") for line in lines):
        return split.dialect, []
    message = (
        f"Lines such as {quoted(example)} were read as {split.width} columns. "
        'If each is one number, set `separator` to ";".'
    )
    return split.dialect, [Notice("separator_guessed", message)]
