"""Numbers, missing values and labels."""

import math

import pytest

from tests.support.tables import contents, read, warning_codes


def column_of(*cells, name="y", separator="\t", **options):
    rows = [f"label{separator}{name}", *(f"w{separator}{cell}" for cell in cells)]
    table = read("\n".join(rows), **options)
    return table, table.columns[1].description


@pytest.mark.parametrize(
    "marker", ["", " ", "NA", "na", "NaN", "N/A", "#N/A", "#DIV/0!", "NULL", "None", ".", "<NA>"]
)
def test_missing_markers(marker):
    table, column = column_of("1.5", marker, "3.0")
    assert contents(table)["y"] == [1.5, None, 3]
    assert (column.type, column.missing) == ("number", 1)


def test_more_markers_by_option():
    table, _ = column_of("1.5", "-999.0", "bdl", "-99", na=["-999", "BDL"])
    assert contents(table)["y"] == [1.5, None, None, -99]


def test_no_digit_is_lost():
    cells = ["0.1234567890123456789", "5e-324", "1e999", "-Inf", "9007199254740992"]
    assert contents(column_of(*cells)[0])["y"] == [*map(float, cells)]
    assert contents(column_of(*cells)[0])["y"][2] == math.inf


@pytest.mark.parametrize(
    "cell", ["<5", "12%", "$3", "4 mg", "1.2.3", "l.5", "10²", "1,23,4", "2,5"]
)
def test_one_bad_cell_is_named_and_its_column_stays_numeric(cell):
    _, column = column_of("1.5", cell, "2.5")
    assert column.type == "mixed"
    assert [(bad.row, bad.text) for bad in column.bad_cells] == [(2, cell)]


def test_a_column_of_masked_counts_is_not_taken_for_text():
    assert column_of("<5", "<5", "<5", "12")[1].type == "mixed"
    assert column_of("12%", "13%")[1].type == "mixed"
    assert column_of("2024-01-02", "01.02.2024")[1].type == "text"


@pytest.mark.parametrize(
    ("cells", "separator", "values", "warned"),
    [
        (["1,234", "2,5"], "\t", [1.234, 2.5], False),
        (["1,234", "0,567"], "\t", [1.234, 0.567], False),
        (["1,234", "1,234,567"], "\t", [1234, 1234567], False),
        (["1,234", "12,34,567"], "\t", [1234, 1234567], False),
        (["1.234", "1.234.567"], ";", [1234, 1234567], False),
        (["1.234", "2.345"], "\t", [1.234, 2.345], False),
        (["1,234", "987"], "\t", [1234, 987], True),
        (["1,234", "2.5"], "\t", [1234, 2.5], True),
        (["1,234", "2,345"], ";", [1.234, 2.345], True),
        (["1.234", "2.345"], ";", [1.234, 2.345], True),
    ],
)
def test_a_decimal_mark_is_proved_or_else_warned_of(cells, separator, values, warned):
    table, _ = column_of(*cells, separator=separator)
    assert contents(table)["y"] == values
    assert warning_codes(table) == ["ambiguous_number"] * warned


def test_another_column_settles_the_mark():
    table = read("a\tb\n1,234\t0,5\n2,345\t1\n")
    assert contents(table)["a"] == [1.234, 2.345]
    assert warning_codes(table) == []


def test_without_any_evidence_the_option_decides():
    table, column = column_of("1,234", "2,345")
    assert (column.decimal, column.minimum) == (None, None)
    assert warning_codes(table) == ["ambiguous_number"]
    assert contents(column_of("1,234", "2,345", decimal=",")[0])["y"] == [1.234, 2.345]
    assert contents(column_of("1,234", "2,345", decimal=".")[0])["y"] == [1234, 2345]


@pytest.mark.parametrize(
    ("name", "cells", "kind"),
    [
        ("n", [1, 2, 3, 4], "row_number"),
        ("n", [0, 1, 2], "row_number"),
        ("n", range(1001, 1020), "row_number"),
        ("Unnamed: 0", [3, 9, 4], "row_number"),
        ("__index_level_0__", [3, 9, 4], "row_number"),
        ("subject_id", [17, 17, 4], "row_number"),
        ("zip", ["02139", "94110", "10001"], "row_number"),
        ("n", [1, 2, 4, 3], "number"),
        ("n", [5, 6, 7], "number"),
        ("index", [0.3, 0.9], "number"),
        ("acid", [17, 4], "number"),
    ],
)
def test_columns_that_only_label_rows(name, cells, kind):
    assert column_of(*cells, name=name)[1].type == kind


@pytest.mark.parametrize(("style", "compacted"), [("{:.10g}", True), ("{:.3f}", False)])
def test_a_large_column_of_numbers_still_gives_its_exact_text(style, compacted):
    cells = [style.format(row / 4) for row in range(150_000)]
    cells[5000:5008] = ["007", "1e5", "NA", "", "9007199254740993", " 2", "1.50", "-999"]
    table, _ = column_of(*cells, na=["-999"])
    assert table.columns[1].cells.dtype.is_float() == compacted
    assert table.columns[1].text().to_list() == [cell or None for cell in cells]
    assert contents(table)["y"][5000:5008] == [7, 1e5, None, None, 2**53, 2, 1.5, None]
