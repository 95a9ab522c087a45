"""The steps between the nonparametric fit and the result that a user gets."""

from dataclasses import replace

from mixsieve.clusters import Cluster, find_clusters, lone_clusters
from mixsieve.core.budget import Budget, Progress
from mixsieve.data import Data
from mixsieve.errors import Notice
from mixsieve.problem.options import Options
from mixsieve.results.fit import Fit
from mixsieve.results.warnings import fit_warnings
from mixsieve.solvers.local.driver import refine, refinement_warnings, wants_refinement

# Placing a likelihood matrix's columns takes time that grows with their cube, in one piece.
MAX_JOINED_COLUMNS = 600


def finish(rows: Data, fit: Fit, options: Options, budget: Budget) -> Fit:
    """Refine the fit if that was asked for, and add its clusters and its warnings."""
    if wants_refinement(options):
        budget.report(Progress("refining", 0))
        budget = budget.branch(budget.max_iterations)
        fit = refine(rows, fit, options, budget)
    clusters, notices = _clusters(rows, fit, budget)
    return replace(
        fit,
        clusters=clusters,
        warnings=(
            *fit.warnings,
            *fit_warnings(rows, fit, options, budget),
            *refinement_warnings(fit, options),
            *notices,
        ),
    )


def _clusters(rows: Data, fit: Fit, budget: Budget) -> tuple[tuple[Cluster, ...], list[Notice]]:
    if fit.n_components > MAX_JOINED_COLUMNS and fit.model.finite_space(rows) is not None:
        reason = f"More than {MAX_JOINED_COLUMNS} columns have mass."
    else:
        with budget.with_grace():
            return find_clusters(rows, fit.model, fit.mixing, fit.n), []
        reason = "The time ran out. Raise time_limit."
    message = f"The atoms were not joined, so each is listed as its own cluster. {reason}"
    return lone_clusters(fit.mixing), [Notice("atoms_not_joined", message)]
