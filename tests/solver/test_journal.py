"""A fit that is stopped goes on from its journal."""

import json

import numpy as np
import pytest

import mixsieve as ms
from mixsieve.core import budget
from mixsieve.core.journal import Journal
from mixsieve.selection.sieve import levels
from mixsieve.solvers.regression.climb import Climber
from tests.support.requests import untimed

RNG = np.random.default_rng(0)
VALUES = RNG.normal(RNG.choice([0.0, 3.0, 7.0], 150))


class Stopped(Exception):
    pass


def saved_when(is_time, run):
    journal = Journal()

    def progress(state):
        if is_time(state, entries := journal.to_dict()):
            raise Stopped(json.loads(json.dumps(entries)))

    with journal.kept(), pytest.raises(Stopped) as stopped:
        run(progress=progress)
    return Journal(stopped.value.args[0])


@pytest.mark.parametrize("algorithm", ["newton", "penalized_dual", "em"])
@pytest.mark.parametrize("support", [ms.Continuous(), ms.Grid(-2, 9, 0.25)], ids=["any", "grid"])
def test_a_fit_reaches_the_same_optimum_and_counts_its_steps_on(algorithm, support, monkeypatch):
    def run(**more):
        options = {"support": support, "algorithm": algorithm, "posterior": False, **more}
        return ms.fit(VALUES, ms.Normal(sd=1), **options)

    monkeypatch.setattr(budget, "REPORT_INTERVAL", 0)
    journal = saved_when(lambda _, saved: saved and saved["position"]["steps"] > 1, run)
    with journal.kept():
        resumed = run()
    assert resumed.converged
    assert resumed.loglik == pytest.approx(run().loglik, abs=0.005)
    assert resumed.trace[0].iteration >= journal.saved["position"]["steps"]


def test_a_regression_repeats_no_finished_climb_or_interval_and_ends_the_same(monkeypatch):
    def run(**more):
        data = ms.Data(VALUES + covariates @ [1, -0.5], covariate=covariates)
        return ms.fit(data, ms.Normal(sd=1), posterior=False, **more)

    def counting(self, here, accuracy, index=None, counted=False):
        held.append(index)
        return climb(self, here, accuracy, index, counted)

    covariates = np.random.default_rng(1).normal(size=(150, 2))
    whole, held, climb = run(), [], Climber.climb
    journal = saved_when(lambda state, _: (state.stage, state.done) == ("intervals", 1), run)
    monkeypatch.setattr(Climber, "climb", counting)
    with journal.kept():
        resumed = run()
    assert (resumed.coefficients, resumed.loglik) == (whole.coefficients, whole.loglik)
    assert (resumed.converged, resumed.iterations) == (True, whole.iterations)
    assert set(held) == {1}


def test_a_path_fits_no_finished_level_again_and_ends_the_same(monkeypatch):
    def run(**more):
        return ms.path(VALUES, deltas=[1, 0.5, 0.2, 0.1], **more)

    whole = run()
    journal = saved_when(lambda state, _: (state.stage, state.done) == ("levels", 3), run)
    fitted, fit_resolved = [], levels.fit_resolved
    monkeypatch.setattr(
        levels, "fit_resolved", lambda *a: fitted.append(a[1].delta) or fit_resolved(*a)
    )
    with journal.kept():
        assert untimed(run().to_dict()) == untimed(whole.to_dict())
    assert fitted == [0.1]
