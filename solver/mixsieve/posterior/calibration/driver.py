"""Chooses how to calibrate, from the kind of kernel and of support."""

import numpy as np
from scipy.spatial import KDTree

from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families.effect_family import EffectFamily
from mixsieve.families.location import LocationFamily
from mixsieve.kernels import Kernel, SmoothKernel
from mixsieve.kernels.space import SpaceKernel
from mixsieve.posterior.calibration import nodes, widening
from mixsieve.posterior.calibration.prior import MAX_NUMBERS, Calibration
from mixsieve.posterior.calibration.sharpening import flattened, sharpened
from mixsieve.posterior.calibration.thinning import Thinned, thin
from mixsieve.posterior.mixture import Mixture
from mixsieve.problem.supports import Grid, Points, Support

_ROWS, _ROWS_PER_ATOM = 1500, 8
_ROWS_TO_WIDEN = 20_000
# A longer list of points is taken for a grid.
_MAX_POINTS = 2000
# So that no row that the fit can produce is impossible under the calibration.
_LEAST_MASS = 1e-30


def calibrate(rows: Data, fit: Mixture, support: Support) -> Calibration | None:
    """For a `fit` to these distinct rows. None if it has too many atoms for the bounded size.

    Call it within `blocks.working`.
    """
    kernel, points = fit.model.kernel(rows), fit.space.points
    if isinstance(support, Points) and support.size(rows, fit.model) <= _MAX_POINTS:
        points = support.candidates(rows, fit.model)
    if points is not None and points.size + len(points) <= MAX_NUMBERS:
        return _on_points(kernel, fit, points)
    if isinstance(kernel, SpaceKernel) and isinstance(fit.model, LocationFamily):
        return _by_widening(widening.Rows(kernel, rows.value, fit.model.spreads(rows)), fit)
    if not isinstance(kernel, SmoothKernel):
        return None
    # A surrogate's weights count real rows, so they inflate no noise.
    kernel = kernel.surrogate() or kernel
    fitted = Mixing(kernel.to_working(fit.atoms), fit.masses)
    kernel, (_, stands_for), log_density = _thinned(kernel, fitted)
    kernel = kernel.smooth()
    most = MAX_NUMBERS // (kernel.dimension + 1)
    if kernel.dimension > 1:
        broad = nodes.in_space(kernel, fitted, most)
    else:
        ends = _ends(kernel, rows, fit, support)
        broad = nodes.on_line(kernel, fitted, log_density, ends, fit.model.coarseness, most)
    if broad is None:
        return None
    if isinstance(fit.model, EffectFamily):
        broad = _with_null(broad, fit.model.null_share(fit.mixing))
    atoms, masses = sharpened(kernel, stands_for, broad)
    atoms = kernel.to_original(atoms).clip(fit.space.lower, fit.space.upper)
    atoms, masses = Mixing(atoms, np.maximum(masses, _LEAST_MASS)).sorted()
    return Calibration(
        shape="cells" if kernel.dimension == 1 else "points",
        atoms=atoms,
        masses=masses / masses.sum(),
    )


def _with_null(broad: Mixing, null_share: float) -> Mixing:
    """Some effects may be exactly null, also where that is no end of the line."""
    if 0 in broad.atoms:
        return broad
    masses = np.append(broad.masses * (1 - null_share / 2), null_share / 2)
    return Mixing(np.vstack([broad.atoms, [0]]), masses)


def _on_points(kernel: Kernel, fit: Mixture, points: Floats) -> Calibration:
    fitted = Mixing(kernel.to_working(fit.atoms), fit.masses)
    kernel, (_, stands_for), _ = _thinned(kernel, fitted)
    masses = np.bincount(KDTree(points).query(fit.atoms)[1], fit.masses, len(points))
    broad = flattened(kernel, kernel.to_working(points), masses.astype(float))
    masses = np.maximum(sharpened(kernel, stands_for, broad).masses, _LEAST_MASS)
    return Calibration(shape="points", atoms=points, masses=masses / masses.sum())


def _by_widening(rows: widening.Rows, fit: Mixture) -> Calibration | None:
    if 2 * fit.atoms.size + fit.n_components > MAX_NUMBERS:
        return None
    kernel, values, errors = rows
    own = slice(None, None, len(kernel) // _ROWS_TO_WIDEN + 1)
    some = widening.Rows(kernel.take(own), values[own], errors[own])
    return widening.widened(some, fit.mixing, len(some.values) / len(values))


def _thinned(kernel: Kernel, fitted: Mixing) -> tuple[Kernel, Thinned, Floats]:
    """The kernel of few rows, how they were chosen, and their log densities."""
    log_density, size = kernel.log_mixture(*fitted), _ROWS + _ROWS_PER_ATOM * len(fitted.masses)
    if len(kernel) <= size:
        return kernel, Thinned(np.arange(len(kernel)), np.ones(len(kernel))), log_density
    keys = kernel.estimates[0] if isinstance(kernel, SmoothKernel) else log_density
    few = thin(kernel.weights, log_density, np.argsort(keys), size)
    kernel = kernel.take(few.rows)
    return kernel.reweighted(kernel.weights * few.stands_for), few, log_density[few.rows]


def _ends(kernel: SmoothKernel, rows: Data, fit: Mixture, support: Support) -> Floats:
    """(2,) where the line ends. A grid stands for the stretch that it covers."""
    ends: Floats = np.append(kernel.lower, kernel.upper)
    if isinstance(support, Grid | Points):
        covered = kernel.to_working(support.candidates(rows, fit.model)[[0, -1]])[:, 0]
        atoms = kernel.to_working(fit.atoms)
        ends = np.array([min(covered[0], atoms.min()), max(covered[1], atoms.max())]).clip(*ends)
    return ends
