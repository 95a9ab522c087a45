"""A fit in a few lines of text."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mixsieve.core.arrays import Floats

if TYPE_CHECKING:
    from mixsieve.results.fit import Fit

_MAX_ATOMS = 12
_MAX_COLUMNS = 6
_SCOPES = {
    "global": "proved over the whole parameter space",
    "support": "proved on the given points",
    "search": "by search, not proved",
}


def summarize(fit: "Fit") -> str:
    return "\n  ".join([_headline(fit), _verdict(fit), *_atom_table(fit), *_remarks(fit)])


def _headline(fit: "Fit") -> str:
    parts = [_counted(fit.n_components, "component")]
    if 0 < len(fit.clusters) < fit.n_components:
        parts.append(f"in {_counted(len(fit.clusters), 'cluster')}")
    return f"Fit of {fit.model.name} to n = {fit.n:,.10g}: {' '.join(parts)}"


def _verdict(fit: "Fit") -> str:
    if fit.certificate is None:
        evidence = "a local optimum" if fit.converged else "short of a local optimum"
    else:
        evidence = f"gap {fit.certificate.gap:.2g} {_SCOPES[fit.certificate.scope]}"
    return f"loglik {fit.loglik:.4f}, {evidence}{'' if fit.converged else '; not converged'}"


def _atom_table(fit: "Fit") -> Iterator[str]:
    shown = np.sort(np.argsort(-fit.masses)[:_MAX_ATOMS])
    headings = fit.space.names
    table = [["mass", *(f"{mass:.4g}" for mass in fit.masses[shown])]]
    for heading, column in zip(headings[:_MAX_COLUMNS], fit.atoms[shown].T, strict=False):
        table.append([heading, *_numbers(column)])
    widths = [max(map(len, column)) for column in table]
    more = "  …" if len(headings) > _MAX_COLUMNS else ""
    for row in zip(*table, strict=True):
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) + more
    if hidden := fit.n_components - len(shown):
        yield f"… and {_counted(hidden, 'lighter atom')}"


def _remarks(fit: "Fit") -> Iterator[str]:
    if fit.selection is not None:
        yield f"cross-validation chose delta {fit.selection.delta:.4g}"
    if fit.bootstrap is not None:
        sizes, test = fit.bootstrap.components, fit.bootstrap.homogeneity
        span = " to ".join(dict.fromkeys(str(own.n_components) for own in sizes[:1] + sizes[-1:]))
        verdict = "" if test is None else f"; p = {test.p_value:.2g} for one component"
        yield f"{fit.bootstrap.replicates:,} bootstrap replicates had {span} component(s){verdict}"
    for warning in fit.warnings:
        yield f"warning ({warning.code}): {warning.message}"


def _numbers(column: Floats) -> list[str]:
    """With enough digits to tell the atoms apart, whatever their offset."""
    offset = np.abs(column).max() / spread if (spread := np.ptp(column)) else 1
    digits = min(17, 5 + int(np.log10(max(offset, 1))))
    return [f"{value:.{digits}g}" for value in column]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
