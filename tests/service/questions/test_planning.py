"""Roles are suggested where names and cells are clear, and asked for where they are not."""

import subprocess
import sys

import numpy as np
import pytest

from mixsieve import InputError
from mixsieve.families import FAMILIES
from mixsieve_service.common.limits import Limits
from mixsieve_service.examples import EXAMPLES
from mixsieve_service.execution import execute, validate
from mixsieve_service.questions import TASKS, describe, merged, plan
from mixsieve_service.schemas import JobRequest, ReadOptions
from mixsieve_service.tables import read_table, table_from_inline
from tests.support import jobs

RNG = np.random.default_rng(0)
N = 30


def measured():
    return RNG.normal(size=N).round(3).tolist()


def positive():
    return RNG.uniform(0.1, 0.9, N).round(3).tolist()


def whole(low, high):
    return RNG.integers(low, high, N).tolist()


SERIALS = np.cumsum(RNG.integers(1, 9, N)).tolist()
SHUFFLED = (100 + 3 * RNG.permutation(N)).tolist()
NAMES = [f"n{row}" for row in range(N)]


def planned(task, data, given=None, **more):
    return plan(task, table_from_inline(data, Limits(), ReadOptions()), given, **more)


@pytest.mark.parametrize(
    ("task", "data", "roles"),
    [
        ("groups", {"sample": SHUFFLED, "a": measured()}, {"value": "a", "id": "sample"}),
        ("tree", {"Sample No": SERIALS, "a": measured()}, {"value": "a", "id": "Sample No"}),
        ("groups", {"SampleID": NAMES, "a": measured()}, {"value": "a", "id": "SampleID"}),
        ("groups", {"zone": whole(1, 40), "a": measured()}, {"value": "a"}),
        ("groups", {"std_err": positive(), "a": measured()}, {"value": "a", "se": "std_err"}),
        (
            "groups",
            {"x": measured(), "y2": measured(), "se_y2": positive(), "se_x": positive()},
            {"value": ["x", "y2"], "se": ["se_x", "se_y2"]},
        ),
        (
            "groups",
            {"x": measured(), "y": measured(), "se_y": positive(), "x err": positive()},
            {"value": ["x", "y"], "se": ["x err", "se_y"]},
        ),
        (
            "effects",
            {
                "gene": NAMES,
                "baseMean": positive(),
                "log2FoldChange": measured(),
                "lfcSE": positive(),
                "stat": measured(),
                "padj": positive(),
            },
            {"value": "log2FoldChange", "se": "lfcSE", "id": "gene"},
        ),
        (
            "rates",
            {"zone_code": whole(1, 99), "observed": whole(0, 30), "expected": positive()},
            {"value": "observed", "exposure": "expected"},
        ),
        ("rates", {"n": whole(50, 99), "cured": whole(0, 30)}, {"value": "cured", "trials": "n"}),
        (
            "rates",
            {"value": [0, 1, 2], "count": [9, 4, 1]},
            {"value": "value", "weight": "count"},
        ),
        ("times", {"length": ["1-2", "2-4"] * 15}, {"value": "length"}),
    ],
)
def test_clear_columns_get_their_roles(task, data, roles):
    made = planned(task, data)
    assert (made.request["columns"], made.questions) == (roles, ())
    used = {name for own in roles.values() for name in np.atleast_1d(own)}
    assert {each.column for each in made.unused} == data.keys() - used


@pytest.mark.parametrize(
    ("task", "data", "field"),
    [
        ("groups", {"a": measured(), "b": whole(1, 4)}, "columns.value"),
        ("groups", {"a": measured(), "b": SERIALS}, "columns.value"),
        ("groups", {"x": measured(), "w": measured(), "se_w": positive()}, "columns.se"),
        ("groups", {"x": measured(), "se_y": positive()}, "columns.se"),
        ("groups", {"a": measured(), "sd": positive()}, "columns.se"),
        ("groups", {"a": [None, *measured()[1:]], "b": measured()}, "missing"),
        ("effects", {"a": measured(), "b": measured(), "se": positive()}, "columns.value"),
        ("effects", {"beta": measured(), "age": positive(), "se_age": positive()}, "columns.se"),
        ("rates", {"faults": whole(0, 9), "length": positive()}, "columns.exposure"),
        ("rates", {"eggs": SERIALS, "count": whole(1, 50)}, "columns.weight"),
        ("regression", {"y": measured(), "cage": whole(1, 6)}, "columns.unit"),
        ("times", {"time": positive(), "censored": whole(0, 2)}, "columns.event"),
        ("times", {"ct": ["Undetermined", *positive()[1:]]}, "censored"),
    ],
)
def test_what_is_unclear_is_asked_and_each_answer_settles_it(task, data, field):
    question = planned(task, data).questions[0]
    assert question.field == field
    assert question.choices
    for choice in question.choices:
        assert question not in planned(task, data, choice.change).questions


def test_a_parameter_alone_does_not_change_the_family():
    made = planned("effects", {"beta": measured(), "se": positive()}, {"model": {"df": 4}})
    assert made.request["model"] == {"family": "normal_scale", "df": 4}


def test_what_is_given_is_not_overruled():
    data = {"a": measured(), "se": positive(), "sample": SERIALS}
    made = planned("groups", data, {"columns": {"value": "sample", "se": []}, "components": 2})
    assert made.request == {"kind": "cluster", "columns": {"value": "sample"}, "components": 2}


@pytest.mark.parametrize(
    ("task", "data", "role"),
    [
        ("effects", {"z": measured()}, "se"),
        ("regression", {"subject": whole(1, 5), "y": whole(0, 2)}, "trials"),
    ],
)
def test_z_scores_and_yes_or_no_need_no_column_of_ones(task, data, role):
    def run(request, data):
        table = table_from_inline(data, Limits(), ReadOptions())
        return execute(JobRequest.model_validate(request), table).result

    made = planned(task, data)
    result = run(made.request, data)
    spelled_out = merged(made.request, {"columns": {role: "ones"}})
    assert result["loglik"] == run(spelled_out, data | {"ones": [1] * N})["loglik"]
    assert planned(None, data, made.request).variant == made.variant
    scoring = planned("score", data, {"fit": result}, fitted=result["columns"])
    assert run(scoring.request, data)["columns"] == result["columns"]
    clash = planned(task, data | {"1": NAMES}, variant=made.variant.name)
    assert "Rename" in clash.questions[0].text


def test_new_rows_are_matched_to_the_earlier_fit_by_name():
    fitted = {"value": ["a", "b"], "weight": "count"}
    made = planned("score", {"c": measured(), "B": measured(), "a": measured()}, fitted=fitted)
    assert made.request["columns"] == {"value": ["a", "b"]}
    (question,) = planned("score", {"c": measured(), "a": measured()}, fitted=fitted).questions
    assert "'b'" in question.text


@pytest.mark.parametrize("task", [task for task in TASKS.values() if not task.earlier_example])
def test_each_task_plans_its_example_unaided_and_knows_its_own_request(task):
    example = EXAMPLES[task.example]
    table = read_table(example.read(), ReadOptions(), Limits())
    made = plan(task.name, table)
    assert made.questions == ()
    assert merged(made.request, example.request) == made.request
    validate(JobRequest.model_validate(made.request), table, Limits())
    again = plan(None, table, made.request)
    assert (again.task, again.variant, again.sentence) == (task.name, made.variant, made.sentence)


@pytest.mark.parametrize("family", FAMILIES.values())
def test_the_full_form_has_each_family_with_its_own_roles(family):
    made = planned("custom", {"value": whole(0, 5)}, variant=family.name)
    roles = {slot.role for slot in made.variant.slots}
    assert roles == {"value", "weight", "id", "group", *family.roles}


def test_the_sentence_shows_how_errors_are_paired_and_what_is_fixed():
    columns = {"value": ["x", "y"], "se": ["se_y", "se_x"], "group": "site"}
    sentence = describe({"columns": columns, "model": {"covariance": "pooled", "delta": 0.5}})
    for part in ("'se_y' for 'x'", "each 'site'", "covariance = pooled", "delta = 0.5"):
        assert part in sentence


def test_the_tasks_load_without_any_numerical_library():
    code = (
        "import sys; from mixsieve_service.questions import TASKS, describe;"
        "assert not {'numpy', 'polars', 'pydantic', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_column_in_which_1_is_censored_gives_the_fit_of_its_opposite():
    flags = whole(0, 2)
    data = {"months": positive(), "Censored": flags}
    (question,) = planned("times", data).questions
    own = planned("times", data, question.choices[0].change | {"model": {"shape": 1}})
    assert (own.questions, own.unused) == ((), ())
    events = {"months": data["months"], "died": [1 - flag for flag in flags]}
    plain = planned("times", events, {"model": {"shape": 1}})
    fitted, expected = jobs.run(data, **own.request), jobs.run(events, **plain.request)
    assert fitted.result["loglik"] == expected.result["loglik"]
    assert "unused_columns" not in jobs.codes(fitted.result)
    assert "censored where 'Censored' is 1" in own.sentence
    with pytest.raises(InputError, match=r"Row 1.*'Censored'.*neither 0 nor 1"):
        jobs.run(data | {"Censored": [2, *flags[1:]]}, **own.request)


def test_a_few_estimates_are_taken_for_studies():
    data = {"estimate": measured(), "se": positive()}
    assert planned("effects", data).variant.name == "symmetric"
    few = {name: cells[:13] for name, cells in data.items()}
    assert planned("effects", few).variant.name == "studies"


def test_a_regression_without_subjects_is_pointed_elsewhere():
    questions = planned("regression", {"x": measured(), "y": measured()}).questions
    assert any("no repeated measures" in each.text for each in questions)
