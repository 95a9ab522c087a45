"""What one line of a file is, from its cells alone."""

import re

from mixsieve_service.tables.cells import kind_of

Row = list[str]

_RULE = re.compile(r"[-=_*~]{3}")
_LONGEST_LABEL = 100
_SHAPES = {re.compile(r"\d+"): "0", re.compile("[A-Z]+"): "A", re.compile(r"[^\W\d_A-Z]+"): "a"}


def filled(row: Row) -> Row:
    return [text for cell in row if (text := cell.strip())]


def is_blank(row: Row) -> bool:
    return not "".join(row).strip()


def is_comment(row: Row) -> bool:
    """Labels such as #12 and errors such as #N/A also start with a hash, but are data."""
    first = row[0].strip() if row else ""
    if not first.startswith("#") or kind_of(first) == "missing":
        return False
    return first[1:2] in ("", " ", "#") or not has_number(row)


def is_rule(row: Row) -> bool:
    """A line drawn with dashes or the like."""
    if not _RULE.search("".join(row)):
        return False
    return all(len(cell) > 1 and not cell.strip("-=_+*~:| ") for cell in filled(row))


def has_number(row: Row) -> bool:
    return "number" in map(kind_of, row)


def shape_of(label: str) -> str:
    """The pattern of a label: B12 and H3 are both A0, and Run time is Aa a."""
    label = label.strip()[:_LONGEST_LABEL]
    for pattern, letter in _SHAPES.items():
        label = pattern.sub(letter, label)
    return label
