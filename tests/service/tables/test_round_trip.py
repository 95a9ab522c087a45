"""Whatever table a common writer saves is read back cell for cell."""

import csv
import gzip
import io
import json

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tables import contents, read, workbook

# The letter keeps a label from being a number, a comment or a word such as Total.
LABELS = st.text("abXY 019,;|\"'#.-\n", max_size=8).map(lambda text: f"q{text}q")
# A workbook holds 16 digits.
NUMBERS = st.floats(-1e300, 1e300, allow_subnormal=False).map(lambda each: float(f"{each:.15g}"))
ROWS = st.lists(st.tuples(LABELS, NUMBERS, st.none() | NUMBERS), min_size=1, max_size=12)
NAMES = ("name", "y", "z")


def delimited(rows, separator, line_end, encoding):
    file = io.StringIO()
    csv.writer(file, delimiter=separator, lineterminator=line_end).writerows([NAMES, *rows])
    return file.getvalue().encode(encoding)


def parquet(rows):
    file = io.BytesIO()
    pl.DataFrame(rows, NAMES, orient="row").write_parquet(file)
    return file.getvalue()


def files_of(rows):
    records = [dict(zip(NAMES, row, strict=True)) for row in rows]
    return st.one_of(
        st.builds(
            delimited,
            st.just(rows),
            st.sampled_from(",;\t|"),
            st.sampled_from(["\n", "\r\n"]),
            st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
        ),
        st.just(json.dumps(records).encode()),
        st.just("\n".join(map(json.dumps, records)).encode()),
        st.builds(workbook, st.just([NAMES, *rows])),
        st.builds(parquet, st.just(rows)),
    )


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(ROWS, st.data(), st.booleans())
def test_a_written_table_is_read_back(rows, data, packed):
    raw = data.draw(files_of(rows))
    expected = dict(zip(NAMES, map(list, zip(*rows, strict=True)), strict=True))
    assert contents(read(gzip.compress(raw) if packed else raw)) == expected
