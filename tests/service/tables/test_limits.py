"""Past a limit a file is refused by the limit's name, before its memory is spent."""

import gzip
import io
import json
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from mixsieve_service.common.limits import MIB, Limits
from mixsieve_service.tables import sandbox
from tests.support.tables import read, refusal, workbook

FRAME = pl.DataFrame({name: np.arange(30) / 4 for name in "abc"})


def parquet(frame):
    file = io.BytesIO()
    frame.write_parquet(file)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


FILES = {
    "csv": FRAME.write_csv(),
    "json": FRAME.write_json(),
    "jsonl": FRAME.write_ndjson(),
    "xlsx": workbook([FRAME.columns, *FRAME.rows()]),
    "parquet": parquet(FRAME),
    "npy": npy(FRAME.to_numpy()),
}


@pytest.fixture
def no_loading(monkeypatch):
    """Fails the test if Polars is asked to parse text."""
    monkeypatch.setattr(pl, "read_csv", lambda *_, **__: pytest.fail("the file was loaded"))


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(
    ("name", "size"), [("max_rows", 30), ("max_columns", 3), ("max_cells", 90)]
)
def test_a_shape_is_taken_at_its_limit_and_refused_past_it(kind, name, size):
    assert read(FILES[kind], Limits(**{name: size})).shape == (30, 3)
    error = refusal(FILES[kind], Limits(**{name: size - 1}))
    assert (error.status, error.code) == (422, "limit_exceeded")
    assert f"MIXSIEVE_{name.upper()}" in error.detail


@pytest.mark.parametrize("kind", ["gzip", "zip"])
def test_an_archive_bomb_costs_no_memory(kind):
    content, file = b"1\n" * (16 * MIB), io.BytesIO()
    if kind == "gzip":
        file.write(gzip.compress(content, 1))
    else:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("a.csv", content)
    tracemalloc.start()
    error = refusal(file.getvalue(), Limits(max_unpacked_bytes=24 * MIB))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert error.status == 413
    assert peak < 6 * MIB


def test_a_zip_that_understates_its_size_is_refused():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b"1\n" * MIB)
        archive.filelist[0].file_size = 100
    assert "damaged" in refusal(file.getvalue()).detail


def test_two_far_cells_do_not_become_a_full_sheet():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(100_000, 1_900, 1)
    assert "stray cells" in refusal(file.getvalue()).detail
    assert read(FILES["xlsx"]).shape == (30, 3)


def test_far_cells_with_only_a_format_do_not_count():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["y", 1.5, 2.5])
        sheet.write_blank(100_000, 10_000, None, book.add_format({"bold": True}))
    assert read(file.getvalue()).shape == (2, 1)


def test_a_parser_that_hangs_is_ended(monkeypatch):
    hangs = "from mixsieve_service.tables.sandbox import serve; serve(lambda *_: sum(range(9**20)))"
    monkeypatch.setattr(sandbox, "_COMMAND", hangs)
    monkeypatch.setattr(sandbox._Child, "is_ready", lambda _: False)
    monkeypatch.setattr(sandbox, "_DEADLINE_SECONDS", 1)
    assert "memory or time" in refusal(FILES["xlsx"]).detail


def test_files_read_at_once_do_not_mix():
    frames = [FRAME.head(rows) for rows in range(1, 13)]
    with ThreadPoolExecutor(2) as pool:
        tables = pool.map(read, map(parquet, frames))
    assert [table.shape for table in tables] == [frame.shape for frame in frames]


def test_a_shared_string_counts_each_time_it_is_used():
    raw = workbook([["x" * 30_000]] * 200)
    assert refusal(raw, Limits(max_unpacked_bytes=MIB)).status == 413


@pytest.mark.parametrize(
    ("frame", "limits"),
    [
        (pl.DataFrame({"a": ["x" * 2 * MIB]}), Limits(max_unpacked_bytes=MIB)),
        (pl.DataFrame({"a": np.zeros(200_000)}), Limits(max_rows=100_000)),
    ],
)
def test_parquet_is_measured_unpacked(frame, limits):
    assert refusal(parquet(frame), limits).code == "limit_exceeded"


def test_a_parquet_dictionary_counts_each_time_it_is_used():
    raw = parquet(pl.DataFrame({"a": pl.Series(["x" * 30_000] * 200, dtype=pl.Categorical)}))
    assert refusal(raw, Limits(max_unpacked_bytes=MIB)).status == 413


def test_blank_lines_under_a_wide_header_are_counted_as_cells(no_loading):
    text = ",".join(f"c{at}" for at in range(2000)) + "\n" + "1," * 1999 + "1" + "\n" * 100_000
    assert "MIXSIEVE_MAX_CELLS" in refusal(text).detail


def test_objects_with_different_keys_are_counted_as_cells():
    text = json.dumps([{f"c{at}": 1} for at in range(1000)])
    assert "MIXSIEVE_MAX_CELLS" in refusal(text, Limits(max_cells=100_000)).detail


def test_nesting_is_counted_outside_strings_only():
    assert "MIXSIEVE_MAX_JSON_DEPTH" in refusal("[" * 100_000).detail
    assert read(json.dumps(['\\"' + "[" * 50, "{" * 50 + "\\"])).shape == (2, 1)


def test_an_endless_line():
    assert "longer than the limit" in refusal("1," * MIB).detail
