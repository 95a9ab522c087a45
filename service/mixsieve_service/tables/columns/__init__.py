"""Turns a `Grid` into a `Table`: each column's name, type and decimal mark."""

from mixsieve_service.tables.columns.building import ROW_NAME, build_table

__all__ = ["ROW_NAME", "build_table"]
