import numpy as np
import pytest
from scipy import stats

import mixsieve as ms
from benchmarks import datasets
from mixsieve.clusters import find_clusters
from mixsieve.clusters.scales import unit_places
from mixsieve.core.mixing import Mixing
from tests.support.galaxies import GALAXIES
from tests.support.models import KINDS, sample


def groups_of(atoms, masses, n, model=None):
    """The clusters' atoms, for a given mixture with a unit kernel."""
    atoms = np.array(atoms, float).reshape(len(masses), -1)
    rows = ms.Data(atoms)
    model = (model or ms.Normal(sd=1)).resolve(rows)
    clusters = find_clusters(rows, model, Mixing(atoms, np.array(masses)), n)
    return [cluster.atoms for cluster in clusters]


@pytest.mark.parametrize("kind", KINDS)
def test_clusters_share_out_the_atoms_by_falling_mass(kind):
    roles, model = sample(kind)
    fit = ms.fit(ms.Data(**roles), model, proof_budget=0)
    assert sorted(atom for own in fit.clusters for atom in own.atoms) == [*range(fit.n_components)]
    assert (np.diff([cluster.mass for cluster in fit.clusters]) <= 1e-9).all()
    for cluster in fit.clusters:
        atoms, masses = fit.atoms[list(cluster.atoms)], fit.masses[list(cluster.atoms)]
        assert cluster.mass == pytest.approx(masses.sum())
        assert cluster.center == pytest.approx(np.average(atoms, axis=0, weights=masses))


def test_galaxies_have_four_atoms_in_three_clusters():
    fit = ms.fit(GALAXIES, ms.Normal(sd=2))
    assert [cluster.atoms for cluster in fit.clusters] == [(1, 2), (0,), (3,)]


@pytest.mark.parametrize("p", [1, 3])
@pytest.mark.parametrize(
    ("distance", "mass", "n", "expected"),
    [
        (1.9, 0.5, 1e9, 1),  # one mode
        (2.3, 0.5, 1e9, 1),  # two modes, with a dip of 5%
        (3.2, 0.5, 1000, 2),
        (3.2, 0.5, 20, 1),  # the same dip could be chance
        (6.0, 0.01, 100, 1),  # a row in the tail
        (12.0, 0.01, 100, 2),  # a row on its own
    ],
)
def test_slight_modes_are_folded_in(p, distance, mass, n, expected):
    atoms = np.outer([0, distance], np.ones(p) / np.sqrt(p))
    assert len(groups_of(atoms, [1 - mass, mass], n)) == expected


def test_a_slight_mode_joins_the_hill_across_its_highest_pass():
    assert groups_of([0, 10, 15], [0.6, 0.39, 0.01], 100) == [(0,), (1, 2)]


def test_equal_masses_are_labelled_in_the_order_of_their_atoms():
    assert groups_of([0, 20, 40], [1 / 3 - 1e-15, 1 / 3, 1 / 3 + 1e-15], 99) == [(0,), (1,), (2,)]


@pytest.mark.parametrize("count", [60, 3000])
def test_a_curved_ridge_is_one_cluster_however_many_atoms_it_has(count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    atoms = np.vstack([10 * np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    masses = np.append(np.full(count, 0.8 / count), 0.2)
    assert groups_of(atoms, masses, 1000) == [tuple(range(count)), (count,)]


def test_the_valley_of_a_t_kernel_is_that_of_its_own_density():
    # Halfway, a Cauchy kernel keeps a share 1/(1 + 8²) of its peak, and a normal one nothing.
    assert len(groups_of([0, 16], [0.5, 0.5], 1, ms.StudentT(sd=1, df=1))) == 1
    assert len(groups_of([0, 16], [0.5, 0.5], 1)) == 2


def test_counts_are_placed_on_their_variance_stabilising_scale():
    mixing = Mixing(np.array([[0.0], [0.09], [0.5], [1.0]]), np.full(4, 0.25))
    sizes, weights = [1, 25, 400], [1, 3, 1]
    with np.errstate(all="ignore"):
        rates, _ = unit_places(
            ms.Data([0, 0, 0], exposure=sizes, weight=weights), ms.Poisson(), mixing
        )
        shares, _ = unit_places(
            ms.Data([0, 0, 0], trials=sizes, weight=weights), ms.Binomial(), mixing
        )
    assert rates == pytest.approx(2 * np.sqrt(25 * mixing.atoms), rel=0.01)
    assert shares == pytest.approx(2 * 5 * np.arcsin(np.sqrt(mixing.atoms)), rel=0.01)


@pytest.mark.parametrize(("exposure", "expected"), [(1, 1), (50, 2)])
def test_rates_part_when_exposures_can_tell_them_apart(exposure, expected):
    counts = np.random.default_rng(0).poisson(exposure * np.repeat([1, 2.5], 200))
    assert len(ms.fit(ms.Data(counts, exposure=exposure), ms.Poisson()).clusters) == expected


@pytest.mark.parametrize(("se", "expected"), [(3.0, 1), (0.5, 2)])
def test_means_part_when_errors_can_tell_them_apart(se, expected):
    rng = np.random.default_rng(0)
    errors = se * rng.uniform(0.8, 1.2, 400)
    fit = ms.fit(ms.Data(np.repeat([0, 4], 200) + errors * rng.normal(size=400), se=errors))
    assert len(fit.clusters) == expected


def test_the_death_notices_are_one_cluster():
    notices, days = datasets.death_notices()
    fit = ms.fit(ms.Data(notices, weight=days), ms.Poisson())
    assert (fit.n_components, len(fit.clusters)) == (3, 1)


def test_a_likelihood_matrix_clusters_like_its_family_in_any_order_of_columns():
    rng = np.random.default_rng(0)
    values = np.repeat([0, 6, 40], [300, 200, 100]) + 1.2 * rng.normal(size=600)
    means = rng.permutation(np.arange(-5, 45, 0.25))
    by_matrix = ms.fit(stats.norm.pdf(values[:, None], means), ms.Likelihood())
    by_family = ms.fit(values, ms.Normal(sd=1), support=ms.Points(means))
    assert by_matrix.n_components > len(by_matrix.clusters) == 3
    for own, other in zip(by_matrix.clusters, by_family.clusters, strict=True):
        assert own.mass == pytest.approx(other.mass, abs=1e-3)
        assert means[int(own.center[0])] == pytest.approx(other.center[0], abs=1.5)


@pytest.mark.parametrize("seed", [11, 12])
@pytest.mark.parametrize("shape", ["ring", "square"])
def test_a_flat_density_is_one_cluster(shape, seed):
    if shape == "ring":
        values, sd = datasets.ring(600, seed), 0.8
    else:
        values, sd = np.random.default_rng(seed).uniform(size=(600, 2)), 0.075
    assert len(ms.fit(values, ms.Normal(sd=sd), proof_budget=0).clusters) == 1


def test_a_row_of_narrow_groups_is_not_flat():
    assert len(groups_of(4.0 * np.arange(20), np.full(20, 0.05), 300)) == 20


def test_an_atom_for_most_rows_points_to_the_kind_cluster():
    fit = ms.fit(np.random.default_rng(0).normal(size=(40, 12)), ms.Normal(sd=0.7))
    assert '"cluster"' in {each.code: each.message for each in fit.warnings}["nothing_pooled"]
