"""Rows with errors of their own, spread onto lattices for the proof on a line."""

import numpy as np
import pytest

import mixsieve as ms
from mixsieve.kernels.lattice import Nodes, on_lattices
from tests.support.models import gradient


def plain_sum(nodes, points):
    places, sharpness, weights = (own.astype(np.longdouble) for own in nodes)
    return np.exp(-(((points[:, None] - places) * sharpness) ** 2) / 2) @ weights


@pytest.mark.parametrize("error", [1e-3, 1e-7, 1e-11])
@pytest.mark.parametrize("seed", range(4))
def test_the_sum_changes_by_no_more_than_the_allowance(seed, error):
    """Each time one row has nearly all the weight, so that no errors cancel."""
    random = np.random.default_rng(seed)
    unit, origin = 10.0 ** random.integers(-8, 8), [0, 1e3, -1e7, 5][seed]
    places = unit * (origin + np.append(random.normal(size=2000), [1e5] * (seed % 2)))
    widths = unit * random.uniform(1, 3, len(places))
    widths[:3] = unit * np.array([1, 1.2 - 1e-9, 1.2**2])
    for heavy in (0, 1, 2, -1):
        weights = np.full(len(places), 1e-9)
        weights[heavy] = 1
        rows = Nodes(places, 1 / widths, weights)
        nodes = on_lattices(rows, error)
        points = places[heavy] + widths[heavy] * random.uniform(-8, 8, 12) * random.random(12)
        assert len(nodes.weights) < len(weights) / 2
        assert nodes.weights.min() > 0
        assert np.abs(plain_sum(nodes, points) - plain_sum(rows, points)).max() <= error


def test_rows_are_kept_where_rounding_or_their_spread_forbids():
    random = np.random.default_rng(0)
    rows = Nodes(random.normal(size=3000), random.uniform(1, 2, 3000), np.ones(3000))
    assert on_lattices(rows, 1e-4) is not None
    assert on_lattices(rows, 1e-10) is None
    assert on_lattices(rows._replace(places=1e4 * rows.places), 1e-4) is None
    assert on_lattices(rows._replace(places=1e14 + rows.places), 1e-4) is None


@pytest.mark.parametrize("steps", [2, None])
def test_a_fit_with_many_errors_has_a_true_gap(steps):
    random = np.random.default_rng(1)
    errors = random.uniform(0.5, 2, 6000)
    data = ms.Data(random.standard_t(3, 6000) + errors * random.normal(size=6000), se=errors)
    fit = ms.fit(data, ms.Normal(), max_iterations=steps, posterior=False)
    points = np.vstack([fit.atoms, np.linspace(-12, 12, 300)[:, None]])
    assert fit.certificate.scope == "global"
    assert fit.converged == (steps is None)
    assert gradient(data, fit, points).max() <= fit.certificate.gap + 1e-9
