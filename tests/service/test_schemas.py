"""Requests are strict, and their errors point at the field."""

import dataclasses
import inspect
import json

import pytest
from pydantic import BaseModel, TypeAdapter, ValidationError

import mixsieve
from mixsieve import MixsieveError
from mixsieve.data.roles import ROLES
from mixsieve.families import FAMILIES
from mixsieve.problem.option_table import FITTING, OPTIONS
from mixsieve_service.client.client import GroupedColumns
from mixsieve_service.common.limits import Limits
from mixsieve_service.common.problems import problem_from
from mixsieve_service.common.wording import suggestion
from mixsieve_service.schemas import REQUEST_EXAMPLES, FitResult, JobRequest, Result, parse_request
from mixsieve_service.schemas.families import MODEL_SCHEMAS
from tests.support.jobs import refused, run


def problem(request):
    raw = request if isinstance(request, bytes) else json.dumps(request).encode()
    with pytest.raises((MixsieveError, ValidationError)) as caught:
        parse_request(raw, Limits())
    return problem_from(caught.value)


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"tolerence": 1}, "/tolerence", "Did you mean 'tolerance'?"),
        ({"family": "poisson"}, "/family", "inside `model`"),
        ({"value": "y"}, "/value", "inside `columns`"),
        ({"bootstrap": 100}, "/bootstrap", "an object with 'replicates'"),
        ({"a/b~": 1}, "/a~1b~0", "Unknown field"),
        ({"tolerance": True}, "/tolerance", "number"),
        ({"tolerance": "0.1"}, "/tolerance", "number"),
        ({"tolerance": float("nan")}, "/tolerance", "finite"),
        ({"tolerance": 1e-13}, "/tolerance", "from 1e-12"),
        ({"kind": "path", "deltas": [1, 0]}, "/deltas/1", "from 1e-150"),
        ({"bootstrap": {"replicates": 1}}, "/bootstrap/replicates", "from 2 to 10000"),
        ({"seed": 2**63}, "/seed", "less than"),
        ({"seed": 1.5}, "/seed", "integer"),
        ({"components": True}, "/components", "integer"),
        ({"model": "poisson"}, "/model", '{"family": "normal"}'),
        ({"model": {"family": "poison"}}, "/model/family", "'poisson'"),
        ({"model": {"family": "poisson", "sd": 1}}, "/model/sd", "Unknown field"),
        ({"model": {"family": "gamma"}}, "/model/shape", "required"),
        ({"model": {"sd": float("inf")}}, "/model/sd", "a number"),
        ({"model": {"covariance": [1]}}, "/model/covariance", "a matrix or 'sample'"),
        ({"support": {"type": "grid", "start": 0, "stop": 1}}, "/support/step", "required"),
        (
            {"support": {"type": "points", "points": [1, [2]]}},
            "/support/points",
            "a list or a matrix",
        ),
        ({"columns": {"value": []}}, "/columns/value", "name"),
        ({"posterior": {"quantiles": [0.5, 1]}}, "/posterior/quantiles/1", "less than 1"),
        ({"posterior": 1}, "/posterior", "true, false"),
        ({"read": {"encoding": "hex"}}, "/read/encoding", "Unknown"),
        ({"deltas": [1]}, "/deltas", "does not apply"),
        ({"kind": "path", "components": 2}, "/components", "does not apply"),
        ({"kind": "predict"}, "/fit", "needs"),
        ({"kind": "predict", "fit": "a", "model": {"sd": 1}}, "/model", "does not apply"),
        ({"kind": "predict", "fit": {"n": 10**30}}, "/fit", "64-bit"),
        ({"data": [1], "dataset": "a"}, "/dataset", "not both"),
        ({"dataset": "a", "read": {"decimal": ","}}, "/read", "upload"),
        ([], "", "object"),
    ],
)
def test_one_fault_gives_one_error_at_its_pointer(fields, pointer, words):
    (item,) = problem(fields).errors
    assert item.pointer == pointer
    assert words in item.detail


@pytest.mark.parametrize("raw", [b"", b"{", b"{} {}", b'{"seed": 1, "seed": 2}', b'{"\xff": 1}'])
def test_malformed_json(raw):
    assert (problem(raw).status, problem(raw).code) == (422, "invalid_json")


def test_errors_are_bounded_and_free_of_control_characters():
    answer = problem({f"\x1b[31m{'x' * 1000}{number}": 1 for number in range(1000)})
    assert len(answer.errors) == 20
    assert all(item.detail.isprintable() and len(item.detail) < 500 for item in answer.errors)


def test_a_whole_number_may_be_written_as_a_float():
    assert parse_request(b'{"proof_budget": 1e8}', Limits()).proof_budget == 10**8


@pytest.mark.parametrize("name", FAMILIES)
def test_a_familys_schema_has_its_parameters_with_their_defaults_and_descriptions(name):
    schema = MODEL_SCHEMAS[name].model_json_schema()
    assert schema["properties"].pop("family")["const"] == name
    declared = {field.name: field for field in dataclasses.fields(FAMILIES[name])}
    assert list(schema["properties"]) == list(declared)
    for parameter, field in declared.items():
        documented = schema["properties"][parameter]
        assert documented["description"] == field.metadata["description"]
        assert documented.get("default", dataclasses.MISSING) == field.default


def undocumented(value, place="result"):
    """The places, at any depth, of the fields that a result has and its schema lacks."""
    if isinstance(value, list):
        return {found for item in value for found in undocumented(item, place)}
    if not isinstance(value, BaseModel):
        return set()
    deeper = (undocumented(getattr(value, n), f"{place}.{n}") for n in type(value).model_fields)
    return {f"{place}.{name}" for name in value.model_extra or ()}.union(*deeper)


@pytest.mark.parametrize("name", REQUEST_EXAMPLES)
def test_each_example_converges_and_its_result_has_no_undocumented_field(name):
    example = REQUEST_EXAMPLES[name]["value"]
    assert JobRequest.model_validate(example).to_dict() == example
    result = run(**example).result
    typed = TypeAdapter(Result).validate_python(result)
    assert typed.to_dict() == json.loads(json.dumps(result, allow_nan=False))
    assert undocumented(typed) == set()
    fits = [entry["result"] for entry in result.get("groups", [{"result": result}])]
    fits = [level for fit in fits for level in fit.get("levels", [fit])]
    assert [fit["converged"] for fit in fits] == [True] * len(fits)


def test_a_bootstrap_and_a_selection_are_documented_to_any_depth():
    result = run([0, 0.4, 1, 7, 7.2, 9], bootstrap={"replicates": 2}).result
    assert undocumented(FitResult.model_validate(result)) == set()
    result["selection"]["curve"][0]["stray"] = result["bootstrap"]["cdf"][0]["stray"] = 1
    strays = {"result.selection.curve.stray", "result.bootstrap.cdf.stray"}
    assert undocumented(FitResult.model_validate(result)) == strays


@pytest.mark.parametrize("kind", FITTING)
def test_a_kind_has_the_same_options_in_the_library_and_in_a_request(kind):
    fields = JobRequest.model_json_schema()["properties"]
    in_request = {name for name, field in fields.items() if kind in field.get("x-kinds", ())}
    keywords = inspect.signature(getattr(mixsieve, kind)).parameters.keys()
    assert keywords - {"data", "threads", "progress", "posterior"} == in_request - {"censored"}
    for name in OPTIONS.keys() - in_request:
        with pytest.raises(TypeError, match=name):
            getattr(mixsieve, kind)([1, 2], **{name: None})


def test_type_checkers_know_every_role_beside_a_group():
    assert GroupedColumns.__annotations__.keys() == ROLES.keys()


def test_an_empty_support_is_refused_at_submission():
    error = refused([1, 2], support={"type": "points", "points": []})
    assert error.faults[0].field == "support.points"


def test_a_results_model_is_valid_in_a_new_request():
    data = [[0, 1], [1, 3], [5, 2], [6, 7]]
    first = run(data, model={"family": "student_t", "df": 4, "delta": 0.3}).result
    assert run(data, model=first["model"]).result["loglik"] == first["loglik"]


def test_with_nothing_to_choose_from_the_advice_is_still_a_sentence():
    assert suggestion("decimal", []) == "Remove it."
