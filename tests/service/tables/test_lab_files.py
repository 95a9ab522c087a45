"""Files as instruments, databases and statistics packages write them."""

import csv
import gzip
import io

import numpy as np
import polars as pl
import pytest

from mixsieve_service.common.limits import Limits
from mixsieve_service.tables.cells import why_not_a_number
from tests.support.tables import contents, lab_file, read, refusal, warning_codes, workbook

WELLS = [f"{letter}{number}" for letter in "AB" for number in range(1, 9)]
VALUES = [20 + (7 * row % 11) / 4 for row in range(16)]
NARROW = "well,y\n" + "".join(f"{w},{y}\n" for w, y in zip(WELLS, VALUES, strict=True))
WIDE = NARROW.replace("\n", ",0.2\n").replace("y,0.2", "y,se")
LONE = "y\n" + "".join(f"{y}\n" for y in VALUES)


def as_sheet(text):
    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text.replace("==", "--") or None

    return workbook([[cell(each) for each in row] for row in csv.reader(io.StringIO(text))])


def said(table):
    return " ".join(warning.message for warning in table.describe().warnings)


@pytest.mark.parametrize(
    ("name", "clean", "options", "named"),
    [
        ("repeated_header.tsv", "gwas.clean.csv", {}, "2 repeats of the header"),
        ("wonder_notes.txt", "wonder.clean.csv", {}, "Query Parameters"),
        ("units_and_dashes.tsv", "catalogue.clean.csv", {}, "'mag'"),
        ("qpcr_key_value_foot.csv", "qpcr.clean.csv", {}, "Confidence Level"),
        ("qpcr_sections.txt", "qpcr.clean.csv", {"skip_rows": 106}, ""),
        ("thousands_points.tsv", "thousands.clean.csv", {"decimal": ","}, ""),
    ],
)
def test_an_export_reads_like_its_clean_copy(name, clean, options, named):
    table, expected = read(lab_file(name), **options), contents(read(lab_file(clean)))
    assert {name: contents(table)[name] for name in expected} == expected
    assert named in said(table)


FOOTERS = [
    "\nOperator,Kim\nGain,95\n",
    "\nSettings\nWavelength:,450\nReads:,3\n",
    "End Time:,14:02:11\n",
    "Exported by Reader 3.1 on Monday, the 4th, at noon, by Kim\n",
    'Measured with the 5" probe at room temperature\n',
    "----------\nDataset: deaths\nQuery date: 2024\n1. Counts are provisional.\n",
    "(16 rows)\n",
    "\n[Run information]\nTemperature=25\n",
    "*** END ***\n",
    "__no_feature,48211\n__ambiguous,0\n",
    "\n\nQC passed\n",
]


@pytest.mark.parametrize("footer", FOOTERS)
@pytest.mark.parametrize("table", [NARROW, WIDE, LONE], ids=["narrow", "wide", "lone"])
def test_notes_below_a_table_are_skipped_and_named(table, footer):
    text = table + footer
    for raw in (text, text.replace(",", "\t"), text.replace("\n", "\r\n"), as_sheet(text)):
        result = read(raw)
        assert contents(result) == contents(read(table))
        assert warning_codes(result) == ["skipped_rows"]
        assert footer.split("\n")[-2][:4].split(",")[0] in said(result)


def test_notes_below_a_large_table_and_an_aligned_one():
    large = NARROW + NARROW.partition("\n")[2] * 500
    assert read(large + FOOTERS[0]).shape == (16 * 501, 2)
    assert contents(read(WIDE.replace(",", "  ") + FOOTERS[4]))["y"] == VALUES


@pytest.mark.parametrize(
    "rows",
    [
        "\nC1,21.5,0.2\nC2,22,0.2\n",
        "\nNo template control,38.5,0.2\nBlank,39,0.2\n",
        "\nctrl_1,21.5,\nctrl_2,22,\n",
        "\nC1,,\n",
        "\nNTC,Undetermined,0.2\n",
        "NTC,failed,0.2\n",
        "Water blank,NA,NA\n",
        "Total protein,21,0.3\n",
        "End,21,0.2\n[ref],22,0.2\n",
        "New York City,NA,NA\nOslo,21,0.2\n",
        "chr1:1200,21,0.2\n",
        '"C1\nsecond try of the day",21,0.2\n',
        'C1,21,"looks odd\nto me at least"\n',
    ],
)
def test_last_rows_that_may_be_data_are_kept(rows):
    count = len([row for row in csv.reader(io.StringIO(rows)) if row])
    assert read(WIDE + rows).shape == (16 + count, 3)


@pytest.mark.parametrize("label", ["All wells", "Total (n=16)", "Overall", "Итого", "Plate total"])
def test_a_total_under_another_name(label):
    table = read(f"{NARROW}{label},{sum(VALUES)}\n")
    assert (contents(table)["y"], warning_codes(table)) == (VALUES, ["summary_row"])


def test_counters_without_a_mark_are_named():
    header, _, body = NARROW.partition("\n")
    for text in (f"{NARROW}no_feature,48211\n", f"{header}\nN_unmapped,48211\n{body}"):
        assert warning_codes(read(text)) == ["summary_row"]
    assert "'Temperature', 'Gain'" in said(read(f"{NARROW}\nTemperature,25\nGain,95\n"))
    assert warning_codes(read(f"{NARROW}control,21\n")) == []
    assert "__no_feature" in said(read(lab_file("counter_rows_at_foot.tsv")))


@pytest.mark.parametrize(
    "lines",
    [
        "-----,---,---",
        "==========",
        ",nmol/min/mg,nmol/min/mg",
        "text,10^9/L,10^9/L",
        "TS,Deg C,Volts\n,Avg,Std",
        "Which well?,What was read?,How sure are you?",
        "5s,14n,10n",
        "name,jansky,jansky\n----,------,------",
    ],
)
def test_lines_of_units_or_dashes_below_the_header(lines):
    text = WIDE.replace("\n", f"\n{lines}\n", 1)
    for table in (read(text), read(text, header=True), read(as_sheet(text))):
        assert contents(table) == contents(read(WIDE))
        assert set(warning_codes(table)) == {"skipped_rows"}


@pytest.mark.parametrize("row", ["A0,Undetermined,ND", "A0,failed,error", "first,failed,failed"])
def test_a_first_row_of_bad_cells_is_no_line_of_units(row):
    assert read(WIDE.replace("\n", f"\n{row}\n", 1)).columns[1].description.bad_cells[0].row == 1


@pytest.mark.parametrize(
    "part",
    [
        WIDE,
        "\ufeff" + WIDE,
        WIDE + "\n",
        "# run 1\n" + WIDE,
        "Plate 1\nReads:,3\n\n" + WIDE,
        WIDE.replace("\n", "\n,mg/l,mg/l\n", 1),
        LONE,
    ],
)
@pytest.mark.parametrize("copies", [3, 60])
def test_joined_files_are_one_table(part, copies):
    table = read(part * copies)
    assert contents(table)["y"] == VALUES * copies
    assert f"{copies - 1} repeats of the header" in said(table)


@pytest.mark.parametrize("form", [str, as_sheet])
@pytest.mark.parametrize("between", ["\n", "\nStandards\n", ",,\n[Standards]\n"])
def test_several_tables_are_listed_and_each_can_be_chosen(form, between):
    raw = form(WIDE + between + "dose,signal\n1,0.5\n2,0.75\n4,1.5\n8,2.5\n")
    second = 17 + between.count("\n")
    detail = refusal(raw).detail
    assert "several tables" in detail
    assert "0 for the columns 'well'" in detail
    assert f"; {second} for " in detail
    assert contents(read(raw, skip_rows=second))["dose"] == [1, 2, 4, 8]
    first = read(raw, skip_rows=0)
    assert (contents(first), warning_codes(first)) == (contents(read(WIDE)), ["other_tables"])


def test_sections_are_listed_by_title():
    assert "106 for '[Results]'" in refusal(lab_file("qpcr_sections.txt")).detail


@pytest.mark.parametrize("corner", ["", "<>", "Row"])
def test_a_plate_of_counts_is_noticed(corner):
    rows = [[corner, *range(1, 13)]]
    rows += [[letter, *range(at + 50, 300, 21)] for at, letter in enumerate("ABCDEFGH")]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    assert "plate_grid" in warning_codes(read(text))
    assert "plate_grid" in warning_codes(read(workbook(rows, origin=(5, 1))))


@pytest.mark.parametrize(
    ("marker", "cell"),
    [
        ("9.9E+37", "9.900000e+37"),
        ("-1e+05", "-100000"),
        ("-1e+05", "-1e+05"),
        ("inf", "Inf"),
        ("-Inf", "-inf"),
        ("−999", "-999.00"),
        ("-,5", "-0.5"),
    ],
)
def test_any_number_can_mark_a_missing_value(marker, cell):
    assert contents(read(f"y\n1.5\n{cell}\n2.5\n", na=[marker])) == {"y": [1.5, None, 2.5]}


def test_a_marker_is_found_in_single_precision():
    file = io.BytesIO()
    np.save(file, np.array([1.5, 9.9e37, -999.9], np.float32))
    assert contents(read(file.getvalue(), na=["9.9e37", "-999.9"])) == {"x1": [1.5, None, None]}


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["Undetermined", "ND", "n.d.", "<LOD", "BLQ", "OVRFLW", "TNTC", "No Ct"], "censored"),
        (["<5", "≥ 100", "85+", "5 or more", "below detection limit", "Suppressed"], "censored"),
        (["6-8", "0.5–1.5", "6 to 8", "[6, 8)", "(0.5,1]", "-4 - -2"], "range"),
        (["1O.5", "l.5", "1,5е-3"], "look-alike"),
        (["(12.5)", "12.5-"], "negative"),
        (["2024-03", "failed", "overt", "1.2.3"], "not a number"),
    ],
)
def test_a_bad_cell_is_named_for_what_it_is(cells, cause):
    for cell in cells:
        complaint, remedy = why_not_a_number(cell)
        assert cause in complaint
        assert ("bias" in remedy) == (cause in ("censored", "range"))


def test_making_censored_cells_missing_is_warned_of():
    text = NARROW + "C1,Undetermined\nC2,failed\n"
    assert "bias" in said(read(text, na=["undetermined", "failed"]))
    assert warning_codes(read(NARROW + "C2,failed\n", na=["undetermined", "failed"])) == []


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        (["19", "23", "1.840", "31"], None),
        (["987", "1.840", "12.007"], None),
        (["987", "1.840", "1.212.007"], ","),
        (["27.441", "40", "31.250", "-999"], "."),
        (["19", "23", "1.840", "31", "2.5"], "."),
    ],
)
def test_points_that_may_group_thousands(cells, mark):
    table = read("id\tn\tpeople\n" + "".join(f"w\t{cell}\t69.241\n" for cell in cells))
    assert [column.description.decimal for column in table.columns[1:]] == [mark, mark]
    assert ("thousands" in said(table)) == (mark is None)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"<stata_dta><header>", "Stata"),
        (b"\x72\x02\x01\x00", "Stata"),
        (b"$FL2@(#) IBM SPSS", "SPSS"),
        (bytes(12) + b"\xc2\xea\x81\x60", "SAS"),
        (b"HEADER RECORD*******LIBRARY", "SAS"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"RDX2\nX\n", "R data"),
        (b"FCS3.1    ", "FCS"),
        (b"\x80\x04\x95", "pickle"),
        (b'<?xml version="1.0"?>\n<GraphPadPrismFile', "Prism"),
    ],
)
def test_another_programs_file_is_named(start, name):
    raw = start + bytes(range(200))
    assert name in refusal(raw).detail
    assert name in refusal(gzip.compress(raw)).detail


@pytest.mark.parametrize("pack", [bytes, lambda raw: gzip.compress(raw, 1)], ids=["plain", "gzip"])
def test_large_text_one_row_past_a_limit_is_refused_unparsed(pack, monkeypatch):
    rows = 50_000
    raw = pack(b"Title\n\nid,y\n" + (b"w" * 100 + b",1.5\n") * rows + b"\nNote: none\n\n")
    assert read(raw, Limits(max_cells=2 * rows)).shape == (rows, 2)
    monkeypatch.setattr(pl, "read_csv", lambda *_, **__: pytest.fail("the file was parsed"))
    assert "MIXSIEVE_MAX_CELLS" in refusal(raw, Limits(max_cells=2 * rows - 1)).detail
