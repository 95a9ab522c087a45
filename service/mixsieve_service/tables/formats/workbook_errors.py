"""Finds a sheet's error cells, such as #N/A, which the reader does not tell from empty ones."""

import io
import re
from xml.etree import ElementTree
from zipfile import ZipFile

WORKBOOK_PART = "xl/workbook.xml"
_RELATIONS_PART = "xl/_rels/workbook.xml.rels"
_ERROR_TYPE = re.compile(rb"""t=["']e["']""")


def rows_with_errors(archive: ZipFile, sheet: str) -> list[int]:
    """The rows, from 0, that hold an error cell."""
    xml = _sheet_xml(archive, sheet)
    if not _ERROR_TYPE.search(xml):
        return []
    rows, number = [], 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == "row":
            number = int(element.get("r", number + 1))
            if any(cell.get("t") == "e" for cell in element):
                rows.append(number - 1)
            element.clear()
    return rows


def _sheet_xml(archive: ZipFile, sheet: str) -> bytes:
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    sheets = ElementTree.XML(archive.read(parts[WORKBOOK_PART])).iterfind(".//{*}sheet")
    attributes = next(each.attrib for each in sheets if each.get("name") == sheet)
    relation = next(value for key, value in attributes.items() if key.endswith("}id"))
    relations = ElementTree.XML(archive.read(parts[_RELATIONS_PART]))
    target = next(each.attrib["Target"] for each in relations if each.get("Id") == relation)
    return archive.read(parts["xl/" + target.lower().removeprefix("/").removeprefix("xl/")])
