"""Spreads each atom as far as the data cannot tell it from a point.

A fit is discrete whatever the truth is, and so are its replicates: they all lack the spread that
lies below the data's resolution, and their intervals are too short for it. Giving the variance h²
to an atom that holds n rows, each with the error σ, costs about n (h/σ)⁴ / 4 of log-likelihood.
The width used here costs 1.92, the most that a likelihood-ratio test at 5% lets pass.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from mixsieve.core.arrays import Floats, Indices
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families import Family
from mixsieve.kernels import SmoothKernel
from mixsieve.problem.supports import Grid, Points, Support
from mixsieve.solvers.continuous.state import MixtureState

_WIDTH = (4 * 1.92) ** 0.25
_MIN_NODES = 512
_NODES_PER_ATOM = 4


class Smoother:
    """On a grid or on given points, what is spread goes to the nearest of them."""

    def __init__(self, rows: Data, model: Family, support: Support) -> None:
        self.kernel, self.space = model.objective(rows), model.space_of(rows)
        self.allowed: tuple[Floats, KDTree] | None = None
        if isinstance(support, Grid | Points):
            points = support.candidates(rows, model)
            self.allowed = points, KDTree(self.kernel.to_working(points))

    def __call__(self, mixing: Mixing, rng: np.random.Generator) -> Mixing:
        """Weighted draws from the smoothed distribution. An atom on a boundary stays there."""
        kernel = self.kernel
        if not isinstance(kernel, SmoothKernel):
            return mixing
        atoms = kernel.to_working(mixing.atoms)
        # Allotting draws by the root of the mass keeps light atoms, which hold outliers, in view.
        claims = np.sqrt(mixing.masses)
        nodes = max(_MIN_NODES, _NODES_PER_ATOM * len(atoms))
        counts = np.ceil(nodes * claims / claims.sum()).astype(np.intp)
        noise = np.split(_normal_draws(counts, kernel.dimension, rng), counts.cumsum()[:-1])
        roots = _spread_roots(kernel, atoms, mixing.masses)
        moves = np.vstack([own @ root.T for own, root in zip(noise, roots, strict=True)])
        draws = _reflected(atoms.repeat(counts, axis=0) + moves, kernel.lower, kernel.upper)
        if self.allowed is None:
            placed = kernel.to_original(draws).clip(self.space.lower, self.space.upper)
        else:
            points, tree = self.allowed
            placed = points[tree.query(draws)[1]]
        return Mixing(placed, (mixing.masses / counts).repeat(counts))


def _spread_roots(kernel: SmoothKernel, atoms: Floats, masses: Floats) -> Floats:
    """(k, p, p) a root of the covariance that each atom is given."""
    expansion = MixtureState(kernel, atoms, masses, keep=False).expansion
    held = np.maximum(expansion.value, np.finfo(float).tiny)
    per_row = np.nan_to_num(expansion.information / held[:, None, None], posinf=0)
    precisions, axes = np.linalg.eigh(per_row)
    errors = np.where(precisions > 0, precisions**-0.5, 0)
    widths = _WIDTH * errors / np.maximum(held, 1)[:, None] ** 0.25
    roots: Floats = axes * widths[:, None, :]
    return roots


def _normal_draws(counts: Indices, dimension: int, rng: np.random.Generator) -> Floats:
    """(Σ counts, p) standard normal draws; within each count, the first column is stratified."""
    draws = rng.standard_normal((counts.sum(), dimension))
    rank = np.arange(len(draws)) - (counts.cumsum() - counts).repeat(counts)
    levels = (rank + rng.random(len(draws))) / counts.repeat(counts)
    draws[:, 0] = ndtri(levels.clip(1e-15, 1 - 1e-15))
    return draws


def _reflected(points: Floats, lower: Floats | float, upper: Floats | float) -> Floats:
    points = np.where(points > upper, 2 * upper - points, points)
    return np.where(points < lower, 2 * lower - points, points).clip(lower, upper)
