"""Runs the compiled loops of the rows table. Importing this loads numba, in half a second."""

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.mixing import Mixing
from mixsieve.data import Data
from mixsieve.families.normal import Normal
from mixsieve.kernels import MANY_ATOMS, Kernel
from mixsieve.kernels.compiled import WIDE_BYTES, plain
from mixsieve.kernels.line import LineKernel
from mixsieve.kernels.space import SpaceKernel
from mixsieve.posterior import compiled
from mixsieve.posterior.calibration import Calibration
from mixsieve.posterior.tuned_shares import expectation_step, widened_shares


def errors_of(
    estimates: Floats, prior: Calibration, model: Normal, rows: Data, kernel: Kernel
) -> Floats | None:
    """(p, b) the root mean square errors of `estimates` (p, b), if a loop serves this prior."""
    if prior.widths is not None and isinstance(kernel, SpaceKernel):
        errors = model.spreads(rows).T
        return _under_normals(kernel, prior.mixing, prior.widths, rows.value.T, errors, estimates)
    if prior.shape == "cells" and isinstance(kernel, LineKernel) and len(prior.masses) < MANY_ATOMS:
        return _under_cells(kernel, prior, estimates)
    return None


def _under_cells(kernel: LineKernel, prior: Calibration, estimates: Floats) -> Floats | None:
    """None if a row is so remote that its terms are lost to rounding or overflow."""
    low, high = prior.cell_ends
    nodes = kernel.to_working(prior.atoms[:, 0]), np.log(prior.masses), (high - low) / kernel.unit
    rows = kernel.estimates[0], kernel.sharpness, kernel.to_working(estimates[0])
    padded = np.pad(rows, [(0, 0), (0, -len(kernel) % (WIDE_BYTES // 8))])
    sums = np.empty((4, padded.shape[1]))
    compiled.cell_sums(*map(plain, (*nodes, *padded, sums)))
    sums = sums[:, : len(kernel)]
    # A row's largest term is 1.
    if not (sums[0].min() > 0.5 and sums[0].max() < MANY_ATOMS and np.isfinite(sums).all()):
        return None
    miss, square, width = sums[1:] / sums[0]
    # As in `CellPosterior`, no row is more precise than the cells are fine.
    errors: Floats = kernel.unit * np.sqrt(np.maximum(square, miss**2 + width**2 / 12))
    return errors[None]


def _under_normals(
    kernel: SpaceKernel,
    mixing: Mixing,
    widths: Floats,
    values: Floats,
    errors: Floats,
    estimates: Floats,
) -> Floats:
    """For normals of `widths` (k, p), and rows with `values` (p, b) and `errors` (p, b or 1)."""
    logs = plain(kernel.squared_distance(kernel.to_working(mixing.atoms)))
    reciprocals = plain(np.broadcast_to(1 / errors, values.shape))
    if errors.shape[1] == 1:
        growths = np.log1p((widths / errors.T) ** 2).sum(axis=1, keepdims=True)
        logs *= -np.exp(-growths / kernel.dimension) / 2
        logs -= growths / 2
        shares = expectation_step(logs, mixing.masses).of_atoms
    else:
        shares = widened_shares(logs, mixing.masses, widths, reciprocals).of_atoms
    squares = np.empty(values.shape)
    by_axis = map(plain, (mixing.atoms.T, widths.T, values, reciprocals, estimates))
    for own in zip(*by_axis, squares, strict=True):
        compiled.squared_errors(shares, *own)
    roots: Floats = np.sqrt(squares) / reciprocals
    return roots


def warm_up() -> None:
    """Compile the loops, or load them from disk."""
    matrix, vector = np.ones((1, 1)), np.ones(1)
    expectation_step(matrix, vector)
    compiled.widen(matrix, matrix, matrix)
    compiled.squared_errors(matrix, vector, vector, vector, vector, vector, vector)
    no_rows = np.empty(0)
    compiled.cell_sums(vector, vector, vector, no_rows, no_rows, no_rows, np.empty((4, 0)))
