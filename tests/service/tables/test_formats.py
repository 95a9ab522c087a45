"""JSON, xlsx, Parquet, .npy and archives."""

import datetime
import gzip
import io
import json
import random
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from mixsieve import InputError
from mixsieve_service.tables import Table
from tests.support.tables import contents, lab_file, read, refusal, warning_codes, workbook

COLUMNS = {"name": ["007", "b", "NA"], "y": [1 / 3, None, 1.25e-12], "n": [3, 0, 12]}
RECORDS = pl.DataFrame(COLUMNS).to_dicts()
ROWS = [list(COLUMNS), *(list(record.values()) for record in RECORDS)]


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


CSV = pl.DataFrame(COLUMNS).write_csv().encode()
FILES = {
    "json columns": json.dumps(COLUMNS).encode(),
    "json objects": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "json rows": json.dumps(ROWS).encode(),
    "json envelope": json.dumps({"count": 3, "items": RECORDS}).encode(),
    "json split": json.dumps({"columns": ROWS[0], "index": [0, 1, 2], "data": ROWS[1:]}).encode(),
    "json with NaN": json.dumps(RECORDS).replace("null", "NaN").encode(),
    "json lines": "\r\n\r\n".join(map(json.dumps, RECORDS)).encode(),
    "xlsx": workbook(ROWS),
    "xlsx with a title": workbook([["Assay"], [], *ROWS], origin=(2, 1)),
    "parquet": written(pl.DataFrame(COLUMNS).write_parquet),
    "npy records": written(np.save, pl.DataFrame(COLUMNS).to_numpy(structured=True)),
    "gzip": gzip.compress(CSV[:20]) + gzip.compress(CSV[20:]),
    "gzipped xlsx": gzip.compress(workbook(ROWS)),
    "zip": zipped({"a.csv": CSV, "__MACOSX/._a.csv": b""}),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_table(name):
    table = read(FILES[name])
    assert contents(table) == COLUMNS
    assert warning_codes(table) == []


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_refused_or_read_but_never_crashes(name):
    rng, refusals = random.Random(name), []
    for _ in range(15):
        raw = bytearray(FILES[name])
        if rng.random() < 0.3:
            del raw[rng.randrange(len(raw)) :]
        else:
            raw[rng.randrange(len(raw))] = rng.randrange(256)
        try:
            table = read(bytes(raw))
        except InputError as error:
            refusals.append(error.code)
            continue
        # One wrong byte can change a cell or a name. A checksum lets not even that through.
        if name in ("gzip", "gzipped xlsx", "zip") and len(raw) == len(FILES[name]):
            assert contents(table) == COLUMNS
        assert 0 < table.shape[0] <= len(ROWS)
        assert {len(cells) for cells in contents(table).values()} == {table.shape[0]}
    assert refusals
    assert set(refusals) <= {"unreadable_file", "invalid_json", "invalid_table", "empty_table"}


def test_a_file_that_aborts_its_parser_is_refused_and_the_next_is_read():
    assert "damaged" in refusal(lab_file("damaged_count.parquet")).detail
    assert contents(read(FILES["parquet"])) == COLUMNS


def test_dates_beyond_any_calendar_are_text():
    assert contents(read(lab_file("far_timestamp.parquet"))) == {
        "x": [1, 2],
        "o": [f"<Datetime {2**62}>", "<Datetime 1>"],
    }
    numbers, dates = contents(read(lab_file("far_date.xlsx"))).values()
    assert (numbers, dates) == ([1.5, 2], [None, f"<Date {-(10**18)}>"])


def test_unnamed_json_columns():
    assert contents(read("[1.5, null, 2]")) == {"x1": [1.5, None, 2]}
    assert contents(read("[[1, 2], [3, 4]]")) == {"x1": [1, 3], "x2": [2, 4]}


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table"])
def test_the_json_of_pandas(orient):
    frame = pd.DataFrame({"a": [1.5, 2.5], "b": [7, 3]})
    table = contents(read(frame.to_json(orient=orient)))
    assert (table["a"], table["b"]) == ([1.5, 2.5], [7, 3])


def test_json_cells_that_are_no_numbers():
    (column,) = read('[1.5, true, "2.5", 4]').columns
    assert [(bad.row, bad.text) for bad in column.description.bad_cells] == [(2, "true")]
    (column,) = read('{"id": [9007199254740993, 7]}').columns
    assert column.description.preview == ["9007199254740993", "7"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": [1, 2], "b": [1]}', "equally long"),
        ('{"a": [1, 2], "b": 1}', "not a list"),
        ("[[1, 2], [3]]", "Row 2"),
        ("[1, [3]]", "Row 2"),
        ('[{"a": 1, "a": 2}]', "twice"),
        ("[1, 2,]", "comma too many"),
        ("// exported\n[1, 2]", "comment"),
        ('["\\ud800"]', "Unicode"),
        ('{"a": {"x": 1}, "b": {"x": 2}}', "rows from columns"),
        ("[]", "no rows"),
        ("[[]]", "no rows"),
        ("[{}]", "no rows"),
    ],
)
def test_json_that_is_no_table(text, cause):
    assert cause in refusal(text).detail


def test_true_numbers_in_a_sheet_are_never_read_as_thousands():
    raw = workbook([["true", "typed", "both"], [1.234, "1.500", 1.125], [2.345, "2,5", "2,5"]])
    expected = {"true": [1.234, 2.345], "typed": [1500, 2.5], "both": [1.125, 2.5]}
    assert contents(read(raw, decimal=",")) == expected
    assert contents(read(raw))["true"] == expected["true"]
    assert "ambiguous_number" in warning_codes(read(raw))


def test_choosing_a_sheet():
    raw = workbook([["Read me"], ["Version", 2], ["by the lab"]], ROWS, [["z"], [5], [9]])
    assert contents(read(raw)) == COLUMNS
    assert warning_codes(read(raw)) == ["other_sheets"]
    assert contents(read(raw, sheet="S3")) == {"z": [5, 9]}
    assert "'s1', 's2', 's3'" in refusal(raw, sheet="data").detail


def test_a_blank_in_a_sheets_only_column_is_warned_of():
    assert warning_codes(read(workbook([["y"], [None], [1.5], [2.5]]))) == ["blank_rows"]


def test_a_row_of_error_cells_is_a_row_of_missing_values():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        book.add_worksheet("cover").write_formula(4, 0, "=NA()", None, "#N/A")
        sheet = book.add_worksheet("R&D")
        sheet.write_column(2, 1, ["y", 1.5, None, None, 2.5])
        for row in (5, 7):
            sheet.write_formula(row, 1, "=1/0", None, "#DIV/0!")
    assert contents(read(file.getvalue(), sheet="R&D")) == {"y": [1.5, None, 2.5, None]}


def test_parquet_types():
    frame = pl.DataFrame(
        {
            "single": pl.Series([0.5, 1.5], dtype=pl.Float32),
            "money": [Decimal("1.25"), Decimal("7.00")],
            "site": pl.Series(["a", "b"], dtype=pl.Categorical),
            "^day$": [datetime.date(2024, 1, 2), None],
            "nested": [[1], [2, 3]],
            "*": [True, False],
        }
    )
    assert contents(read(written(frame.write_parquet))) == {
        "single": [0.5, 1.5],
        "money": [1.25, 7],
        "site": ["a", "b"],
        "^day$": ["2024-01-02", None],
        "nested": ["<List>", "<List>"],
        "*": ["true", "false"],
    }


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "u1", ">i8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_npy_layouts(dtype, order):
    array = np.array([[1, 20], [7, 40], [5, 60]], dtype, order=order)
    assert contents(read(written(np.save, array))) == {"x1": [1, 7, 5], "x2": [20, 40, 60]}


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (written(np.save, np.array([{}, 1], object)), "never unpickled"),
        (written(np.save, np.ones(3, complex)), "real numbers"),
        (written(np.save, np.ones((2, 2, 2))), "shape"),
        (written(np.save, np.ones(30))[:-8], "cut short"),
        (gzip.compress(CSV)[:-9], "cut short"),
        (gzip.compress(gzip.compress(CSV)), "twice"),
        (gzip.compress(zipped({"a.csv": CSV})), "twice"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "one file"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "xlsx"),
        (random.Random(0).randbytes(2000), "known format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_by_name(raw, cause):
    assert cause in refusal(raw).detail


def test_a_table_stored_in_a_later_format_is_refused():
    stored = read(CSV).to_bytes().replace(b"table 1", b"table 2", 1)
    with pytest.raises(InputError, match="later release"):
        Table.from_bytes(stored)
