"""Quantiles of the values themselves, under a fit to one column of measurements or durations."""

from collections.abc import Sequence

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.data.transforms import restored
from mixsieve.families.distribution import chance_within
from mixsieve.families.location import LocationFamily
from mixsieve.families.parametric import Parametric
from mixsieve.results.clustering import Clustering
from mixsieve.results.fit import Fit

_POINTS = 128
_ROUNDS = 3
# On the link's scale, so many widths beyond the outer atoms.
_REACH = 60.0


def fitted_quantiles(fit: Fit | Clustering, levels: Sequence[float]) -> Floats | None:
    """(m,) in the user's units, for `levels` that are not in the far tails.

    None where rows have no one distribution, as with errors, exposures or predictors, and for
    clusters that each have their own kernel.
    """
    model = fit.model
    if not isinstance(model, Parametric) or model.discrete or fit.coefficients:
        return None
    if isinstance(fit, Clustering) and fit.structure is not None:
        return None
    width = np.sqrt(model.variance) if isinstance(model, LocationFamily) else 1.0
    if fit.atoms.shape[1] > 1 or not width:
        return None
    centres = model.link.forward(fit.atoms[:, 0])
    # The atoms themselves are on the first mesh, as one may lie very far from the others.
    mesh = np.unique(np.add.outer(centres, [-_REACH * width, 0, _REACH * width]))
    meshes = np.tile(mesh, (len(levels), 1))
    for _ in range(_ROUNDS + 1):
        ends = model.link.inverse(meshes.ravel())
        rows, start = Data(np.ones_like(ends)), np.full_like(ends, -np.inf)
        with np.errstate(all="ignore"):
            shares = fit.masses @ chance_within(model, rows, fit.atoms, start, ends)
        below = (shares.reshape(meshes.shape) < np.array(levels)[:, None]).sum(axis=1)
        at = below.clip(1, meshes.shape[1] - 1)[:, None] + [-1, 0]
        low, high = np.take_along_axis(meshes, at, axis=1).T
        meshes = np.linspace(low, high, _POINTS, axis=1)
    return restored(model.link.inverse((low + high) / 2), fit.transform)
