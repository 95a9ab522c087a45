"""Turns a `Grid` into a `Table`: each column's name, type and decimal mark."""

from mixsieve_service.tables.columns.building import ROW_NAME, build_table
from mixsieve_service.tables.columns.plates import PLATE_GRID

__all__ = ["PLATE_GRID", "ROW_NAME", "build_table"]
