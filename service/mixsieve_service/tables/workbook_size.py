"""Measures a workbook before it is loaded.

The reader allocates the whole rectangle around a sheet's cells and copies a shared string into
each cell that uses it, so a file of a few kilobytes can ask for gigabytes.
"""

import re
import zipfile
from array import array
from functools import lru_cache
from itertools import chain, pairwise
from xml.parsers import expat

from mixsieve.errors import InputError
from mixsieve_service.common.limits import MIB, Limits
from mixsieve_service.tables.archives import chunks_of
from mixsieve_service.tables.grid import check_shape, unreadable
from mixsieve_service.tables.layout import HEAD_ROWS

WORKBOOK_PART = "xl/workbook.xml"
_REFERENCE = re.compile(r"([A-Za-z]{1,6})([0-9]{1,10})")
_CELLS_OR_STRINGS = re.compile(rb"sheetData|</(\w{1,9}:)?sst>")
_LONGEST_TAG = 4 * MIB
# A cell is held as the reader's value, as text and as a number.
_BYTES_PER_CELL = 100


def check_workbook_size(archive: zipfile.ZipFile, limits: Limits) -> None:
    survey = _Survey(limits)
    # Sheets refer to the shared strings, so those come first.
    for member in sorted(
        archive.infolist(), key=lambda m: "sharedstrings" not in m.filename.lower()
    ):
        parser, fed = survey.parser(), 0
        try:
            for chunk in chunks_of(archive, member):
                parser.Parse(chunk)
                survey.check()
                fed += len(chunk)
                # Expat starts an unfinished tag afresh with each chunk, in quadratic time.
                if fed - parser.CurrentByteIndex > _LONGEST_TAG:
                    raise damaged_workbook()
        except (expat.ExpatError, LookupError):
            # Pictures are no XML, but the reader would also take a sheet that is not quite XML.
            chunks = pairwise(chain([b""], chunks_of(archive, member)))
            if any(_CELLS_OR_STRINGS.search(before[-20:] + chunk) for before, chunk in chunks):
                raise damaged_workbook() from None


def damaged_workbook() -> InputError:
    return unreadable("The workbook is damaged. Open it and save it again.")


@lru_cache(maxsize=2**14)
def _column_number(letters: str) -> int:
    return sum(26**place * (ord(each) - 64) for place, each in enumerate(letters.upper()[::-1]))


class _Survey:
    """Follows the XML of each part, keeping the extent of its cells and the size of their text."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._string_lengths = array("q")
        self._text_size = 0

    def parser(self) -> expat.XMLParserType:
        """A parser for the next part of the workbook."""
        self._in_table = self._in_strings = self._shared = False
        self._row = self._column = self._height = self._width = 0
        self._index = ""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._refuse_entity
        return parser

    def check(self) -> None:
        check_shape(self._height - HEAD_ROWS, self._width, self._limits)
        self._limits.check("max_memory_bytes", _BYTES_PER_CELL * self._height * self._width)
        self._limits.check("max_unpacked_bytes", self._text_size)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            self._column += 1
            self._shared, self._index = attributes.get("t") == "s", ""
            if place := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._column, self._row = _column_number(place[1]), int(place[2])
            elif "r" in attributes and self._in_table:
                raise damaged_workbook()
        elif tag in ("v", "is", "f") and self._in_table:
            # Cells that only carry formatting take no room.
            self._height = max(self._height, self._row)
            self._width = max(self._width, self._column)
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "si":
            self._string_lengths.append(0)
        elif tag in ("sheetData", "sst"):
            self._in_table, self._in_strings = True, tag == "sst"
            self._limits.check("max_cells", int(attributes.get("uniqueCount", 0)))

    def _text(self, text: str) -> None:
        if self._in_strings and self._string_lengths:
            self._string_lengths[-1] += len(text.encode())
        elif self._shared:
            self._index = (self._index + text.strip())[-12:]
            if self._index.isdecimal() and int(self._index) < len(self._string_lengths):
                self._text_size += self._string_lengths[int(self._index)]

    def _refuse_entity(self, *_: object) -> None:
        raise unreadable(
            "The workbook declares XML entities, which Excel never does. Save it again."
        )
