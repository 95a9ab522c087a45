"""Which columns are fitted, and what is said about the others."""

import pytest

from mixsieve_service.common.limits import Limits
from tests.support.jobs import codes, refused, rows_of, run

NORMAL = {"family": "normal", "sd": 1}
POISSON = {"family": "poisson"}
NAMED = "ID,Value,SE,exposure,weight,group\na,3,1,2,5,x\nb,9,1,4,7,y\n"


def roles(text, model=NORMAL, **request):
    return run(text, model=model, **request).result["columns"]


def test_roles_go_by_name_where_the_family_has_them():
    assert roles(NAMED) == {"value": "Value", "se": "SE", "id": "ID"}
    assert roles(NAMED, POISSON) == {"value": "Value", "exposure": "exposure", "id": "ID"}


def test_unused_numeric_columns_are_warned_of():
    warning = run(NAMED, model=NORMAL).result["warnings"][0]
    assert warning["code"] == "unused_columns"
    assert "'exposure', 'weight'" in warning["message"]


def test_nothing_is_guessed_once_columns_are_given():
    assert roles(NAMED, columns={"value": " value"}) == {"value": "Value"}
    assert roles(NAMED, columns={"weight": "weight"})["value"] == ["Value", "SE", "exposure"]


def test_a_column_named_like_a_role_is_not_fitted_in_silence():
    text = "gene,effect,se\na,1.5,0.1\nb,7,0.3\n"
    assert "role_fitted_as_value" in codes(run(text, model=NORMAL, columns={"id": "gene"}).result)
    asked = run(text, model=NORMAL, columns={"value": ["effect", "se"]})
    assert "role_fitted_as_value" not in codes(asked.result)


def test_default_values_that_outnumber_their_errors_are_named():
    error = refused("size,effect,se\n20,1.5,0.1\n50,7,0.3\n")
    assert "'size', 'effect'" in error.detail
    assert error.faults[0].field == "columns.value"


def test_row_numbers_are_fitted_only_when_named():
    text = "n,y\n1,0.5\n2,7.5\n3,0.1\n"
    result = run(text, model=NORMAL).result
    assert result["columns"] == {"value": "y"}
    assert "columns_left_out" in codes(result)
    assert roles(text, columns={"value": "n"}) == {"value": "n"}
    assert refused("n,name\n1,a\n2,b\n3,c\n").code == "no_value_column"


def test_counting_numbers_are_values_alone_or_beside_their_frequencies():
    assert roles([1, 2, 3]) == {"value": "x1"}
    assert roles("k,days\n0,9\n1,5\n2,1\n", POISSON, columns={"weight": "days"})["value"] == "k"


def test_a_bad_cell_is_named_rather_than_its_column_left_out():
    error = refused("a,b\n1.5,2\n2.5,2.O\n0.5,4\n", model=NORMAL, missing="drop")
    assert error.code == "not_a_number"
    assert [(fault.row, fault.column) for fault in error.faults] == [(2, "b")]


def test_a_bad_cell_in_an_unused_column_does_no_harm():
    assert roles("a,b\n1.5,2\n2.5,x\n", columns={"value": "a"}) == {"value": "a"}


def test_a_mostly_textual_column_is_not_left_out_in_silence():
    assert "columns_left_out" in codes(run("a,b\n1.5,2\n2.5,x\n4,y\n", model=NORMAL).result)


def test_masked_counts_are_refused_with_their_remedy():
    error = refused("cases\n12\n<5\n30\n<5\n", model=POISSON, missing="drop")
    assert [fault.row for fault in error.faults] == [2, 4]
    assert "masked" in error.detail


def test_counts_may_be_written_with_a_point():
    fits = [run(text, model=POISSON).result for text in ("k\n3.0\n9.0\n", "k\n3\n9\n")]
    assert fits[0]["loglik"] == fits[1]["loglik"]


def test_an_open_decimal_mark_is_refused_and_a_guessed_one_warned_of():
    assert refused("y\n1,234\n2,345\n", model=NORMAL).faults[0].field == "read.decimal"
    assert "ambiguous_number" in codes(run("y\n1,234\n987\n", model=NORMAL).result)
    unused = run("y\tz\n1\t1,234\n5\t987\n", model=NORMAL, columns={"value": "y"})
    assert "ambiguous_number" not in codes(unused.result)


@pytest.mark.parametrize(
    ("columns", "field", "words"),
    [
        ({"value": "valeu"}, "columns.value", "Did you mean 'Value'?"),
        ({"value": "Value", "se": "Value"}, "columns.se", "twice"),
        ({"value": ["Value", "value"]}, "columns.value", "twice"),
        ({"value": "Value", "trials": "weight"}, "columns.trials", "no role trials"),
    ],
)
def test_bad_roles_point_at_their_field(columns, field, words):
    error = refused(NAMED, model=NORMAL, columns=columns)
    assert error.faults[0].field == field
    assert words in error.detail


def test_an_exact_name_wins_and_a_doubtful_one_is_refused():
    text = "Ab,aB\n1,5\n4,9\n"
    assert roles(text, columns={"value": "aB"}) == {"value": "aB"}
    assert "exactly" in refused(text, columns={"value": "ab"}).detail


def test_missing_cells_are_refused_or_marked():
    text = "id,y\na,1\nb,NA\nc,9\n"
    assert refused(text, model=NORMAL).faults[0].row == 2
    rows = rows_of(run(text, model=NORMAL, missing="drop"))
    assert rows["status"] == ["ok", "dropped", "ok"]
    assert rows["component"] == [0, None, 1]
    assert rows["posterior_mean"] == [pytest.approx(1, abs=1e-3), None, pytest.approx(9, abs=1e-3)]


@pytest.mark.parametrize(
    ("name", "limit", "options"),
    [
        (
            "max_support_points",
            10,
            {"support": {"type": "grid", "start": 0, "stop": 10, "step": 1}},
        ),
        ("max_support_points", 2, {"support": {"type": "points", "points": [1, 2, 3]}}),
        ("max_groups", 1, {"columns": {"value": "Value", "group": "group"}}),
        ("max_memory_bytes", 10**6, {}),
    ],
)
def test_limits_of_a_job(name, limit, options):
    error = refused(NAMED, Limits(**{name: limit}), model=NORMAL, **options)
    assert f"MIXSIEVE_{name.upper()}" in error.detail


def test_a_column_counts_each_time_it_is_named():
    columns = {"value": "Value", "se": ["SE"] * 20_000}
    assert refused(NAMED, Limits(max_memory_bytes=10**6), columns=columns).code == "limit_exceeded"


def test_an_astronomical_grid_is_refused_without_being_built():
    grid = {"type": "grid", "start": 0, "stop": 1e30, "step": 1e-30}
    assert refused(NAMED, support=grid).code == "limit_exceeded"
