"""The gradient function of all rows, at as many points as their number allows."""

from typing import NamedTuple

import numpy as np

from mixsieve import Data, Fit, Likelihood
from mixsieve.core.arrays import Floats
from mixsieve.kernels import ScalarKernel
from mixsieve_service.plots.sampling import representatives
from mixsieve_service.plots.scales import atom_ruler, own_estimates

# Kernel evaluations that may be spent, and the number of points whatever that gives.
_EVALUATIONS = 1e7
_FEWEST, _MOST = 16, 600
_SAFE_DECADES = 100
_QUADRATURE_ALLOWANCE = 1e-4


class Probes(NamedTuple):
    """`points` (m, p), and the gradient function's `heights` (m,) there."""

    points: Floats
    heights: Floats


def probe(fit: Fit, sample: Data, rows: Data, threads: int | None) -> Probes:
    """The `sample` only says where to look. The heights are sums over all `rows`."""
    points = fit.model.finite_space(sample)
    if points is not None and (heights := _by_products(fit, rows)) is not None:
        return Probes(points, heights)
    if points is None:
        rows = _condensed(fit, rows) if len(rows) > len(sample) else rows
        count = int(np.clip(_EVALUATIONS / rows.value.size, _FEWEST, _MOST))
        points = (_along_line if rows.dimension == 1 else _at_rows)(fit, sample, count)
    return Probes(points, fit.gradient(rows, points, threads=threads))


def _by_products(fit: Fit, rows: Data) -> Floats | None:
    """For a plain likelihood matrix. The log of each cell would cost more than the whole fit."""
    if not isinstance(fit.model, Likelihood) or fit.model.log:
        return None
    mixture = rows.value @ np.bincount(fit.atoms[:, 0].astype(np.intp), fit.masses, rows.dimension)
    if np.abs(np.log10([mixture.min(), mixture.max()])).max() > _SAFE_DECADES:
        return None
    heights: Floats = (rows.frequencies / mixture) @ rows.value - rows.frequencies.sum()
    return heights


def _along_line(fit: Fit, sample: Data, count: int) -> Floats:
    """The atoms, where the function peaks, and evenly spaced points between them."""
    ruler = atom_ruler(fit, sample)
    ends = ruler.value(ruler.limits).clip(*fit.model.atom_range)
    knots = np.unique(ruler.position(np.append(ends, fit.atoms)))
    widths = np.diff(knots)
    # Beyond the outermost atoms there is seldom more than a slope.
    interest = widths.copy()
    interest[[0, -1]] *= 0.3
    parts = np.ceil(count * interest / interest.sum()).clip(2).astype(int)
    between = [
        start + width * np.arange(1, own) / own
        for start, width, own in zip(knots, widths, parts, strict=False)
    ]
    values = ruler.value(np.concatenate(between)).clip(*ends)
    return np.unique(np.concatenate([values, ends, fit.atoms[:, 0]]))[:, None]


def _at_rows(fit: Fit, sample: Data, count: int) -> Floats:
    return np.vstack([fit.atoms, own_estimates(fit, representatives(sample, count))])


def _condensed(fit: Fit, rows: Data) -> Data:
    """Quadrature nodes in place of the rows, where the kernel has a rule that is all but exact."""
    kernel = fit.model.kernel(rows) if rows.dimension == 1 else None
    if not (isinstance(kernel, ScalarKernel) and kernel.exact_surrogate):
        return rows
    nodes, _ = kernel.condensed(_QUADRATURE_ALLOWANCE)
    if nodes is kernel:
        return rows
    alike = rows.take(np.zeros(len(nodes), np.intp))
    return alike.replace(value=nodes.to_original(nodes.estimates.T), weight=nodes.weights)
