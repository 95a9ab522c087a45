"""Refusals and warnings that need both the file and the request."""

import pytest

from tests.support.jobs import codes, refused, run
from tests.support.tables import lab_file, read, workbook

POISSON = {"family": "poisson"}
RATES = {"value": "deaths", "exposure": "people"}


def test_a_column_on_another_sheet():
    raw = workbook([["cycle", "rn"], [1, 0.5], [7, 0.7]], [["ct"], [21.5], [30.5]])
    assert "For 's2', set `sheet`" in refused(raw, columns={"value": "ct"}).detail


@pytest.mark.parametrize(
    ("name", "character"),
    [("Cт", "CYRILLIC"), ("СТ", "CYRILLIC"), ("CΤ", "GREEK"), ("C\u200bt", "ZERO WIDTH")],
)
def test_a_name_that_only_looks_right(name, character):
    assert character in refused(f"{name}\n1.5\n2.5\n", columns={"value": "Ct"}).detail


def test_groups_that_only_look_alike():
    text = "g,y\nCA,1.5\nCA,2\nСА,3\nСА,4\n"
    outcome = run(text, columns={"value": "y", "group": "g"}, model={"family": "normal", "sd": 1})
    assert "similar_groups" in codes(outcome.result)


def test_a_plate_is_fitted_only_by_name():
    assert refused(lab_file("plate_grid.csv")).code == "plate_grid"
    assert "plate_grid" in codes(run(lab_file("plate_grid.csv"), columns={"value": "3"}).result)


def test_thousands_points_in_one_group_stop_them_all():
    columns = {"value": "deaths", "exposure": "population", "group": "region"}
    error = refused(lab_file("thousands_points.tsv"), columns=columns, model=POISSON)
    assert (error.code, error.faults[0].field) == ("ambiguous_number", "read.decimal")


def test_thousands_points_told_by_the_role_alone():
    large = "deaths\tpeople\n1.840\t69.241\n2.113\t81.935\n"
    assert "thousands" in refused(large, columns=RATES, model=POISSON).detail
    small = "deaths\tpeople\n18.000\t69.241\n21.000\t81.935\n"
    assert "ambiguous_number" in codes(run(small, columns=RATES, model=POISSON).result)
    assert "ambiguous_number" not in codes(run(large, columns={"value": "people"}).result)
    assert read(small, decimal=".").count_doubts == {}
