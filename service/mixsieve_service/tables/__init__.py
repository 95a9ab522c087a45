"""Turns the files that labs have into tables, and says how each was read."""

from mixsieve_service.tables.reader import read_table, table_from_inline
from mixsieve_service.tables.table import Table

__all__ = ["Table", "read_table", "table_from_inline"]
