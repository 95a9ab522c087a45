"""Turns the atoms of a location model in several dimensions into normals, as wide as may be.

Nodes cannot fill such a space, and normals need none. All widths are raised together, and the
centres and masses refitted, until the log-likelihood has fallen by what a fit of so many atoms
gains over the truth by chance.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.core.blocks import row_blocks, totals
from mixsieve.core.mixing import Mixing
from mixsieve.kernels.expectation import Shares
from mixsieve.kernels.space import SpaceKernel
from mixsieve.kernels.spherical import SphericalKernel
from mixsieve.kernels.tuned import Exponents, expected_sums
from mixsieve.posterior.calibration.prior import Calibration, widened_shares

_FACTORS = 1.2 * 1.4 ** np.arange(6)
_EM_STEPS = 4
_LONE_WIDTH = 3.0
# Half of the 95% point of χ² on one degree of freedom.
_LEAST_ALLOWANCE = 1.92
_ALLOWANCE_PER_PARAMETER = 0.25


class Rows(NamedTuple):
    """A `kernel`, with its rows' `values` (d, p) and `errors` (d, p), or (1, p) if shared."""

    kernel: SpaceKernel
    values: Floats
    errors: Floats


def widened(rows: Rows, fitted: Mixing, share_of_rows: float) -> Calibration:
    """`rows` are this share of those that were `fitted`, and have their own weights."""
    counts, typical = _neighbourhoods(rows, fitted)
    parameters = fitted.atoms.size + len(fitted.masses)
    allowance = max(_LEAST_ALLOWANCE, _ALLOWANCE_PER_PARAMETER * parameters * share_of_rows)
    least = _LONE_WIDTH / counts
    widths = least[:, None] * typical
    mixing, top = _stepped(rows, fitted, widths)
    for factor in _FACTORS:
        wider = np.maximum(least, np.minimum(factor * counts**-0.25, _LONE_WIDTH))
        trial = mixing
        for _ in range(_EM_STEPS):
            trial, loglik = _stepped(rows, trial, wider[:, None] * typical)
        if loglik < top - allowance and factor > _FACTORS[0]:
            break
        mixing, widths, top = trial, wider[:, None] * typical, max(top, loglik)
    return Calibration(shape="normals", atoms=mixing.atoms, masses=mixing.masses, widths=widths)


def _neighbourhoods(rows: Rows, fitted: Mixing) -> tuple[Floats, Floats]:
    """(k,) the effective number of rows that see each atom, and (k, p) their typical errors."""
    kernel, atoms = rows.kernel, rows.kernel.to_working(fitted.atoms)
    log_density = kernel.log_mixture(atoms, fitted.masses)
    if len(rows.errors) == 1 and _is_tuned(kernel):
        # A row that is left out of the fit's sample may be far from every atom.
        inverse = np.exp(-log_density.clip(-200))
        sums = kernel.reweighted(kernel.weights * inverse).weighted_sum(atoms)
        squares = kernel.reweighted(kernel.weights * inverse**2).moments(atoms, 0, power=2)[0]
        return np.fmax(sums**2 / squares, 1), np.tile(rows.errors, (len(atoms), 1))
    log_errors = np.broadcast_to(np.log(rows.errors), rows.values.shape)

    def of_block(own: slice) -> Sequence[Floats]:
        ratios = np.exp((kernel.take(own).log_likelihood(atoms) - log_density[own]).clip(-200, 200))
        terms = ratios * kernel.weights[own]
        return terms.sum(axis=1), np.vecdot(terms, ratios), terms @ log_errors[own]

    sums, squares, logs = totals(of_block, row_blocks(len(kernel), len(atoms)))
    return np.fmax(sums**2 / squares, 1), np.exp(logs / sums[:, None])


def _stepped(rows: Rows, mixing: Mixing, widths: Floats) -> tuple[Mixing, float]:
    """One step of EM, and the log-likelihood before it, up to a constant."""
    origin, is_shared = rows.kernel.origin, len(rows.errors) == 1

    def of_block(own: slice) -> Sequence[Floats]:
        part, errors = rows.kernel.take(own), rows.errors if is_shared else rows.errors[own]
        ratios = widths[:, :, None] ** 2 * np.ascontiguousarray(errors.T) ** -2
        if part.is_tuned and not is_shared:
            shares, pull = _tuned_shares(part, mixing, widths, errors), np.ones(1)
        else:
            shares, pull = widened_shares(part, mixing, ratios)
        terms, offsets = shares.of_atoms * part.weights, rows.values[own] - origin
        counts, loglik = terms.sum(axis=1), shares.log_density[None] @ part.weights
        terms *= pull
        if is_shared:
            return counts, terms @ offsets, terms.sum(axis=1, keepdims=True), loglik
        precisions = np.divide(ratios, 1 + ratios, out=ratios)
        precisions *= terms[:, None]
        return counts, np.vecdot(precisions, offsets.T.copy()), precisions.sum(axis=2), loglik

    width = len(widths) if is_shared else widths.size
    if is_shared and _is_tuned(rows.kernel):
        counts, sums, precisions, loglik = _tuned_sums(rows, mixing, widths)
    else:
        counts, sums, precisions, loglik = totals(of_block, row_blocks(len(rows.values), width))
    atoms = np.where(precisions > 1e-100, origin + sums / precisions, mixing.atoms)
    masses = np.maximum(counts / counts.sum(), 1e-3 * mixing.masses)
    return Mixing(atoms, masses / masses.sum()), float(loglik[0])


def _is_tuned(kernel: SpaceKernel) -> TypeGuard[SphericalKernel]:
    return isinstance(kernel, SphericalKernel) and kernel.is_tuned and kernel.compact


def _tuned_shares(kernel: SpaceKernel, mixing: Mixing, widths: Floats, errors: Floats) -> Shares:
    from mixsieve.posterior import tuned_shares

    squares = kernel.log_likelihood(kernel.to_working(mixing.atoms))
    squares *= -2
    return tuned_shares.widened_shares(squares, mixing.masses, widths, 1 / errors.T)


def _tuned_sums(rows: Rows, mixing: Mixing, widths: Floats) -> Sequence[Floats]:
    """With shared errors, a widened normal's logarithm is linear in (|y|², y)."""
    kernel = rows.kernel
    assert _is_tuned(kernel), "the caller has asked"
    p, atoms = kernel.dimension, kernel.to_working(mixing.atoms).T
    log_growth = np.log1p((widths / rows.errors) ** 2).mean(axis=1)
    sharpness = np.exp(-log_growth)
    offsets = np.log(mixing.masses) - (p * log_growth + sharpness * (atoms**2).sum(axis=0)) / 2
    places = np.vstack([(kernel.estimates**2).sum(axis=0), kernel.estimates]).astype(np.float32)
    items = np.vstack([-sharpness / 2, sharpness * atoms])
    exponents = Exponents(places, items, offsets, 1.0, False, kernel.row_order)
    loglik, sums = expected_sums(exponents, p, kernel.weights)
    return sums[:, 0], sums[:, 1:] @ kernel.root.T, sums[:, :1], np.array([loglik])
