"""Finds where a table starts in a sheet or text file: below titles, comments and metadata."""

import re
from collections import Counter
from dataclasses import dataclass, field

from mixsieve.errors import Notice
from mixsieve_service.common.wording import listing
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.tables.cells import kind_of
from mixsieve_service.tables.grid import no_rows

HEAD_ROWS = 200
_LONGEST_METADATA = 40

_UNIT = re.compile(
    r"[(\[].*[)\]]|units?|counts?|days?|years?|hours?|sec|min|deg|ppm|ppb|a\.u\.|%|°[CF]?"
    r"|(?:[kcdmµμunpGM]?(?:m|g|s|l|L|mol|M|Hz|Pa|V|A|W|J|K|N|h)[²³23]?[/·]?){1,3}"
)
_is_whole = re.compile(r"\s*\d+\s*").fullmatch


@dataclass
class Layout:
    """`names` is None without a header. The table starts at row `top`, its data at `start`."""

    names: list[str] | None
    top: int
    start: int
    notices: list[Notice] = field(default_factory=list)


def is_blank(row: list[str]) -> bool:
    return not "".join(row).strip()


def is_comment(row: list[str]) -> bool:
    """Labels such as #12 and errors such as #N/A also start with a hash, but are data."""
    first = row[0].strip() if row else ""
    if not first.startswith("#") or kind_of(first) == "missing":
        return False
    return first[1:2] in ("", " ", "#") or all(kind_of(cell) != "number" for cell in row)


class _Head:
    """The first rows of a table, with the columns that its body fills and holds numbers in."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.rows = rows
        self.kinds = {
            index: dict(enumerate(map(kind_of, row)))
            for index, row in enumerate(rows)
            if not is_blank(row) and not is_comment(row)
        }
        body = [kinds for kinds in self.kinds.values() if "number" in kinds.values()]
        numbers = Counter(at for kinds in body for at, kind in kinds.items() if kind == "number")
        filled = Counter(at for kinds in body for at, kind in kinds.items() if kind != "empty")
        self.numeric = [at for at, count in numbers.items() if 2 * count >= len(body)]
        self.used = sorted(at for at, count in filled.items() if 2 * count >= len(body))

    def count(self, index: int, kind: str) -> int:
        return sum(self.kinds[index].get(at) == kind for at in self.numeric)

    def is_data(self, index: int) -> bool:
        filled = len(self.used) - len(self._gaps(index))
        spans = 2 * filled > len(self.used) and not self._is_setting(index)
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
        filled = [at for at, kind in self.kinds[index].items() if kind != "empty"]
        # A dash is also a missing value, but then its row would have a label, or one column.
        only_dashes = len(self.used) > 1 and set(filled) <= set(self.numeric)
        plausible = self.count(index, "text") > 0 or only_dashes
        cells = [self.rows[index][at].strip() for at in filled if at in self.numeric]
        # NA is not newton-amperes, nor (5) a unit in brackets.
        return plausible and all(
            cell == "-" or (kind_of(cell) == "text" and _UNIT.fullmatch(cell)) for cell in cells
        )

    def _is_setting(self, index: int) -> bool:
        return self.rows[index][0].rstrip().endswith(":")

    def _gaps(self, index: int) -> list[int]:
        return [at for at in self.used if self.kinds[index].get(at, "empty") == "empty"]


def find_layout(rows: list[list[str]], options: ReadOptions) -> Layout:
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
        return Layout(rows[top], top, top + 1) if options.header else Layout(None, top, top)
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
    layout = Layout(head.rows[header], header, header + 1)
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
    if header + 1 in head.kinds and head.is_units(header + 1):
        layout.start += 1
        message = f"The line {listing(head.rows[header + 1])} was skipped as a line of units."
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
    if not row[0].strip() and all(each[0].strip() for each in below):
        return all(map(_is_whole, row[1:])) and (len(row) == 2 or _is_ascending(row[1:]))
    names = [row[at] for at in head.numeric if at < len(row)]
    cells = [each[at] for each in below for at in head.numeric if at < len(each)]
    mostly_fractions = 4 * sum(map(bool, map(_is_whole, cells))) < len(cells)
    counts_columns = len(row) > 1 and row == [str(at) for at in range(len(row))]
    labelled = head.kinds[first][0] == "text" and _is_ascending(names)
    return mostly_fractions and (counts_columns or labelled)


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


def _guessed_header(row: list[str]) -> Notice:
    return Notice(
        "header_guessed",
        f"The line {listing(row)} was taken as the columns' names, though it holds numbers. "
        "If it is data, set `header` to false.",
    )
