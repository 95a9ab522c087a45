"""The rows table in its three formats."""

import csv
import io

import polars as pl
import pytest

from mixsieve_service.execution import rows as row_building
from tests.support.jobs import exported, rows_of, run

NORMAL = {"family": "normal", "sd": 1}
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\tx", "\rx", " =1", "＝1", "-1+1"]
HARMLESS = ["007", "1e5", "NA", "-5", "a=b", 'say "hi"', "a,b", "two\nlines", "β-1", " pad "]
LABELS = FORMULAS + HARMLESS


@pytest.fixture
def outcome(monkeypatch):
    monkeypatch.setattr(row_building, "_BLOCK_CELLS", 40)
    data = {"id": LABELS, "g": ["=g"] * len(LABELS), "y": [at % 2 * 9 for at in range(len(LABELS))]}
    return run(data, model=NORMAL, columns={"value": "y", "id": "id", "group": "g"})


def test_the_formats_agree_across_blocks(outcome):
    assert len(outcome.rows) > 3
    rows = rows_of(outcome)
    assert list(rows) == [
        *("row", "id", "group", "status", "log_density", "component", "cluster"),
        *("cluster_probability", "posterior_mean", "posterior_sd"),
    ]
    assert rows["row"] == list(range(1, len(LABELS) + 1))
    assert rows["id"] == LABELS
    assert pl.read_parquet(exported(outcome, "parquet")).to_dict(as_series=False) == rows
    from_csv = pl.read_csv(exported(outcome, "csv")).drop("id", "group").to_dict(as_series=False)
    assert from_csv.items() <= rows.items()


def test_csv_cannot_carry_a_formula(outcome):
    rows = list(csv.DictReader(io.StringIO(exported(outcome, "csv").decode(), newline="")))
    assert [row["id"] for row in rows] == ["'" + text for text in FORMULAS] + HARMLESS
    assert {row["group"] for row in rows} == {"'=g"}


def test_a_columns_name_never_starts_a_heading():
    data = {"=A1": [0, 9], '^x,"=1$': [1, 5]}
    outcome = run(data, model=NORMAL, posterior={"quantiles": [0.5], "thresholds": [-1]})
    headings = next(csv.reader(io.StringIO(exported(outcome, "csv").decode())))
    assert "posterior_mean_=A1" in headings
    assert all(heading[0].isalpha() for heading in headings)
    assert pl.read_parquet(exported(outcome, "parquet")).columns == headings


def test_numeric_ids_are_written_as_people_write_them():
    data = {"id": [7, 2.5, 9007199254740993], "value": [0, 1, 2]}
    assert rows_of(run(data, model=NORMAL))["id"] == ["7", "2.5", "9007199254740993"]


def test_the_rows_table_can_be_skipped():
    assert run([1.5, 2.5], model=NORMAL, posterior=False).rows is None
