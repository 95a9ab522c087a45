"""The values printed in the paper of Pilla, Bartolucci and Lindsay, and counts of steps."""

import pytest

import mixsieve as ms
from benchmarks import datasets
from benchmarks.paper import printed
from benchmarks.paper.problems import em_until_small_change, normal_problem


def mortality(step, algorithm, times=1):
    notices, days = datasets.death_notices()
    data = ms.Data(notices, weight=times * days)
    return ms.fit(data, ms.Poisson(), support=ms.Grid(0, 9, step), algorithm=algorithm)


def iris(delta, algorithm):
    model = ms.Normal(delta=delta)
    return ms.fit(datasets.iris(), model, support=ms.DataSupport(), algorithm=algorithm)


@pytest.mark.parametrize("step", printed.MORTALITY)
def test_mortality_by_the_penalized_dual(step):
    fit, paper = mortality(step, "penalized_dual"), printed.MORTALITY[step]
    assert fit.converged
    assert fit.loglik == pytest.approx(paper.dual_loglik, abs=1e-4)
    assert fit.iterations <= paper.dual_steps
    gammas = [entry.gamma for entry in fit.trace]
    assert gammas == sorted(gammas)
    assert gammas[-1] > 1e5


@pytest.mark.parametrize("step", printed.MORTALITY)
def test_mortality_by_em_takes_exactly_the_printed_steps(step):
    fit, paper = mortality(step, "em"), printed.MORTALITY[step]
    assert fit.converged
    assert fit.loglik == pytest.approx(paper.em_loglik, abs=5e-5)
    assert fit.iterations == paper.em_steps


@pytest.mark.parametrize("step", printed.MORTALITY)
def test_mortality_by_default_takes_few_steps(step):
    fit = mortality(step, "auto")
    assert fit.algorithm == "newton"
    assert fit.loglik >= printed.MORTALITY[step].dual_loglik - fit.certificate.gap - 5e-5
    assert fit.converged
    assert fit.iterations <= 7


@pytest.mark.parametrize("times", [1e3, 1e5])
def test_the_penalized_dual_alone_converges_on_multiplied_counts(times):
    fit = mortality(0.01, "penalized_dual", times)
    assert fit.converged
    assert all(entry.gamma for entry in fit.trace)
    assert fit.iterations <= 36


@pytest.mark.parametrize("delta", printed.IRIS)
@pytest.mark.parametrize(("algorithm", "steps"), [("newton", 8), ("penalized_dual", 21)])
def test_iris(delta, algorithm, steps):
    fit = iris(delta, algorithm)
    assert fit.converged
    assert fit.loglik == pytest.approx(printed.IRIS[delta].dual, abs=1e-4)
    assert fit.iterations <= steps


@pytest.mark.parametrize("delta", printed.IRIS)
def test_iris_by_em(delta):
    assert iris(delta, "em").loglik == pytest.approx(printed.IRIS[delta].em, abs=1e-4)


def test_a_small_change_in_the_likelihood_stops_em_far_from_the_optimum():
    steps, last = em_until_small_change(normal_problem(datasets.iris(), 1.0))
    paper = printed.STOPPING["Iris"]
    assert steps == paper.steps
    assert last.loglik == pytest.approx(paper.loglik, abs=5e-5)
    assert last.gap == pytest.approx(paper.gap, abs=5e-5)
