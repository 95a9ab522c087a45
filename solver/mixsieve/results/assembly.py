"""Makes the fit that a user gets from a solver's solution."""

from dataclasses import replace
from typing import Any

from mixsieve.clusters import Cluster, find_clusters, lone_clusters
from mixsieve.core.budget import Budget, Progress
from mixsieve.data import Data
from mixsieve.data.units import unit_weights
from mixsieve.errors import Notice
from mixsieve.families import Family
from mixsieve.problem.options import Options
from mixsieve.results.certificate import Certificate
from mixsieve.results.fit import Fit
from mixsieve.results.warnings import fit_warnings, rounding_warnings
from mixsieve.solvers.local.driver import refine, wants_refinement
from mixsieve.solvers.solution import Solution

# Placing a likelihood matrix's columns takes time that grows with their cube, in one piece.
MAX_JOINED_COLUMNS = 600


def assemble(
    rows: Data, model: Family, solution: Solution, options: Options, budget: Budget, **parts: Any
) -> Fit:
    """The fit, refined if that was asked for, with its clusters, warnings and further `parts`."""
    fit = Fit(
        atoms=solution.mixing.atoms,
        masses=solution.mixing.masses,
        loglik=solution.objective - model.penalty(solution.mixing),
        model=model,
        certificate=Certificate(float(solution.gap), solution.scope),
        converged=solution.meets(options.tolerance),
        algorithm=solution.algorithm,
        iterations=budget.iterations,
        trace=budget.trace,
        n=float(rows.frequencies.sum()),
        names=rows.names(),
        transform=options.transform,
        **parts,
        warnings=(*solution.warnings, *rounding_warnings(solution, options)),
    )
    if wants_refinement(options):
        budget.report(Progress("refining", 0))
        budget = budget.branch(budget.max_iterations)
        local = refine(rows, model, solution, options, budget)
        fit = replace(
            fit,
            atoms=local.mixing.atoms,
            masses=local.mixing.masses,
            loglik=local.objective - local.model.penalty(local.mixing),
            model=local.model,
            certificate=None,
            converged=local.converged,
            # Those of the start are about a support that the atoms have left.
            warnings=(),
        )
    clusters, notices = _clusters(rows, fit, budget)
    warnings = (*fit.warnings, *fit_warnings(rows, fit, options, budget), *notices)
    return replace(fit, clusters=clusters, warnings=warnings)


def _clusters(rows: Data, fit: Fit, budget: Budget) -> tuple[tuple[Cluster, ...], list[Notice]]:
    n = float(unit_weights(rows).sum())
    if fit.n_components > MAX_JOINED_COLUMNS and fit.space.is_finite:
        reason = f"More than {MAX_JOINED_COLUMNS} columns have mass."
    elif clusters := budget.within_grace(lambda: find_clusters(rows, fit.model, fit.mixing, n)):
        return clusters, []
    else:
        reason = "The time ran out. Raise time_limit."
    message = f"The atoms were not joined, so each is listed as its own cluster. {reason}"
    return lone_clusters(fit.mixing), [Notice("atoms_not_joined", message)]
