"""Warnings about fits that are valid but may mislead."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.data.units import unit_weights
from mixsieve.errors import Notice
from mixsieve.families.parametric import Parametric
from mixsieve.kernels.wrapped import to_link
from mixsieve.problem.options import Options
from mixsieve.results.fit import Fit
from mixsieve.solvers.solution import Solution

_MANY_VALUES = 10
_FAR_ATOMS = 4


def fit_warnings(rows: Data, fit: Fit, options: Options, budget: Budget) -> Iterator[Notice]:
    """About a fit to these distinct rows."""
    if not fit.converged:
        yield Notice("not_converged", _why_not_converged(options, budget))
    if fit.space.is_finite:
        return
    # Given points, or a given number of components, may single out one of the equal optima.
    if fit.certificate is not None and fit.certificate.scope != "support":
        yield from fit.model.caveats(rows, fit.mixing)
        yield from _atoms_at_infinity(rows, fit)
    if len(rows) == 1 and fit.n <= 1:
        yield Notice("single_row", "There is one row, so the fit is that row's own estimate.")
    elif fit.n_components >= max((0.9 if rows.dimension == 1 else 0.6) * len(rows), 3) and (
        # A few repeated values, or a table of counts, may well be one component each.
        fit.n < 2 * len(rows) or (len(rows) >= _MANY_VALUES and not fit.model.discrete)
    ):
        yield Notice(
            "nothing_pooled",
            f"{fit.n_components} atoms fit {len(rows)} distinct rows, so few rows share a "
            "component. The kernel is narrow for these data: check its units, or widen it. To "
            'find groups of their own shape, set kind to "cluster".',
        )
    if options.sizes not in (None, [fit.n_components]):
        yield Notice("fewer_components", _why_fewer(fit, min(options.sizes or ())))


def _atoms_at_infinity(rows: Data, fit: Fit) -> Iterator[Notice]:
    """Those that do no worse when they are moved much further out."""
    if not (isinstance(fit.model, Parametric) and fit.model.wraps(rows)):
        return
    units, weights = fit.model.units(rows), unit_weights(rows)
    points, information = to_link(units, fit.atoms), units.guess()[1]
    widths = np.median(np.einsum("ppd->pd", information), axis=1) ** -0.5
    outwards = (points - np.median(units.guess()[0], axis=1)) / widths
    lengths = np.linalg.norm(outwards, axis=1)
    if not len(far := np.argsort(-lengths)[: _FAR_ATOMS * units.dimension]):
        return
    further = points[far] + outwards[far] * widths * (1 + 10 / lengths[far, None])
    terms = units.logs(np.vstack([further, points])[:, :, None])
    terms += np.log(np.append(fit.masses[far], fit.masses))[:, None]
    shares = np.exp(terms - logsumexp(terms[len(far) :], axis=0))
    changes = np.log1p(shares[: len(far)] - shares[len(far) :][far]) @ weights
    if len(found := np.sort(far[(changes > -1e-6) & (shares[len(far) :][far] @ weights > 1e-3)])):
        places = " and ".join(f"{atom:.3g}" for atom in fit.atoms[found, 0])
        yield Notice(
            "atom_at_infinity",
            f"The data push the atom at {places}, with {fit.masses[found].sum():.2%} of the mass, "
            f"to an end of its range. Any place further out fits as well, so a mean of the "
            f"{fit.model.atom_name} is arbitrary, while masses and quantiles are not.",
        )


def rounding_warnings(solution: Solution, options: Options) -> Iterator[Notice]:
    if solution.rounding > options.tolerance / 2:
        amount = f"up to {solution.rounding:.2g}" if solution.rounding < math.inf else "any amount"
        yield Notice(
            "rounding_limits_proof",
            f"Rounding in double precision may move the gradient function by {amount}, too much "
            f"to prove the tolerance {options.tolerance:g}. It grows with n, counts and shapes, "
            "the rows' distances in kernel widths, and the kernel's correlations. Raise "
            "the tolerance, or fit distant groups apart.",
        )


def _why_fewer(fit: Fit, asked: int) -> str:
    count = f"The fit has {fit.n_components} of the {asked} components asked for"
    if fit.converged:
        return (
            f"{count}, since another would not raise the likelihood. For more, narrow the kernel."
        )
    return f"{count}, and has not converged."


def _why_not_converged(options: Options, budget: Budget) -> str:
    if budget.out_of_time:
        return "The time ran out; this is the best fit so far. Raise time_limit."
    if budget.exhausted:
        return "The steps ran out; this is the best fit so far. Raise max_iterations."
    return (
        f"The fit stalled before the tolerance {options.tolerance:g}, which may be below what "
        "double precision can resolve for these data. See its gap, or raise the tolerance."
    )
