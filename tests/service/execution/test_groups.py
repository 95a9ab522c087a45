"""One fit for each group, and prediction from earlier results."""

import json

import numpy as np
import pytest

import mixsieve
from mixsieve_service.execution import plans
from mixsieve_service.execution.rows import row_blocks
from mixsieve_service.execution.running import plan_for
from mixsieve_service.execution.tasks import Allowance
from mixsieve_service.schemas import GroupedResult
from tests.support.jobs import codes, prepared, refused, rows_of, run

NORMAL = {"family": "normal", "sd": 1}
ROLES = {"value": "y", "se": "se", "group": "g"}
TEXT = "g,y,se\n007,0,1\nNA,5,1\n7,1,0\n007,40,1\nbad,<5,1\nNA,5.5,1\n7,2,1\n"


@pytest.fixture(scope="module")
def outcome():
    return run(TEXT, columns=ROLES)


def test_each_group_gets_the_librarys_fit():
    rng = np.random.default_rng(0)
    groups, values = rng.choice(list("abc"), 60), rng.normal(0, 3, 60)
    data = {"g": groups.tolist(), "y": values.tolist()}
    outcome = run(data, columns={"group": "g"}, model=NORMAL)
    means = np.array(rows_of(outcome)["posterior_mean"])
    assert [entry["group"] for entry in outcome.result["groups"]] == list(dict.fromkeys(groups))
    for entry in outcome.result["groups"]:
        own = groups == entry["group"]
        fit = mixsieve.fit(values[own], mixsieve.Normal(sd=1))
        assert entry["result"]["atoms"] == fit.atoms.tolist()
        np.testing.assert_array_equal(means[own], fit.predict(values[own])["posterior_mean"])


def test_a_bad_group_fails_alone_and_names_rows_of_the_whole_file(outcome):
    groups = GroupedResult.model_validate(outcome.result).groups
    assert [(entry.group, entry.error and entry.error.errors[0].row) for entry in groups] == [
        ("007", None),
        ("NA", None),
        ("7", 3),
        ("bad", 5),
    ]
    assert codes(outcome.result) == ["groups_failed"]
    rows = rows_of(outcome)
    assert rows["status"] == ["ok", "ok", "failed", "ok", "failed", "ok", "failed"]
    assert rows["component"] == [0, 0, None, 1, None, 0, None]


def test_a_numerical_breakdown_stays_within_its_group(monkeypatch):
    def fragile(data, *arguments, fit=mixsieve.fit, **options):
        if len(data) == 1:
            raise np.linalg.LinAlgError
        return fit(data, *arguments, **options)

    monkeypatch.setattr(mixsieve, "fit", fragile)
    outcome = run("g,y,se\na,1,1\nb,1,1\nb,2,1\n", columns=ROLES)
    assert rows_of(outcome)["status"] == ["failed", "ok", "ok"]


def test_the_rows_table_exists_even_if_every_group_fails():
    assert rows_of(run("g,y,se\na,1,0\n", columns=ROLES))["status"] == ["failed"]


def test_what_no_group_could_do_is_refused_at_submission():
    error = refused(TEXT, columns=ROLES, model={"family": "poisson"})
    assert error.faults[0].field == "columns.se"


def test_rows_without_a_group():
    text = "g,y,se\na,1,1\n,2,1\na,3,1\n"
    assert [(each.row, each.column) for each in refused(text, columns=ROLES).faults] == [(2, "g")]
    outcome = run(text, columns=ROLES, missing="drop")
    assert rows_of(outcome)["status"] == ["ok", "dropped", "ok"]
    assert codes(outcome.result) == ["rows_dropped"]


def test_groups_that_look_alike_are_kept_apart_with_a_warning():
    result = run("g,y,se\nNorth,1,1\nnorth ,2,1\n", columns=ROLES).result
    assert [entry["group"] for entry in result["groups"]] == ["North", "north "]
    assert codes(result) == ["similar_groups"]


def test_progress_counts_groups_and_can_cancel():
    seen = []
    run(TEXT, seen.append, columns=ROLES)
    assert {(state.stage, state.total) for state in seen} == {("groups", 4)}
    assert list(dict.fromkeys(state.done for state in seen)) == [0, 1, 2, 3, 4]

    def cancel(state):
        if state.done == 2:
            raise KeyError

    with pytest.raises(KeyError):
        run(TEXT, cancel, columns=ROLES)


def test_the_groups_share_one_time_limit(monkeypatch):
    endless = {
        "columns": {"group": "g"},
        "model": NORMAL,
        "support": {"type": "grid", "start": 0, "stop": 9, "step": 0.01},
        "algorithm": "em",
        "tolerance": 1e-11,
        "max_iterations": 10**12,
        "time_limit": 0.1,
    }
    data = {"g": list("aaaabbbb"), "y": [0.1, 2.3, 4.2, 7.9] * 2}
    result = run(data, **endless).result
    first, second = (entry["result"] for entry in result["groups"])
    assert second["iterations"] <= 1 < first["iterations"]
    assert codes(result) == ["groups_not_converged"]
    monkeypatch.setattr(plans, "_OVERTIME_SECONDS", 0)
    assert run(data, **endless).result["groups"][1]["error"]["code"] == "time_limit"


def saved(outcome):
    return json.loads(json.dumps(outcome.result, allow_nan=False))


def test_prediction_uses_each_groups_own_fit(outcome):
    scored = run("se,y,g\n1,39,007\n1,39,NA\n1,0,new\n1,0,7\n", kind="predict", fit=saved(outcome))
    assert rows_of(scored)["posterior_mean"] == [pytest.approx(40), pytest.approx(5.25), None, None]
    errors = [entry["error"] and entry["error"]["code"] for entry in scored.result["groups"]]
    assert errors == [None, None, "unknown_group", "unknown_group"]
    error = refused("y,se\n1,1\n", kind="predict", fit=saved(outcome))
    assert error.faults[0].field == "columns.group"


def test_prediction_finds_the_fitted_columns_by_name():
    data = {"a": [0, 0.5, 9], "b": [5, 5.5, -3]}
    fitted = run(data, model=NORMAL)
    scored = run(
        {"c": [1, 7, 2], "b": data["b"], "a": data["a"]}, kind="predict", fit=saved(fitted)
    )
    assert scored.result["loglik"] == pytest.approx(fitted.result["loglik"], abs=1e-9)
    assert rows_of(scored) == rows_of(fitted)
    renamed = run([[0, 5]], kind="predict", fit={"result": saved(fitted)})
    assert "columns_renamed" in codes(renamed.result)


def test_prediction_does_not_forget_a_role():
    fit = saved(run("value,exposure\n3,2\n9,4\n", model={"family": "poisson"}))
    assert refused("value\n4\n", kind="predict", fit=fit).faults[0].field == "columns.exposure"


def test_a_path_gives_rows_and_predictions_at_its_selected_level():
    values = np.random.default_rng(1).normal([0, 8], 1, (20, 2)).ravel().tolist()
    path = run(values, kind="path", deltas=[1, 0.05])
    level = path.result["levels"][path.result["selected"]]
    assert sum(rows_of(path)["log_density"]) == pytest.approx(level["loglik"])
    scored = run(values, kind="predict", fit=saved(path))
    assert scored.result["loglik"] == pytest.approx(level["loglik"])


@pytest.mark.parametrize("fit", [{}, {"groups": 3}, {"groups": [{"result": {}}]}, {"levels": []}])
def test_a_broken_saved_result_points_at_fit(fit):
    assert refused([1.5], kind="predict", fit=fit).faults[0].field.startswith("fit")


def test_prediction_says_how_its_columns_differ_from_the_fits():
    data = {"cases": [1, 9, 4], "years": [2.5, 3, 1]}
    roles = {"value": "cases", "exposure": "years"}
    fit = saved(run(data, model={"family": "poisson"}, columns=roles))

    def warned(rows, **request):
        return set(codes(run(rows, kind="predict", fit=fit, **request).result))

    assert warned(data, columns={"value": "cases"}) - warned(data) >= {"role_left_out"}
    assert warned({"age": [40], "years": [2]}) - warned(data) == {"columns_renamed"}


def test_parts_may_run_in_any_order_each_under_a_plan_of_its_own(outcome):
    job, allowance = prepared(TEXT, columns=ROLES), Allowance(None, 1, None)
    plan, done = plan_for(*job), {}
    while ready := plan.ready(done):
        done[ready[-1]] = plan_for(*job).run(ready[-1], done, allowance)
    combined = plan.combine(done, allowance)
    assert list(done) == [3, 2, 1, 0]
    assert row_blocks(plan.inputs.labels, combined.columns) == outcome.rows
    assert combined.result["warnings"] == outcome.result["warnings"]
