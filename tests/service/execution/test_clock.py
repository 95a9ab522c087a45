"""One clock for loading, the fit, the rows table and the plots."""

import time

import pytest

import mixsieve
from mixsieve_service.execution import execute, plans
from tests.support.jobs import codes, prepared

NORMAL = {"family": "normal", "sd": 1}
DATA = {"g": list("aabb"), "y": [0.1, 2.3, 4.2, 7.9]}


@pytest.fixture
def limits(monkeypatch):
    """The `time_limit` of each call to the library."""
    given = []

    def noting(*arguments, fit=mixsieve.fit, **options):
        given.append(options["time_limit"])
        return fit(*arguments, **options)

    monkeypatch.setattr(mixsieve, "fit", noting)
    return given


def test_the_fit_gets_only_what_loading_has_left(limits):
    job = prepared(DATA["y"], model=NORMAL, time_limit=1000)
    execute(*job, deadline=time.monotonic() + 100)
    assert execute(*job, deadline=time.monotonic() - 100).rows
    assert limits == [pytest.approx(100, abs=10), pytest.approx(0, abs=1e-6)]


@pytest.mark.parametrize(
    ("posterior", "limit", "left"), [(1, 1000, 600), (1, 500, 250), (0, 500, 500)]
)
def test_the_fit_leaves_time_for_a_large_rows_table(limits, monkeypatch, posterior, limit, left):
    monkeypatch.setattr(plans, "_SECONDS_PER_CELL", 100)
    execute(*prepared(DATA["y"], model=NORMAL, time_limit=limit, posterior=bool(posterior)))
    assert limits == [pytest.approx(left, abs=10)]


@pytest.mark.parametrize("columns", [{"value": "y"}, {"value": "y", "group": "g"}])
def test_at_the_cutoff_the_fit_is_returned_alone(columns):
    job = prepared(DATA, model=NORMAL, columns=columns)
    whole, cut = execute(*job), execute(*job, cutoff=0)
    assert (cut.rows, cut.plot_data, cut.source) == (None, None, None)
    assert set(cut.plots) <= {"groups"}  # That one is drawn from the result alone.
    assert "outputs_left_out" in set(codes(cut.result)) - set(codes(whole.result))
    assert cut.result.keys() == whole.result.keys()
