"""Notices when one file or sheet holds several tables, one below the other."""

from collections.abc import Iterable
from dataclasses import dataclass

from mixsieve.errors import Fault, InputError, Notice
from mixsieve_service.common.wording import listing, quoted
from mixsieve_service.schemas.datasets import ReadOptions
from mixsieve_service.tables.cells import is_censored, kind_of
from mixsieve_service.tables.layout.lines import Row, filled, is_comment, shape_of

# A file is searched after this many of its gaps, and this many rows are looked at after each.
MOST_GAPS = 500
WINDOW_ROWS = 10
_FEWEST_ROWS = 3
_MOST_LISTED = 8


@dataclass(frozen=True)
class Section:
    """A table's `title` and `names`. Its first line is `top` and its header `header`, from 0."""

    top: int
    header: int
    title: str
    names: Row

    def __str__(self) -> str:
        title = f"{quoted(self.title)} with " if self.title else ""
        return f"{self.header} for {title}the columns {listing(self.names)}"


def find_sections(windows: Iterable[tuple[int, list[Row]]]) -> list[Section]:
    """`windows` are the rows that follow each gap, with the line on which they start."""
    sections: dict[int, Section] = {}
    for top, rows in windows:
        titles = 0
        while titles < len(rows) and (len(filled(rows[titles])) == 1 or is_comment(rows[titles])):
            titles += 1
        if titles < len(rows) and _heads(rows[titles], rows[titles + 1 :]):
            title = filled(rows[titles - 1])[0] if titles else ""
            sections.setdefault(
                top + titles, Section(top, top + titles, title, filled(rows[titles]))
            )
    return list(sections.values())


def end_of_table(
    sections: list[Section], own: Section, options: ReadOptions
) -> tuple[int | None, list[Notice]]:
    """The line on which the table after `own` starts, if any. It takes `skip_rows` to choose."""
    # The same names again are joined files, which are one table.
    later = [each for each in sections if each.top > own.header + 1 and each.names != own.names]
    if not later:
        return None, []
    if options.skip_rows is None:
        every = {each.header: each for each in (own, *sections)}
        choices = "; ".join(str(every[header]) for header in sorted(every)[:_MOST_LISTED])
        detail = f"The file holds several tables. To choose one, set `skip_rows` to {choices}."
        raise InputError("unreadable_file", detail, [Fault(detail, "read.skip_rows")])
    choices = "; ".join(map(str, later[:_MOST_LISTED]))
    message = f"The tables below this one were skipped. Set `skip_rows` to {choices}."
    return later[0].top, [Notice("other_tables", message)]


def _heads(row: Row, below: list[Row]) -> bool:
    """Whether `row` is all names, and one of them stands above a run of numbers."""
    names = filled(row)
    if len(names) < 2 or any(kind_of(name) != "text" or is_censored(name) for name in names):
        return False
    below = [each for each in below if len(filled(each)) > 1]
    if "0" in (shape := shape_of(row[0])) and shape in (shape_of(each[0]) for each in below):
        # A label like those below it: this is a row with a bad cell.
        return False
    return any(
        sum(kind_of(each[at]) == "number" for each in below if at < len(each)) >= _FEWEST_ROWS
        for at, name in enumerate(row)
        if name.strip()
    )
