"""The gradient function of all rows, at as many points as their number allows."""

from typing import NamedTuple

import numpy as np

from mixsieve import Data, Fit
from mixsieve.core.arrays import Floats
from mixsieve.data.sampling import representatives
from mixsieve.posterior.curves import own_estimates
from mixsieve.posterior.gradient import stand_ins
from mixsieve_service.plots.scales import atom_ruler

# Kernel evaluations that may be spent, and the number of points whatever that gives.
_EVALUATIONS = 1e7
_FEWEST, _MOST = 16, 600


class Probes(NamedTuple):
    """`points` (m, p), and the gradient function's `heights` (m,) there."""

    points: Floats
    heights: Floats


def probe(fit: Fit, sample: Data, rows: Data, threads: int | None) -> Probes:
    """The `sample` only says where to look. The heights are sums over all `rows`."""
    points = fit.space.points
    if points is None:
        rows = stand_ins(fit, rows) if len(rows) > len(sample) else rows
        count = int(np.clip(_EVALUATIONS / rows.value.size, _FEWEST, _MOST))
        points = (_along_line if fit.space.dimension == 1 else _at_rows)(fit, sample, count)
    return Probes(points, fit.gradient(rows, points, threads=threads))


def _heaviest_atoms(fit: Fit) -> Floats:
    return fit.atoms[np.sort(np.argsort(-fit.masses)[:_MOST])]


def _along_line(fit: Fit, sample: Data, count: int) -> Floats:
    """The atoms, where the function peaks, and evenly spaced points between them."""
    ruler, atoms = atom_ruler(fit, sample), _heaviest_atoms(fit)
    ends = ruler.value(ruler.limits).clip(*fit.space.ends())
    knots = np.unique(ruler.position(np.append(ends, atoms)))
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
    return np.unique(np.concatenate([values, ends, atoms[:, 0]]))[:, None]


def _at_rows(fit: Fit, sample: Data, count: int) -> Floats:
    if sample.unit is None:
        sample = representatives(sample, count)
    places = np.unique(own_estimates(fit, sample), axis=0)
    return np.vstack([_heaviest_atoms(fit), places[:: -(-len(places) // count)]])
