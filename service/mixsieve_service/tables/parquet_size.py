"""Measures a Parquet file before it is unpacked, which Polars has no call for.

The footer and each page's header are Thrift structs in the compact protocol. The numbers below
are their field ids in the format's parquet.thrift.
"""

from typing import Any

from mixsieve.errors import InputError
from mixsieve_service.common.limits import Limits
from mixsieve_service.tables.grid import check_shape, unreadable

_FILE_SCHEMA, _FILE_ROWS, _FILE_ROW_GROUPS = 2, 3, 4
_GROUP_COLUMNS, _GROUP_ROWS = 1, 3
_COLUMN_METADATA = 3
_CHUNK_STORED_SIZE, _CHUNK_DATA_OFFSET, _CHUNK_DICTIONARY_OFFSET = 7, 9, 11
_PAGE_UNPACKED_SIZE, _PAGE_STORED_SIZE = 2, 3
_PAGE_DATA_HEADERS, _PAGE_DICTIONARY_HEADER, _HEADER_VALUES = (5, 8), 7, 1

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


def check_parquet_size(raw: bytes, limits: Limits) -> None:
    try:
        footer = _Thrift(raw, len(raw) - 8 - int.from_bytes(raw[-8:-4], "little")).struct()
        groups = footer[_FILE_ROW_GROUPS]
        rows = max(footer[_FILE_ROWS], sum(abs(group[_GROUP_ROWS]) for group in groups))
        check_shape(rows, len(footer[_FILE_SCHEMA]) - 1, limits)
        unpacked = values = 0
        for chunk in (each[_COLUMN_METADATA] for g in groups for each in g[_GROUP_COLUMNS]):
            start = chunk.get(_CHUNK_DICTIONARY_OFFSET) or chunk[_CHUNK_DATA_OFFSET]
            pages = _Thrift(raw, start)
            # The footer's own totals are only claims; the reader allocates by the pages' headers.
            while pages.position < start + chunk[_CHUNK_STORED_SIZE]:
                page = pages.struct()
                pages.position += abs(page[_PAGE_STORED_SIZE])
                unpacked += abs(page[_PAGE_UNPACKED_SIZE])
                values += sum(abs(page[h][_HEADER_VALUES]) for h in _PAGE_DATA_HEADERS if h in page)
                limits.check("max_unpacked_bytes", unpacked)
                entries = page.get(_PAGE_DICTIONARY_HEADER, {}).get(_HEADER_VALUES, 0)
                limits.check("max_cells", max(values, abs(entries)))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise damaged_parquet() from None


def damaged_parquet() -> InputError:
    return unreadable("The Parquet file is cut short or damaged. Write it again.")


class _Thrift:
    """Reads structs as dictionaries by field id. Only integers, lists and structs are kept."""

    def __init__(self, raw: bytes, position: int) -> None:
        if position < 0:
            raise ValueError("an offset before the file's start")
        self._raw = raw
        self.position = position

    def struct(self) -> dict[int, Any]:
        fields: dict[int, Any] = {}
        field = 0
        while header := self._byte():
            step, kind = divmod(header, 16)
            field = field + step if step else self._value(_I16)
            fields[field] = kind == _TRUE if kind in (_TRUE, _FALSE) else self._value(kind)
        return fields

    def _value(self, kind: int) -> Any:
        if kind in (_I16, _I32, _I64):
            zigzag = self._varint()
            return (zigzag >> 1) ^ -(zigzag & 1)
        if kind in (_TRUE, _FALSE, _BYTE):
            return self._byte()
        if kind == _STRUCT:
            return self.struct()
        if kind in (_LIST, _SET):
            count, item = divmod(self._byte(), 16)
            return [self._value(item) for _ in range(self._varint() if count == 15 else count)]
        if kind not in (_DOUBLE, _BINARY):
            raise ValueError("a type that Parquet does not use")
        length = 8 if kind == _DOUBLE else self._varint()
        self.position += length
        if self.position > len(self._raw):
            raise ValueError("a value beyond the file's end")
        return None

    def _byte(self) -> int:
        self.position += 1
        return self._raw[self.position - 1]

    def _varint(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
        raise ValueError("an integer of more than 64 bits")
