"""A start changes the time that a fit takes, and never its optimum."""

import numpy as np
import pytest

import mixsieve as ms

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(RNG.choice([1.0, 6.0], 200))
PLANE = RNG.normal(RNG.choice([0.0, 4.0], (60, 2)))
GRID = ms.Grid(0, 14, 0.25)
PROBLEMS = {
    "continuous": (COUNTS, ms.Poisson(), {}),
    "newton": (COUNTS, ms.Poisson(), {"support": GRID}),
    "em": (COUNTS, ms.Poisson(), {"support": GRID, "algorithm": "em", "tolerance": 0.05}),
    "dual": (COUNTS, ms.Poisson(), {"support": GRID, "algorithm": "penalized_dual"}),
    "normal": (PLANE[:, 0], ms.Normal(sd=1), {}),
    "plane": (PLANE, ms.Normal(sd=1.5), {}),
}


@pytest.mark.parametrize("atom", [0, 3, 1e6, 1e70], ids="one atom at {:g}".format)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_bad_start_gives_the_same_optimum(problem, atom):
    data, model, options = PROBLEMS[problem]
    cold = ms.fit(data, model, posterior=False, **options)
    start = {"atoms": np.full_like(cold.atoms[:1], atom), "masses": [1]}
    warm = ms.fit(data, model, posterior=False, start=start, **options)
    assert warm.converged
    assert warm.certificate.scope == cold.certificate.scope
    assert warm.loglik == pytest.approx(cold.loglik, abs=options.get("tolerance", 0.005))


def test_a_good_start_saves_steps_in_any_of_its_forms():
    data, model, options = PROBLEMS["em"]
    cold = ms.fit(data, model, **options)
    for start in (cold, cold.to_dict(), {"result": cold.to_dict()}):
        assert ms.fit(data, model, start=start, **options).iterations < cold.iterations / 10


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"atoms": [[1, 2]], "masses": [1]}, "2 coordinate"),
        ({"atoms": [-1], "masses": [1]}, "Keep between 0"),
        ({"atoms": [1, 2], "masses": [1]}, "a mass for each atom"),
        ({"atoms": [1, 2], "masses": [0, 0]}, "not all 0"),
        ({"atoms": [np.nan], "masses": [1]}, "finite"),
        ({"levels": []}, "a single fit"),
    ],
)
def test_what_is_no_mixture_of_the_family_is_refused(start, words):
    with pytest.raises(ms.InputError, match=words) as refused:
        ms.fit(COUNTS, ms.Poisson(), start=start)
    assert refused.value.faults[0].field.startswith("start")


def test_a_regression_refuses_a_start_rather_than_ignore_it():
    data = ms.Data(COUNTS, covariate=np.arange(200))
    with pytest.raises(ms.InputError, match="takes no `start`"):
        ms.fit(data, ms.Poisson(), start={"atoms": [1], "masses": [1]})
