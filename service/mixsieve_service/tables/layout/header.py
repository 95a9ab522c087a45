"""Finds where a table starts in a sheet or text file: below titles, comments and metadata."""

import re
from collections import Counter
from dataclasses import dataclass, field

from mixsieve.errors import Notice
from mixsieve_service.common.wording import listing
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.tables.cells import is_censored, kind_of
from mixsieve_service.tables.grid import no_rows
from mixsieve_service.tables.layout.lines import (
    Row,
    filled,
    is_blank,
    is_comment,
    is_rule,
    shape_of,
)

HEAD_ROWS = 200
_LONGEST_METADATA = 40
_MOST_UNIT_LINES = 3

_UNIT = re.compile(
    r"[(\[].*[)\]]|units?|counts?|days?|years?|hours?|sec|min|deg|ppm|ppb|a\.u\.|%|°[CF]?"
    r"|m?mag|mas|arcsec|k?Da|k?bp|k?eV|rpm|psi|m?bar|mmHg|bpm|[RA]F?U|RLU|OD|IU|cycles?|percent"
    r"|[^\s/]{1,8}(?:/[^\s/\d][^\s/]{0,7}){1,2}"
    r"|(?:[kcdmµμunpGM]?(?:m|g|s|l|L|mol|M|Hz|Pa|V|A|W|J|K|N|h)[²³23]?[/·]?){1,3}"
)
_is_whole = re.compile(r"[ \t]*[0-9]+[ \t]*").fullmatch


@dataclass
class Layout:
    """`names` is None without a header. The table starts at row `top`, its data at `start`.

    `above` and `units` are the lines above the header, and between it and the data.
    """

    names: list[str] | None
    top: int
    start: int
    notices: list[Notice] = field(default_factory=list)
    above: list[Row] = field(default_factory=list)
    units: list[Row] = field(default_factory=list)


class _Head:
    """The first rows of a table, with the columns that its body fills and holds numbers in."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self.kinds = {
            index: dict(enumerate(map(kind_of, row)))
            for index, row in enumerate(rows)
            if not is_blank(row) and not is_comment(row) and not is_rule(row)
        }
        body = [kinds for kinds in self.kinds.values() if "number" in kinds.values()]
        numbers = Counter(at for kinds in body for at, kind in kinds.items() if kind == "number")
        in_use = Counter(at for kinds in body for at, kind in kinds.items() if kind != "empty")
        self.numeric = [at for at, count in numbers.items() if 2 * count >= len(body)]
        self.used = sorted(at for at, count in in_use.items() if 2 * count >= len(body))

    def count(self, index: int, kind: str) -> int:
        return sum(self.kinds[index].get(at) == kind for at in self.numeric)

    def is_data(self, index: int) -> bool:
        spans = 2 * len(self._gaps(index)) < len(self.used) and not self._is_setting(index)
        return spans and self.count(index, "number") > self.count(index, "text")

    def is_header(self, index: int) -> bool:
        gaps = self._gaps(index)
        # Row names have no heading. A title, on the other hand, fills only the first column.
        spans = gaps == self.used[:1] or 2 * len(gaps) < len(self.used)
        return spans and not self._is_setting(index) and self.count(index, "text") > 0

    def is_complete(self, index: int) -> bool:
        if self._gaps(index) not in ([], self.used[:1]):
            return False
        return len({self.rows[index][at] for at in self.used}) == len(self.used)

    def is_units(self, index: int) -> bool:
        cells = self._numeric_cells(index)
        if not self.count(index, "text"):
            # A dash is also a missing value, but then its row would have a label, or one column.
            return len(self.used) > 1 and set(cells) == {"-"} and cells == filled(self.rows[index])
        # NA is not newton-amperes, nor (5) a unit in brackets.
        return all(
            cell == "-" or (kind_of(cell) == "text" and _UNIT.fullmatch(cell)) for cell in cells
        )

    def describes_columns(self, index: int) -> bool:
        """Whether a line below the header holds units or the like, and is no row of bad cells."""
        if index not in self.kinds or self.count(index, "number"):
            return False
        words = {cell for cell in self._numeric_cells(index) if kind_of(cell) == "text"}
        if any(map(is_censored, words)):
            return False
        if self.is_units(index):
            return True
        below = self.rows[index + 1] if index + 1 < len(self.rows) else []
        labels = [at for at in self.used if at not in self.numeric]
        unlabelled = bool(labels) and set(labels) <= set(self._gaps(index))
        shape = shape_of(self.rows[index][0])
        labelled_alike = "0" in shape and bool(below) and shape == shape_of(below[0])
        # Bad cells repeat one word, in a row that has a label like the next.
        varied = len(words) > 1 and not labelled_alike
        return bool(words) and (is_rule(below) or unlabelled or varied)

    def _numeric_cells(self, index: int) -> Row:
        row = self.rows[index]
        return filled([row[at] for at in sorted(self.numeric) if at < len(row)])

    def _is_setting(self, index: int) -> bool:
        return self.rows[index][0].rstrip().endswith(":")

    def _gaps(self, index: int) -> list[int]:
        return [at for at in self.used if self.kinds[index].get(at, "empty") == "empty"]


def find_layout(rows: list[Row], options: ReadOptions) -> Layout:
    """Lay out the first rows of a table. With `skip_rows`, they start at the table's top."""
    head = _Head(rows)
    if not head.kinds:
        raise no_rows()
    first = min(head.kinds)
    data = next(filter(head.is_data, head.kinds), None)
    if options.skip_rows is not None or data is None:
        header = first if data is None or head.count(first, "text") else None
        data = first
    else:
        header = _find_header(head, data)
        if header is None:
            data = next(index for index in head.kinds if head.count(index, "number"))

    if options.header is not None:
        top = data if header is None else header
        return _below_header(head, top) if options.header else Layout(None, top, top)
    return _without_plain_header(head, data) if header is None else _with_header(head, header)


def _find_header(head: _Head, data: int) -> int | None:
    below_metadata = _header_below_metadata(head, data)
    if below_metadata is not None:
        return below_metadata
    candidates = [index for index in head.kinds if index <= data and head.is_header(index)]
    if not candidates:
        return None
    # In the block of lines nearest to the data, take the first: the others may be bad data.
    top = candidates[-1]
    while top > 0 and not is_blank(head.rows[top - 1]):
        top -= 1
    header = next(index for index in candidates if index >= top)
    while header + 1 in candidates and not head.is_complete(header):
        if head.is_units(header + 1) or not head.is_complete(header + 1):
            break
        header += 1
    return header


def _header_below_metadata(head: _Head, data: int) -> int | None:
    """In a narrow table, a line such as `Samples,150` looks like data, until a header follows."""
    above = [index for index in head.kinds if index < _LONGEST_METADATA]
    for position, index in enumerate(above):
        if index > data and is_blank(head.rows[index - 1]) and head.is_header(index):
            with_numbers = sum(head.is_data(each) for each in above[:position])
            is_metadata = 2 * with_numbers <= position and index + 1 in head.kinds
            named = head.count(index, "text") == len(head.numeric) and head.is_complete(index)
            return index if is_metadata and named and head.is_data(index + 1) else None
        if index >= data and head.kinds[index].get(0) != "text":
            break
    return None


def _with_header(head: _Head, header: int) -> Layout:
    layout = _below_header(head, header)
    above = [
        head.rows[index]
        for index in head.kinds
        if index < header
        and (head.is_data(index) or (index == header - 1 and head.is_header(index)))
    ]
    if above:
        message = (
            f"The header was taken to be {listing(head.rows[header])}, and lines above it such as "
            f"{listing(above[-1])} were skipped. If that is wrong, set `skip_rows`."
        )
        layout.notices.append(Notice("skipped_rows", message))
    if head.count(header, "number"):
        layout.notices.append(_guessed_header(head.rows[header]))
    return layout


def _below_header(head: _Head, header: int) -> Layout:
    """The data start below any lines of units or dashes."""
    layout = Layout(head.rows[header], header, header + 1, above=head.rows[:header])
    for index, row in enumerate(head.rows[header + 1 :][:_MOST_UNIT_LINES], header + 1):
        if not is_rule(row) and not head.describes_columns(index):
            break
        layout.start += 1
        layout.units.append(row)
        message = f"The line {listing(row)} was skipped as a line of units or dashes."
        layout.notices.append(Notice("skipped_rows", message))
    return layout


def _without_plain_header(head: _Head, data: int) -> Layout:
    """The names may still be numbers, or stand in a comment as NumPy writes them."""
    while data - 1 in head.kinds and head.count(data - 1, "missing"):
        data -= 1
    row = head.rows[data]
    if data and is_comment(above := head.rows[data - 1]):
        first_name = above[0].strip().lstrip("#").strip()
        names = [first_name, *above[1:]] if first_name else above[-len(row) :]
        if len(names) == len(row) and (first_name or 1 < len(above) <= len(row) + 1):
            return Layout(names, data - 1, data)
    if _names_are_numbers(head, data):
        return Layout(row, data, data + 1, [_guessed_header(row)])
    layout = Layout(None, data, data)
    if data - 1 in head.kinds:
        message = (
            f"The line {listing(head.rows[data - 1])} was skipped as a title. "
            "If it is a row or the header, set `skip_rows` and `header`."
        )
        layout.notices.append(Notice("skipped_rows", message))
    if "text" in head.kinds[data].values() or _is_ascending(row) or _is_lone_zero(head, data):
        message = (
            f"The first line, {listing(row)}, was read as data. If it holds the columns' names, "
            "set `header` to true."
        )
        layout.notices.append(Notice("header_guessed", message))
    return layout


def _names_are_numbers(head: _Head, first: int) -> bool:
    """As in `gene,0,10,20`, or in the `,0,1` of a data frame whose columns have no names."""
    row = head.rows[first]
    below = [head.rows[index] for index in head.kinds if index > first]
    if len(below) < 3:
        return False
    if _heads_a_plate(row, below):
        return True
    if not row[0].strip() and all(each[0].strip() for each in below):
        return all(map(_is_whole, row[1:])) and (len(row) == 2 or _is_ascending(row[1:]))
    names = [row[at] for at in head.numeric if at < len(row)]
    cells = [each[at] for each in below for at in head.numeric if at < len(each)]
    mostly_fractions = 4 * sum(map(bool, map(_is_whole, cells))) < len(cells)
    counts_columns = len(row) > 1 and row == [str(at) for at in range(len(row))]
    labelled = head.kinds[first][0] == "text" and _is_ascending(names)
    return mostly_fractions and (counts_columns or labelled)


def _heads_a_plate(row: Row, below: list[Row]) -> bool:
    numbers = [cell.lstrip("0") for cell in filled(row) if _is_whole(cell)]
    letters = [filled(each)[0] for each in below[:3]]
    return numbers[:6] == list("123456") and letters == list("ABC")


def _is_lone_zero(head: _Head, first: int) -> bool:
    """A 0 above fractions may be the name that pandas gives to a series."""
    below = (head.rows[index][0] for index in head.kinds if index > first)
    return head.rows[first] == ["0"] and not any(map(_is_whole, below))


def _is_ascending(cells: list[str]) -> bool:
    """Whether these are several whole numbers in rising order, as years or doses would be."""
    if len(cells) < 2 or not all(_is_whole(cell) and len(cell) < 20 for cell in cells):
        return False
    numbers = list(map(int, cells))
    return numbers == sorted(set(numbers))


def _guessed_header(row: Row) -> Notice:
    return Notice(
        "header_guessed",
        f"The line {listing(row)} was taken as the columns' names, though it holds numbers. "
        "If it is data, set `header` to false.",
    )
