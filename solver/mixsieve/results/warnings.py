"""Warnings about fits that are valid but may mislead."""

import math
from collections.abc import Iterator

from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.problem.options import Options
from mixsieve.results.fit import Fit
from mixsieve.solvers.solution import Solution

_MANY_VALUES = 10


def fit_warnings(rows: Data, fit: Fit, options: Options, budget: Budget) -> Iterator[Notice]:
    """About a fit to these distinct rows."""
    if not fit.converged:
        yield Notice("not_converged", _why_not_converged(options, budget))
    if fit.space.is_finite:
        return
    # Given points, or a given number of components, may single out one of the equal optima.
    if fit.certificate is not None and fit.certificate.scope == "global":
        yield from fit.model.caveats(rows, fit.mixing)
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
