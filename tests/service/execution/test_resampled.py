"""A bootstrap's parts give the library's result, in whichever processes and order they run."""

import numpy as np
import pytest

import mixsieve
from mixsieve_service.execution.answers import pack, unpack
from mixsieve_service.execution.running import conclude, plan_for
from mixsieve_service.execution.tasks import Allowance
from tests.support.jobs import prepared
from tests.support.requests import untimed

RNG = np.random.default_rng(0)
LINE, OTHER = RNG.normal(RNG.choice([0, 4], (2, 40)))
ERRORS = RNG.uniform(0.5, 1.5, 40)
CASES = {
    "covariate": {
        "data": {"value": np.round(np.exp(LINE / 3)), "x": OTHER},
        "columns": {"value": "value", "covariate": "x"},
        "model": {"family": "poisson"},
    },
    "units": {
        "data": {"value": LINE, "site": np.arange(40) % 8},
        "columns": {"value": "value", "unit": "site"},
    },
    "errors": {"data": {"value": LINE, "se": ERRORS}},
    "chosen kernel": {"data": {"value": LINE}},
    "plane": {"data": {"a": LINE, "b": OTHER}, "model": {"sd": 1.5}},
    "effects": {"data": {"value": LINE, "se": ERRORS}, "model": {"family": "normal_scale"}},
    "transformed": {
        "data": {"value": np.exp(LINE)},
        "model": {"sd": 1},
        "transform": "log",
    },
}


@pytest.mark.parametrize("case", CASES)
def test_parts_in_fresh_plans_and_in_reverse_give_the_librarys_result(case):
    fields = CASES[case] | {
        "data": {name: list(map(float, own)) for name, own in CASES[case]["data"].items()}
    }
    job = prepared(**fields, bootstrap={"replicates": 3}, seed=5)
    allowance, done = Allowance(None, 1, None), {}
    while ready := plan_for(*job).ready(done):
        for part in reversed(ready):
            done |= unpack(pack({part: plan_for(*job).run(part, done, allowance)}))
    plan = plan_for(*job)
    result = conclude(plan, done, allowance).result

    options = {
        name: own for name, own in fields.items() if name not in ("data", "columns", "model")
    }
    fit = mixsieve.fit(plan.inputs.data, plan.task.family, bootstrap=3, seed=5, **options)
    expected = untimed(fit.to_dict())
    assert all(warning in result["warnings"] for warning in expected.pop("warnings"))
    assert {name: result[name] for name in expected} == expected
