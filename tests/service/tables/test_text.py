"""Delimited text as people and programs save it."""

import csv
import io
import random

import pytest

from tests.support.tables import contents, read, refusal, warning_codes

CLEAN = "id,y,se\nA,1.5,0.25\nB,-2,0.5\nC,1234.75,1\n"
EXPECTED = {"id": ["A", "B", "C"], "y": [1.5, -2, 1234.75], "se": [0.25, 0.5, 1]}
HEADER, BODY = CLEAN.split("\n", 1)

ORDINARY = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 1).replace("0.5\n", "0.5\r"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "  id        y    se\n   A      1.5  0.25\n   B\t-2   0.5\n   C  1234.75     1  \n",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'id,y,se\nA,"1,5","0,25"\nB,-2,"0,5"\nC,"1234,75",1\n',
    "thousands commas": CLEAN.replace("1234.75", '"1,234.75"'),
    "thousands points": "id;y;se\nA;1,5;0,25\nB;-2;0,5\nC;1.234,75;1\n",
    "thousands spaces": "id;y;se\nA;1,5;0,25\nB;-2;0,5\nC;1\u202f234,75;1\n",
    "thousands apostrophes": CLEAN.replace("1234", "1’234"),
    "typographic minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("1.5", "１．５"),
    "exponents": CLEAN.replace("1.5", "+15E-1"),
    "all quoted": '"id","y","se"\n"A","1.5","0.25"\n"B","-2","0.5"\n"C","1234.75","1"\n',
    "space after separators": CLEAN.replace(",", ", "),
    "space before a quote": CLEAN.replace(",1.5", ', "1.5"'),
    "spaces around numbers and names": CLEAN.replace("-2", " -2 ").replace("se", "se "),
    "separator at line ends": CLEAN.replace("\n", ",\n"),
    "separator at row ends": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "blank rows at the end": CLEAN + "\n,,\n \n",
    "spaces around quotes": CLEAN.replace("A,1.5,", '"A" , "1.5" ,'),
    "blank line below the header": f"{HEADER}\n\n{BODY}",
    "title": "Assay 12, second run\n\n" + CLEAN,
    "padded title": "Results,,\n,,\n" + CLEAN,
    "comments": '# made by "tool 2.1\n# a, b, c\n' + CLEAN,
    "long comments": "# setting\n" * 500 + CLEAN,
    "metadata": "Operator:,Kim\nSamples:,3\n\n" + CLEAN,
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "numpy's header": "# " + CLEAN.replace(",", " "),
    "numpy's header with commas": "# " + CLEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
}
WITH_WARNING = {
    "blank rows": (CLEAN.replace("\nB", "\n\n  \n,,\nB"), "blank_rows"),
    "group headings": ("Sample,Result,Result\n" + CLEAN, "skipped_rows"),
    "units": (f"{HEADER}\n,mg/l,(mg/l)\n{BODY}", "skipped_rows"),
    "dashes for units": (f"{HEADER}\n,-,-\n{BODY}", "skipped_rows"),
    "comment among rows": (CLEAN.replace("\nB", "\n# checked, twice\nB"), "skipped_rows"),
    "footnote": (CLEAN + "\nMeasured on the old machine\n", "skipped_rows"),
    "source line": (CLEAN + "Source: a, b, c, and d\n", "skipped_rows"),
    "total": (CLEAN + "Total,1234.25,1.75\n", "summary_row"),
    "statistics": (CLEAN + "n,3,3\nMean,411.4,0.583\nStd. Dev.,7,0.4\n", "summary_row"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(name):
    table = read(ORDINARY[name])
    assert contents(table) == EXPECTED
    assert warning_codes(table) == []


@pytest.mark.parametrize("name", WITH_WARNING)
def test_what_is_skipped_is_said(name):
    text, code = WITH_WARNING[name]
    table = read(text)
    assert contents(table) == EXPECTED
    assert warning_codes(table) == [code]


@pytest.mark.parametrize(
    ("text", "expected", "codes"),
    [
        ("1.5\n2.5\n", {"x1": [1.5, 2.5]}, []),
        ("1.5,7\n2.5,3\n", {"x1": [1.5, 2.5], "x2": [7, 3]}, []),
        ("NA,7\n2.5,3\n4,1\n", {"x1": [None, 2.5, 4], "x2": [7, 3, 1]}, []),
        ("NA\n2.5\n4\n", {"x1": [None, 2.5, 4]}, []),
        ("A,1.5\nB,2.5\n", {"x1": ["A", "B"], "x2": [1.5, 2.5]}, ["header_guessed"]),
        (
            "A,\nB,1.5\nC,2\n",
            {"x1": ["B", "C"], "x2": [1.5, 2]},
            ["skipped_rows", "header_guessed"],
        ),
        ("speed\n9,17\n10\n9,5\n", {"speed": [9.17, 10, 9.5]}, []),
        ("9,17\n10\n9,5\n", {"x1": [9.17, 10, 9.5]}, []),
        ("9,7\n10,3\n", {"x1": [9, 10], "x2": [7, 3]}, ["separator_guessed"]),
        ("value,count\n0,162\n5,267\n", {"value": [0, 5], "count": [162, 267]}, []),
        ("body mass\n1.5\n2.5\n", {"body mass": [1.5, 2.5]}, []),
        ("mass, in g\n1.5\n2.5\n", {"mass, in g": [1.5, 2.5]}, []),
        ("mass, g\n1,5\n7,5\n", {"mass": [1, 7], "g": [5, 5]}, ["separator_guessed"]),
        ("a, b\n1, 5\n7, 5\n", {"a": [1, 7], "b": [5, 5]}, []),
        ("y\n-\n1.5\n2.5\n", {"y": [None, 1.5, 2.5]}, []),
        ("count\n1 234\n987\n", {"count": [1234, 987]}, []),
        ("a,b\nwell 1,5\nwell 2,7\n", {"a": ["well 1", "well 2"], "b": [5, 7]}, []),
        ("a,b\nx;y,5\nx;z,7\n", {"a": ["x;y", "x;z"], "b": [5, 7]}, []),
        ("a\tb\tc\n1\t\t3\n4\t5\t6\n", {"a": [1, 4], "b": [None, 5], "c": [3, 6]}, []),
        ('y\n1.5\n""\n2\n', {"y": [1.5, None, 2]}, []),
        ("y\n1.5\n\n2\n", {"y": [1.5, 2]}, ["blank_rows"]),
        ("[mg],b\n1,2\n", {"[mg]": [1], "b": [2]}, []),
        ("#,b\n5,2\n7,3\n", {"#": [5, 7], "b": [2, 3]}, []),
        ("a,b\n#12,2\n#N/A,3\nc,4\n", {"a": ["#12", "#N/A", "c"], "b": [2, 3, 4]}, []),
        ('a,b\n5" pipe,2\nrod,3\n', {"a": ['5" pipe', "rod"], "b": [2, 3]}, []),
        ("a,a,a_2\n1,2,3\n", {"a": [1], "a_3": [2], "a_2": [3]}, ["duplicate_columns"]),
        ("a,b,c\n1,2,3\n4,5\n", {"a": [1, 4], "b": [2, 5], "c": [3, None]}, ["short_rows"]),
        ("a,b\nx,1\ny,2\nz,\n", {"a": ["x", "y", "z"], "b": [1, 2, None]}, []),
        ("a,b\nx,1\ny,2\nSum,9\n", {"a": ["x", "y", "Sum"], "b": [1, 2, 9]}, ["summary_row"]),
        (
            "Run,first\nSamples,2\n\nname,y\nA,1.5\nB,2.5\n",
            {"name": ["A", "B"], "y": [1.5, 2.5]},
            ["skipped_rows"],
        ),
        (
            "gene,0,10\nA,1.5,2.5\nB,0.5,1.1\nC,0.2,0.3\n",
            {"gene": ["A", "B", "C"], "0": [1.5, 0.5, 0.2], "10": [2.5, 1.1, 0.3]},
            ["header_guessed"],
        ),
        (
            ",0\n0,1.5\n1,2.5\n2,0.5\n",
            {"row_name": [0, 1, 2], "0": [1.5, 2.5, 0.5]},
            ["header_guessed"],
        ),
        ("1\t\x1d34\n2\t7\n", {"x1": [1, 2], "x2": [None, 7]}, []),
        ("0\n1.5\n2.5\n0.5\n", {"x1": [0, 1.5, 2.5, 0.5]}, ["header_guessed"]),
    ],
)
def test_layouts_that_could_be_misread(text, expected, codes):
    table = read(text)
    assert contents(table) == expected
    assert warning_codes(table) == codes


@pytest.mark.parametrize(
    "text",
    [
        '"","y"\n"1",1.5\n"2",2.5\n',
        '"";"y"\n"1";1,5\n"2";2,5\n',
        '"y"\n"1" 1.5\n"2" 2.5\n',
        '"y"\n"1",1.5\n"2",2.5\n',
        "y\n1\t1.5\n2\t2.5\n",
        ",y\n1,1.5\n2,2.5\n",
    ],
)
def test_row_names_of_r_and_pandas(text):
    table = read(text)
    assert contents(table) == {"row_name": [1, 2], "y": [1.5, 2.5]}
    assert [column.description.type for column in table.columns] == ["row_number", "number"]


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        ("id,y\nA,1\nB,1,234\nC,2\n", 2, "3 fields"),
        ("id,y\nA,1,5\nB,2,5\n", 1, "3 fields"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", 2, "Write NA"),
        ('id,y\nA,1\n"B,2\nC,3\n', 2, "quote"),
        ('id,y\n"A,1\nB,2\n"C,3\nD,4\n', 1, "quote"),
    ],
)
def test_a_row_whose_fields_may_have_shifted_is_named(text, row, cause):
    error = refusal(text)
    assert [fault.row for fault in error.faults] == [row]
    assert cause in error.detail


@pytest.mark.parametrize("text", ["", "\n \n", "a,b\n", "a,b", "a,b\n,\n", "# nothing\n"])
def test_no_rows(text):
    assert refusal(text).code == "empty_table"


@pytest.mark.parametrize(("text", "row"), [("failed\n1.5\n2.5", 1), ("NA\nfailed\n1.5\n2.5", 2)])
def test_an_early_bad_row_is_not_taken_for_the_header(text, row):
    (column,) = read(f"y\n{text}").columns
    assert (column.name, column.description.bad_cells[0].row) == ("y", row)


def test_options_settle_the_layout():
    assert contents(read("Run\ny\n1\n5\n", skip_rows=1)) == {"y": [1, 5]}
    assert contents(read("2019,2020\n5,7\n", header=True)) == {"2019": [5], "2020": [7]}
    assert contents(read("a\nb\n", header=False)) == {"x1": ["a", "b"]}
    assert contents(read("9,7\n10,3\n", separator=";")) == {"x1": [9.7, 10.3]}
    assert refusal(CLEAN, sheet="a").faults[0].field == "read.sheet"


def test_the_description_says_how_the_file_was_read():
    text = "Title\n\nid;y\nZoë;1,5\n\nB;2\n"
    description = read(text.encode("cp1252")).describe()
    assert description.read.model_dump(exclude_none=True) == {
        "format": "text",
        "encoding": "cp1252",
        "separator": ";",
        "header": True,
        "skip_rows": 2,
        "blank_rows": 1,
    }
    assert description.columns[0].preview == ["Zoë", "B"]
    assert description.columns[1].decimal == ","
    assert [warning.code for warning in description.warnings] == ["blank_rows", "encoding_guessed"]


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["größe", "µg à 20 °C"]),
        ("cp1251", ["Москва столица", "Новосибирск город"]),
        ("cp932", ["東京都のサンプル", "大阪府のデータです"]),
    ],
)
def test_windows_encodings(encoding, labels):
    raw = "id,y\n{},1\n{},5\n".format(*labels).encode(encoding)
    assert contents(read(raw))["id"] == contents(read(raw, encoding=encoding))["id"] == labels
    assert "encoding" in refusal(raw, encoding="utf-8").detail


@pytest.mark.parametrize("seed", range(12))
def test_whatever_the_csv_module_writes_is_read_back_at_any_size(seed):
    """Small bodies and large ones take different parsers, which must agree."""
    rng = random.Random(seed)
    awkward = ["007", "NA", "a,b", "a;b", 'say "hi"', "two\nlines", " pad ", "β", "=1+1", "x\r\ny"]
    count = rng.choice([20, 1500])
    labels = [rng.choice(awkward) if rng.random() < 0.2 else f"w{row}" for row in range(count)]
    values = [None if rng.random() < 0.05 else rng.gauss(0, 100) for _ in range(count)]
    file = io.StringIO()
    dialect = {"delimiter": rng.choice(",;\t|"), "lineterminator": rng.choice(["\n", "\r\n"])}
    csv.writer(file, **dialect).writerows([("name", "y"), *zip(labels, values, strict=True)])
    assert contents(read(file.getvalue())) == {"name": labels, "y": values}


@pytest.mark.parametrize("separator", [",", " "])
def test_a_fault_deep_in_a_large_file_is_found(separator):
    rows = [f"{row}.5,2,3" for row in range(3000)]

    def text_with(line):
        return "\n".join(["a,b,c", *rows[:2500], line, *rows[2500:]]).replace(",", separator)

    assert read(text_with("")).shape == (3000, 3)
    assert refusal(text_with("1,2,3,4")).faults[0].row == 2501
    assert read(text_with("1,x,3")).columns[1].description.bad_cells[0].row == 2501
    if separator == ",":
        assert warning_codes(read(text_with("1,2"))) == ["short_rows"]
        assert warning_codes(read(text_with("1,2,"))) == []
    else:
        assert refusal(text_with("1,2")).faults[0].row == 2501


@pytest.mark.parametrize("repeats", [1, 2000])
def test_blank_rows_are_located_and_can_be_kept(repeats):
    text = "y\n" + "1.5\n2\n\n4\n" * repeats + "\n\n"
    assert "from row 3 on" in read(text).notices[0].message
    kept = read(text, keep_blank_rows=True)
    assert contents(kept) == {"y": [1.5, 2, None, 4] * repeats}
    assert warning_codes(kept) == []


@pytest.mark.parametrize(
    ("text", "rows", "codes"),
    [
        ("a,b\nx,1\ny,2\nSubtotal,3\nz,5\n", 4, ["summary_row"]),
        ("y\n3\n1\n4\n1\n5\n9\n23\n", 7, ["summary_row"]),
        ("y\n0\n0\n0\n1\n0\n0\n1\n", 7, []),
        ("state,b\nRI,1\nSC,2\nSD,3\n", 3, []),
        ("state,b\nRI,1\nSC,2\nSD,4\nTotal,7\n", 3, ["summary_row"]),
    ],
)
def test_a_row_that_may_be_a_summary_is_kept_and_warned_of(text, rows, codes):
    table = read(text)
    assert (table.shape[0], warning_codes(table)) == (rows, codes)


def test_kept_blank_rows_count_in_a_refusal():
    text = "a,b\n1,2\n\n3,4\n5,6,7\n8,9\n"
    assert refusal(text).faults[0].row == 3
    assert refusal(text, keep_blank_rows=True).faults[0].row == 4
