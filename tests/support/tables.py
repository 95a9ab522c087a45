"""Short ways to read a table and look at what came out."""

import io
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter

from mixsieve import InputError
from mixsieve_service.common.limits import Limits
from mixsieve_service.schemas import ReadOptions
from mixsieve_service.tables import Table, read_table


def lab_file(name):
    return (Path(__file__).parents[1] / "data" / "files" / name).read_bytes()


def read(raw, limits=None, **options):
    """The table as a worker gets it, after a trip through the store's format."""
    raw = raw.encode() if isinstance(raw, str) else raw
    return Table.from_bytes(read_table(raw, ReadOptions(**options), limits or Limits()).to_bytes())


def refusal(raw, limits=None, **options):
    with pytest.raises(InputError) as caught:
        read(raw, limits, **options)
    return caught.value


def contents(table):
    """Each column by name: its text if it is text, or else its numbers with None for the rest."""
    return {
        column.name: column.text().to_list()
        if column.description.type == "text"
        else [None if np.isnan(value) else value for value in table.numbers(column).values.tolist()]
        for column in table.columns
    }


def warning_codes(table):
    return [warning.code for warning in table.describe().warnings]


def workbook(*sheets, origin=(0, 0)):
    """An xlsx file from lists of rows. The sheets are called s1, s2, …"""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for number, rows in enumerate(sheets, 1):
            sheet = book.add_worksheet(f"s{number}")
            for index, row in enumerate(rows):
                sheet.write_row(origin[0] + index, origin[1], row)
    return file.getvalue()
