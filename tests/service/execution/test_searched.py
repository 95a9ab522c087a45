"""A clustering's parts give the library's result, in whichever processes and order they run."""

import numpy as np
import pytest

import mixsieve
from mixsieve_service.execution.answers import pack, unpack
from mixsieve_service.execution.running import conclude, plan_for
from mixsieve_service.execution.tasks import Allowance
from tests.support.jobs import codes, prepared
from tests.support.requests import untimed

RNG = np.random.default_rng(0)
SIDE = np.repeat([0, 1], 20)
PLANE = {name: (6 * SIDE + RNG.normal(size=40)).tolist() for name in "ab"}
WIDE = {f"x{index}": (3 * SIDE + RNG.normal(size=40)).tolist() for index in range(45)}
ANSWERS = {name: np.where(SIDE ^ (RNG.random(40) < 0.1), "y", "n").tolist() for name in "pqrs"}
COUNTS = RNG.poisson(1 + 8 * SIDE).tolist()
CASES = {
    "search": (PLANE, {"structures": ["EII", "EEE", "VVV"]}),
    "bootstrap": (PLANE, {"components": 2, "structures": ["EEI"], "bootstrap": {"replicates": 3}}),
    "wide": (WIDE, {"components": 2}),
    "classes": (ANSWERS, {"components": 2, "model": {"family": "categorical"}}),
    "ceiling": ({"value": COUNTS}, {"model": {"family": "poisson"}}),
    "lines": (PLANE, {"components": 2, "columns": {"value": "a", "slope": "b"}}),
}
UNLIMITED = Allowance(None, 1, None)


def run_in_turns(plans, done, allowance):
    """Each part goes to the next plan, which knows the earlier ones only through their bytes."""
    while ready := plans[0].ready(done):
        for part in reversed(ready):
            plan = plans[part % len(plans)]
            done |= unpack(pack({part: plan.run(part, done, allowance(part))}))


def combined(job, done):
    plan = plan_for(*job)
    assert plan.ready(done) == []
    assert plan.parts == len(done)
    return conclude(plan, done, UNLIMITED).result


@pytest.mark.parametrize("case", CASES)
def test_parts_in_several_plans_and_in_reverse_give_the_librarys_result(case):
    data, fields = CASES[case]
    job, done = prepared(data, kind="cluster", seed=5, **fields), {}
    plans = [plan_for(*job) for _ in range(2)]
    run_in_turns(plans, done, lambda _: UNLIMITED)
    result = combined(job, done)

    options = {name: fields.get(name) for name in ("components", "structures")}
    model = plans[0].task.family if "model" in fields else None
    replicates = fields.get("bootstrap", {}).get("replicates")
    found = mixsieve.cluster(plans[0].inputs.data, model, bootstrap=replicates, seed=5, **options)
    expected = untimed(found.to_dict())
    assert all(warning in result["warnings"] for warning in expected.pop("warnings"))
    assert {name: result[name] for name in expected} == expected


def test_a_search_that_ran_out_of_time_ends_there_for_every_process():
    job, done = prepared(PLANE, kind="cluster", structures=["EII"]), {}
    run_in_turns([plan_for(*job)], done, lambda part: Allowance(60 if part < 8 else -1, 1, None))
    result = combined(job, done)
    assert "not_converged" in codes(result)
    assert max(own["components"] for own in result["comparison"]) == 2
