"""Finds a sheet's error cells, such as #N/A, which the reader does not tell from empty ones."""

import io
import re
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from mixsieve_service.tables.workbook_size import WORKBOOK_PART, damaged_workbook

_RELATIONS_PART = "xl/_rels/workbook.xml.rels"
_ERROR_TYPE = re.compile(rb"""t=["']e["']""")


def rows_with_errors(raw: bytes, sheet: str) -> list[int]:
    """The rows, from 0, that hold an error cell, in a workbook whose size has been checked."""
    rows: set[int] = set()
    row = 0

    def note(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row
        if tag == "row":
            row = int(attributes.get("r", row + 1))
        elif tag == "c" and attributes.get("t") == "e":
            rows.add(row - 1)

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            xml = _sheet_xml(archive, sheet)
        if _ERROR_TYPE.search(xml):
            _visit(xml, note)
    except (expat.ExpatError, LookupError):
        raise damaged_workbook() from None
    return sorted(rows)


def _sheet_xml(archive: zipfile.ZipFile, sheet: str) -> bytes:
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    relations, targets = {}, {}

    def note(tag: str, attributes: dict[str, str]) -> None:
        if tag == "sheet":
            unprefixed = {key.rpartition(":")[2]: value for key, value in attributes.items()}
            relations[unprefixed["name"]] = unprefixed["id"]
        elif tag == "Relationship":
            targets[attributes["Id"]] = attributes["Target"]

    for part in (WORKBOOK_PART, _RELATIONS_PART):
        _visit(archive.read(parts[part]), note)
    target = targets[relations[sheet]].lower().removeprefix("/").removeprefix("xl/")
    return archive.read(parts[f"xl/{target}"])


def _visit(xml: bytes, note: Callable[[str, dict[str, str]], None]) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda name, attributes: note(name.rpartition(":")[2], attributes)
    parser.Parse(xml, True)
