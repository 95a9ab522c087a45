"""A fit in a few lines of text."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data.design import Coefficient
from mixsieve.errors import Notice
from mixsieve.posterior import Mixture
from mixsieve.posterior.overview import Effects, Heterogeneity, Interval
from mixsieve.results.bootstrap import Bootstrap
from mixsieve.results.certificate import rounded_up
from mixsieve.results.selection import Selection

# By family, what the exponential of a coefficient is. In the others it is a difference.
RATIOS = {
    "binomial": "odds ratio",
    "poisson": "rate ratio",
    "negative_binomial": "rate ratio",
    "gamma": "ratio of means",
    "weibull": "time ratio",
}
_MAX_ATOMS = 12
_MAX_COLUMNS = 6
_LEAST_P = 1e-4


def headline(fit: Mixture, n: float, clusters: int) -> str:
    size = counted(fit.n_components, "component")
    if 0 < clusters < fit.n_components:
        size += f" in {counted(clusters, 'cluster')}"
    return f"Fit of {fit.model.name} to n = {n:,.10g}: {size}"


def atom_table(fit: Mixture) -> Iterator[str]:
    shown = np.sort(np.argsort(-fit.masses)[:_MAX_ATOMS])
    headings = fit.space.names
    table = [["mass", *(f"{mass:.4g}" for mass in fit.masses[shown])]]
    for heading, column in zip(headings[:_MAX_COLUMNS], fit.atoms[shown].T, strict=False):
        table.append([heading, *distinct_numbers(column)])
    widths = [max(map(len, column)) for column in table]
    more = "  …" if len(headings) > _MAX_COLUMNS else ""
    for row in zip(*table, strict=True):
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) + more
    if hidden := fit.n_components - len(shown):
        yield f"… and {counted(hidden, 'lighter atom')}"


def coefficient_table(estimates: Sequence[Coefficient]) -> Iterator[str]:
    rows = [("", "estimate", "95% lower", "95% upper", "p")] if estimates else []
    for own in estimates:
        ends = ["open" if end is None else f"{end:.4g}" for end in (own.lower, own.upper)]
        p_value = "" if own.p_value is None else f"{own.p_value:.2g}"
        rows.append((own.name, f"{own.estimate:.4g}", ends[0], ends[1], p_value))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def overview(effects: Effects | None, heterogeneity: Heterogeneity | None) -> Iterator[str]:
    def figure(name: str, value: float, interval: Interval | None, form: str = ".4g") -> str:
        ends = "" if interval is None else f" ({interval.lower:{form}} to {interval.upper:{form}})"
        return f"{name} {value:{form}}{ends}"

    if (own := heterogeneity) is not None:
        figures = [
            figure("mean", own.mean, own.mean_interval),
            figure("sd", own.sd, own.sd_interval),
        ]
        if own.i_squared is not None:
            figures.append(figure("I²", own.i_squared, own.i_squared_interval, ".0%"))
        yield f"True values: {', '.join(figures)}"
    if effects is not None:
        calls = ", ".join(f"{count:,} under {level}" for level, count in effects.calls.items())
        yield f"Null share {effects.null_share:.1%}; rows with lfsr: {calls}"


def remarks(
    selection: Selection | None, bootstrap: Bootstrap | None, warnings: Iterable[Notice]
) -> Iterator[str]:
    if selection is not None:
        yield f"cross-validation chose delta {selection.delta:.4g}"
    if bootstrap is not None:
        sizes, test = [own.n_components for own in bootstrap.components], bootstrap.homogeneity
        span = " to ".join(map(str, sorted({*sizes[:1], *sizes[-1:]})))
        yield f"{bootstrap.replicates:,} bootstrap replicates had {span} component(s)"
        if test is not None:
            yield f"{p_value(test.p_value, bootstrap.replicates)} for one component"
    for warning in warnings:
        yield f"warning ({warning.code}): {warning.message}"


def p_value(p: float, replicates: int | None = None) -> str:
    """With "≤" if no replicate of a bootstrap was as extreme, so that it can show no less."""
    if replicates is not None and p * (replicates + 1) < 1.5:
        return f"p ≤ {rounded_up(p)}"
    return f"p = {p:.2g}" if p >= _LEAST_P else f"p < {_LEAST_P:g}"


def distinct_numbers(column: Floats) -> list[str]:
    """With enough digits to tell the atoms apart, whatever their offset."""
    offset = np.abs(column).max() / spread if (spread := np.ptp(column)) else 1
    digits = min(17, 5 + int(np.log10(max(offset, 1))))
    return [f"{value:.{digits}g}" for value in column]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
