"""Places the atoms of any family on a scale where a typical row's kernel is one unit wide.

For normal and t kernels this is only a change of units, so the modes are those of the fitted
density. Other families' widths vary with the atom, and their modes are taken with that evened out.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.special import expit

from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.families.bounds import as_exact
from mixsieve.families.covariance import error_correlations
from mixsieve.families.location import LocationFamily
from mixsieve.families.parametric import Parametric
from mixsieve.kernels import Kernel, ScalarKernel
from mixsieve.kernels.profiles import Gaussian, Profile
from mixsieve.kernels.wrapped import to_link

SAMPLE_ROWS = 2000
# The trapezoid rule in logit t, since the information is unbounded at a rate or probability of 0.
_STEP = 1.5
_NODES = expit(np.arange(-14, 15) * _STEP)
_NODE_WEIGHTS = _STEP * _NODES * (1 - _NODES)
# Beyond this many kernel widths, too few rows lie between two atoms to measure their distance.
_MEASURABLE = 6.0


def unit_places(rows: Data, model: Family, mixing: Mixing) -> tuple[Floats, Profile]:
    """The atoms' places (k, q), and the kernel's profile there."""
    if isinstance(model, Parametric) and (rows.unit is not None or rows.slope is not None):
        return _by_units(model, rows, mixing), Gaussian(mixing.atoms.shape[1])
    if isinstance(model, Parametric) and model.wraps(rows):
        rows, model = as_exact(rows, model.link, model.discrete), replace(model, truncation=None)
    if len(rows) > SAMPLE_ROWS:
        rows = rows.take(slice(None, None, len(rows) // SAMPLE_ROWS + 1))
    if isinstance(model, LocationFamily):
        root = np.linalg.cholesky(_typical_covariance(rows, model))
        places = np.linalg.solve(root, (mixing.atoms - mixing.atoms[0]).T).T
        return places, model.profile(rows.dimension)
    if isinstance(kernel := model.kernel(_typical_row(rows)), ScalarKernel):
        return _by_information(kernel, mixing.atoms), Gaussian(1)
    places = _by_overlap(model.kernel(rows), mixing)
    return places, Gaussian(places.shape[1])


def _by_units(model: Parametric, rows: Data, mixing: Mixing) -> Floats:
    """(k, p) on the link's scale, in the standard errors of a typical unit."""
    units = model.units(rows)
    points, information = to_link(units, mixing.atoms), units.guess()[1]
    places: Floats = (points - points[0]) * np.sqrt(np.median(np.einsum("ppd->pd", information), 1))
    return places


def _typical_row(rows: Data) -> Data:
    """The row of median precision: its exposure, trials, or product of standard errors."""
    for role, cells in rows.roles():
        if role not in ("value", "weight"):
            sizes = np.log(cells).sum(axis=1)
            order = np.argsort(sizes, kind="stable")
            weights = np.cumsum(rows.frequencies[order])
            return rows.take(order[np.searchsorted(weights, weights[-1:] / 2)])
    return rows.take(slice(1))


def _typical_covariance(rows: Data, model: LocationFamily) -> Floats:
    common = model.common_covariance
    if rows.se is None:
        assert common is not None, "the model is resolved"
        return common
    row = _typical_row(rows)
    assert row.se is not None
    errors: Floats = error_correlations(row)[0] * np.outer(row.se, row.se)
    return errors if common is None else errors + common


def _by_information(kernel: ScalarKernel, atoms: Floats) -> Floats:
    """(k, 1) ∫ √information from the first atom: for Poisson counts, twice the root of the mean."""
    working = kernel.to_working(atoms)
    gaps = working[1:] - working[:-1]
    nodes = (working[:-1] + gaps * _NODES).reshape(-1, 1)
    information = np.broadcast_to(kernel.derivatives(nodes)[2], nodes.shape)
    # Rounding can put a node on the boundary itself, where the information is infinite.
    speeds = np.sqrt(np.where(information < np.inf, information, 0)).reshape(len(gaps), -1)
    places = np.zeros_like(working)
    np.cumsum(gaps[:, 0] * (speeds @ _NODE_WEIGHTS), out=places[1:, 0])
    return places


def _by_overlap(kernel: Kernel, mixing: Mixing) -> Floats:
    """(k, q) places at which unit normals would overlap as much as the components do on these rows.

    Unit normals a distance r apart have ∫ √(f₁ f₂) = exp(−r²/8), and the rows, divided by their
    fitted density, estimate that integral.
    """
    logs = kernel.log_likelihood(kernel.to_working(mixing.atoms))
    roots = np.exp((logs - logs.max(axis=0)) / 2)
    roots *= np.sqrt(kernel.weights / (mixing.masses @ roots**2))
    products = roots @ roots.T
    lengths = np.sqrt(products.diagonal())
    near = np.sqrt(-8 * np.log(np.minimum(products / np.outer(lengths, lengths), 1 - 1e-15)))
    distances = shortest_path(np.where(near < _MEASURABLE, near, 0), directed=False)
    connected = np.isfinite(distances)
    squares = np.where(connected, distances, distances[connected].max() + 4 * _MEASURABLE) ** 2
    # Classical scaling.
    squares -= squares.mean(axis=0)
    spreads, axes = np.linalg.eigh((squares.mean(axis=1)[:, None] - squares) / 2)
    kept = spreads >= min(0.01, spreads[-1])
    places: Floats = axes[:, kept] * np.sqrt(np.abs(spreads[kept]))
    return places
