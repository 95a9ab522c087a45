from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mixsieve as ms
from benchmarks import datasets
from mixsieve.kernels.profiles import Gaussian, HeavyTailed
from mixsieve.solvers.continuous import polish
from mixsieve.solvers.local.tied import Tied, TiedEM
from mixsieve.solvers.masses import quadratic
from tests.support.galaxies import GALAXIES
from tests.support.models import KINDS, gradient, log_density, sample

IRIS = datasets.iris()
NOTICES = ms.Data(datasets.death_notices()[0], weight=datasets.death_notices()[1])
BOTH = {"refine": "atoms_and_covariance"}


def loglik(data, fit):
    return data.frequencies @ log_density(data, fit)


@pytest.mark.parametrize(
    ("delta", "at_least"),
    [(5, -379.915), (2, -217.299), (1, -149.635), (0.5, -49.16), (0.2, 136.65)],
)
def test_algorithm_1_reaches_the_papers_values_on_iris(delta, at_least):
    first_step = {"support": ms.DataSupport(), "algorithm": "penalized_dual"}
    fit = ms.fit(IRIS, ms.Normal(delta=delta), **first_step, **BOTH)
    assert (fit.converged, fit.certificate, fit.algorithm) == (True, None, "penalized_dual")
    assert fit.loglik == pytest.approx(loglik(ms.Data(IRIS), fit), abs=1e-8)
    assert fit.loglik >= at_least


def test_atoms_from_a_coarse_grid_meet_at_the_optimum_and_add_no_iterations():
    first_step = {"support": ms.Grid(0, 9, 1), "algorithm": "penalized_dual"}
    start = ms.fit(NOTICES, ms.Poisson(), **first_step)
    fit = ms.fit(NOTICES, ms.Poisson(), refine="atoms", **first_step)
    assert fit.loglik == pytest.approx(-1989.9271, abs=1e-4)
    assert fit.n_components == 3 < start.n_components
    assert fit.iterations == start.iterations


@pytest.mark.parametrize("kind", KINDS)
def test_refined_atoms_of_every_family_are_stationary_and_no_worse(kind):
    roles, model = sample(kind)
    data = ms.Data(**roles)
    start = ms.fit(data, model, support=ms.DataSupport())
    fit = ms.fit(data, model, support=ms.DataSupport(), refine="atoms")
    assert fit.converged
    assert fit.loglik == pytest.approx(loglik(data, fit), abs=1e-8)
    objectives = [own.loglik + model.penalty(own.mixing) for own in (start, fit)]
    assert objectives[1] > objectives[0]
    assert gradient(data, fit, fit.atoms) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("kind", ["normal", "t", "normal_2d", "t_2d"])
def test_no_nearby_covariance_or_atoms_are_likelier(kind):
    roles, model = sample(kind)
    data = ms.Data(**roles, weight=np.arange(60) % 3 + 1)
    fit = ms.fit(data, model, components=3, **BOTH)
    assert (fit.converged, fit.model.delta) == (True, 1)
    rng, root = np.random.default_rng(0), np.linalg.cholesky(fit.model.common_covariance)
    for _ in range(20):
        other = root + 1e-3 * root @ rng.normal(size=root.shape)
        wider = replace(fit, model=fit.model.with_kernel(other @ other.T, 1.0))
        moved = replace(fit, atoms=fit.atoms + 1e-3 * rng.normal(size=fit.atoms.shape))
        assert max(loglik(data, wider), loglik(data, moved)) < fit.loglik + 1e-7


@pytest.mark.parametrize("profile", [Gaussian(2), HeavyTailed(2, 3.0)])
@pytest.mark.parametrize("outlier", [0, 1e7])
def test_accelerated_em_is_monotone(profile, outlier):
    rows = np.vstack([datasets.ring(200), [outlier, 0]])
    em = TiedEM(rows, np.ones(201), profile, np.zeros(2))
    state, logliks = Tied(rows[-10:], np.full(10, 0.1), 3 * np.eye(2)), []
    for _ in range(20):
        reached, state = em.cycle(state)
        logliks.append(reached)
    assert (np.diff(logliks) > -1e-9).all()
    assert logliks[-1] > logliks[0] + 10


def test_thirty_accelerated_steps_outrun_a_hundred_plain_ones():
    rows = np.random.default_rng(0).normal(size=(500, 1)) + 2 * (np.arange(500) % 3 == 0)[:, None]
    em = TiedEM(rows, np.ones(500), Gaussian(1), np.zeros(1))
    fast = slow = Tied(np.array([[0.0], [1.0]]), np.full(2, 0.5), np.eye(1))
    for _ in range(10):
        _, fast = em.cycle(fast)
    for _ in range(100):
        _, slow = em.step(slow)
    assert em.step(fast)[0] > em.step(slow)[0]


def test_a_large_table_converges_along_the_ridge_in_few_steps():
    data = ms.Data(datasets.normal_means(50_000))
    fit = ms.fit(data, ms.Normal(sd=1), max_iterations=600, **BOTH)
    assert fit.converged
    assert fit.loglik == pytest.approx(loglik(data, fit), abs=1e-6)
    assert fit.loglik > ms.fit(data, ms.Normal(sd=1)).loglik


@pytest.mark.parametrize(
    ("rows", "sd"),
    [([1.0], 1), ([0, 10, 20], 0.1), (np.column_stack([IRIS[:, 0], np.arange(150) // 50]), 0.2)],
)
def test_a_collapsing_covariance_is_an_error(rows, sd):
    with pytest.raises(ms.FitError, match="larger delta") as failure:
        ms.fit(rows, ms.Normal(sd=sd), **BOTH)
    assert failure.value.code == "covariance_collapsed"


def test_two_components_for_the_death_notices():
    fit = ms.fit(NOTICES, ms.Poisson(), components=2)
    assert (fit.n_components, fit.certificate, fit.warnings) == (2, None, ())
    assert fit.loglik == pytest.approx(-1989.94586, abs=1e-5)


def test_fifteen_components_on_iris_beat_random_starts():
    fit = ms.fit(IRIS, ms.Normal(delta=1), components=15, **BOTH)
    assert (fit.n_components, fit.converged) == (15, True)
    assert fit.loglik > -144


def test_delta_is_lowered_until_there_are_atoms_to_start_from():
    fit = ms.fit(IRIS, ms.Normal(delta=50), components=3, **BOTH)
    assert fit.loglik == pytest.approx(-256.354, abs=1e-3)


def test_one_component_is_the_mean_and_the_covariance():
    fit = ms.fit(IRIS, ms.Normal(delta=0.5), components=1, **BOTH)
    assert fit.atoms[0] == pytest.approx(IRIS.mean(axis=0))
    assert fit.model.common_covariance == pytest.approx(np.cov(IRIS.T, ddof=0))


def test_an_optimum_with_fewer_atoms_is_returned_with_a_warning():
    fit = ms.fit(GALAXIES, ms.Normal(sd=0.95), components=30)
    assert (fit.n_components, fit.loglik) == (7, pytest.approx(-198.590458, abs=1e-5))
    assert [warning.code for warning in fit.warnings] == ["fewer_components"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_family_can_be_reduced(kind):
    roles, model = sample(kind)
    data = ms.Data(**roles)
    one, two = (ms.fit(data, model, components=count) for count in (1, 2))
    assert (one.n_components, two.n_components, one.converged, two.converged) == (1, 2, True, True)
    assert one.loglik < two.loglik == pytest.approx(loglik(data, two), abs=1e-8)


def test_rows_whose_likelihoods_underflow_still_count():
    values = np.array([0, 1, 2, 1000, 1001, 5000.0])
    fit = ms.fit(values, ms.Normal(sd=1), components=2)
    assert fit.atoms[:, 0] == pytest.approx([values[:5].mean(), 5000])
    assert fit.loglik == pytest.approx(loglik(ms.Data(values), fit))
    counts = [0, 0, 3, 9000]
    assert ms.fit(counts, ms.Poisson(), components=1).atoms[0] == pytest.approx(np.mean(counts))


@pytest.mark.parametrize("budget", [{"max_iterations": 2}, {"time_limit": 1e-9}])
def test_out_of_budget_there_are_still_k_components(budget):
    fit = ms.fit(IRIS, ms.Normal(delta=0.5), components=3, **BOTH, **budget)
    assert (fit.n_components, fit.converged) == (3, False)
    assert fit.loglik == pytest.approx(loglik(ms.Data(IRIS), fit))
    assert "not_converged" in {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("refine", ["atoms", "atoms_and_covariance"])
def test_the_loglik_is_that_of_the_atoms_as_rounded(refine):
    rng = np.random.default_rng(0)
    data = ms.Data(1e14 + rng.normal(size=(60, 2)) + 8 * (np.arange(60) % 2)[:, None])
    fit = ms.fit(data, ms.Normal(sd=1), refine=refine, components=2, proof_budget=0)
    centred = data.value - 1e14
    densities = [
        stats.multivariate_normal(atom - 1e14, fit.model.common_covariance).pdf(centred)
        for atom in fit.atoms
    ]
    assert fit.loglik == pytest.approx(np.log(fit.masses @ densities).sum(), abs=1e-9)


def test_few_components_of_a_narrow_kernel_take_few_steps():
    """Their atoms would like to split, and a model that ignored this would crawl."""
    value = 6 * np.random.default_rng(0).normal(size=300)
    fit = ms.fit(value, ms.Normal(sd=1), components=2, max_iterations=150)
    assert fit.converged


def test_components_that_the_given_points_hide_are_found():
    roles, model = sample("t_se", 16, 40)
    best = ms.fit(ms.Data(**roles), model)
    ends = ms.Points(best.atoms[[0, -1]])
    fit = ms.fit(ms.Data(**roles), model, support=ends, components=best.n_components)
    assert fit.n_components == best.n_components
    assert fit.loglik == pytest.approx(best.loglik, abs=0.005)
    assert not fit.warnings


def test_an_optimum_that_rounding_spoils_is_not_converged():
    fit = ms.fit(2.0**53 + np.repeat([0, 2], 20), ms.Normal(sd=2), components=1)
    assert not fit.converged


@pytest.mark.parametrize("options", [{"components": 3}, {"bootstrap": 2}])
def test_newton_steps_do_not_start_from_all_of_ems_atoms(options, monkeypatch):
    sizes = []

    def watched(function):
        def checked(atoms, *others):
            sizes.append(len(atoms))
            return function(atoms, *others)

        return checked

    monkeypatch.setattr(quadratic, "_solve_definite", watched(quadratic._solve_definite))
    monkeypatch.setattr(polish, "merge_twins", watched(polish.merge_twins))
    grid = ms.Grid(5, 40, 0.01)
    by_em = {"support": grid, "algorithm": "em", "max_iterations": 3}
    assert ms.fit(GALAXIES, ms.Normal(sd=2), **by_em).n_components > 1000
    fit = ms.fit(GALAXIES, ms.Normal(sd=2), **by_em, **options)
    assert 0 < max(sizes) < 500
    assert fit.n_components == 3 if "components" in options else fit.bootstrap.replicates == 2
