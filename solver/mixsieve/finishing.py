"""The steps between the nonparametric fit and the result that a user gets."""

from dataclasses import replace

from mixsieve.budget import Budget, Progress
from mixsieve.clusters import find_clusters
from mixsieve.data import Data
from mixsieve.diagnostics import fit_warnings
from mixsieve.options import Options
from mixsieve.refine.driver import refine, refinement_warnings, wants_refinement
from mixsieve.results import Fit


def finish(rows: Data, fit: Fit, options: Options, budget: Budget) -> Fit:
    """Refine the fit if that was asked for, and add its clusters and its warnings."""
    if wants_refinement(options):
        budget.report(Progress("refining", 0))
        budget = budget.branch(budget.max_iterations)
        fit = refine(rows, fit, options, budget)
    return replace(
        fit,
        clusters=find_clusters(rows, fit.model, fit.mixing, fit.n),
        warnings=(
            *fit.warnings,
            *fit_warnings(rows, fit, options, budget),
            *refinement_warnings(fit, options),
        ),
    )
