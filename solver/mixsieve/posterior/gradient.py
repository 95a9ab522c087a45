"""The gradient function of a fit: how fast its objective rises as mass moves to a point."""

import numpy as np
from numpy.typing import ArrayLike

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.blocks import total, working
from mixsieve.core.validation import finite_array
from mixsieve.data import Data
from mixsieve.data.merging import distinct_rows, weighted_rows
from mixsieve.families.likelihood import Likelihood
from mixsieve.kernels import NEGLIGIBLE_DEPTH, ScalarKernel
from mixsieve.posterior.mixture import Mixture

_SAFE_DECADES = 100
_QUADRATURE_ALLOWANCE = 1e-4


def gradient(fit: Mixture, complete: Data, points: ArrayLike, threads: int | None) -> Floats:
    """(m,) for the `complete` rows, with the penalty if the family has one."""
    candidates = _candidates(fit, points)
    with working(threads, lambda: None):
        if (heights := _by_products(fit, complete)) is not None:
            return heights[candidates[:, 0].astype(np.intp)]
        kernel = fit.model.objective(fit.conditioned(distinct_rows(weighted_rows(complete))))
        log_mixture = kernel.log_mixture(kernel.to_working(fit.atoms), fit.masses)
        working_points = kernel.to_working(candidates)

        def of_block(rows: slice | Indices) -> Floats:
            part, sums = kernel.take(rows), np.zeros(len(candidates))
            near = part.within_reach(working_points, NEGLIGIBLE_DEPTH - log_mixture[rows].min())
            ratios = part.log_likelihood(working_points[near])
            ratios -= log_mixture[rows]
            sums[near] = np.exp(ratios, out=ratios) @ part.weights
            return sums

        sums = total(of_block, kernel.local_blocks(candidates.size))
        return sums - float(kernel.weights.sum())


def stand_ins(fit: Mixture, rows: Data) -> Data:
    """Far fewer rows with all but the same gradient function, where quadrature gives such."""
    kernel = fit.model.kernel(rows) if rows.dimension == 1 and not fit.model.wraps(rows) else None
    if not (isinstance(kernel, ScalarKernel) and kernel.exact_surrogate):
        return rows
    nodes, _ = kernel.condensed(_QUADRATURE_ALLOWANCE)
    if nodes is kernel:
        return rows
    alike = rows.take(np.zeros(len(nodes), np.intp))
    return alike.replace(value=nodes.to_original(nodes.estimates.T), weight=nodes.weights)


def _candidates(fit: Mixture, points: ArrayLike) -> Floats:
    array, space = np.atleast_1d(finite_array("points", points, 2)), fit.space
    if array.ndim == 1:
        array = array[:, None] if space.dimension == 1 else array[None]
    space.check(array, "points")
    return array


def _by_products(fit: Mixture, rows: Data) -> Floats | None:
    """At each column of a plain likelihood matrix, whose logarithm would cost more than the fit."""
    if not isinstance(fit.model, Likelihood) or fit.model.log:
        return None
    mixture = rows.value @ np.bincount(fit.atoms[:, 0].astype(np.intp), fit.masses, rows.dimension)
    if not 10.0**-_SAFE_DECADES < mixture.min() <= mixture.max() < 10.0**_SAFE_DECADES:
        return None
    heights: Floats = (rows.frequencies / mixture) @ rows.value - rows.frequencies.sum()
    return heights
