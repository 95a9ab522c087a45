"""Results, jobs and tables in a form for people to read."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mixsieve.results.certificate import rounded_up, verdict
from mixsieve.results.text import distinct_numbers, overview
from mixsieve_service.cli.clusters import show_clustering
from mixsieve_service.cli.display import say, show_table
from mixsieve_service.common.wording import counted, quoted, shorten
from mixsieve_service.schemas import (
    ClusterResult,
    FitResult,
    GroupedResult,
    Job,
    PathResult,
    PredictResult,
    Result,
    TableDescription,
)
from mixsieve_service.schemas.results import GroupResult, ResultWarning

_MOST_ROWS = 30


def show_result(result: Result) -> None:
    if isinstance(result, GroupedResult):
        _show_groups(result.groups)
    elif isinstance(result, PathResult):
        _show_path(result)
    elif isinstance(result, ClusterResult):
        show_clustering(result)
    elif isinstance(result, FitResult):
        _show_fit(result)
    else:
        say(f"Log-likelihood {_loglik(result.loglik)} of n = {result.n:,.10g} new rows")
    _show_warnings(result.warnings)


def _show_fit(fit: FitResult) -> None:
    parameters = "".join(
        f", {name} {value:.5g}" for name, value in fit.model.items() if isinstance(value, float)
    )
    units = f" in {counted(fit.units, 'unit')}" if fit.units else ""
    family = f"{fit.model['family']}{parameters}"
    say(f"{counted(fit.n_components, 'component')} ({family}) from n = {fit.n:,.10g}{units}")
    steps = f"{counted(fit.iterations, 'step')} of {fit.algorithm}"
    say(f"Log-likelihood {_loglik(fit.loglik)} after {steps}, in {fit.seconds:.2g} s")
    say(verdict(fit.certificate, fit.converged))
    for line in overview(fit.effects, fit.heterogeneity):
        say(line)

    # An atom may have more coordinates than there are value columns.
    names = ["atom", *(f"atom {at + 1}" for at in range(1, len(fit.atoms[0])))]
    if len(fit.names) == len(names) > 1:
        names = list(map(shorten, fit.names))
    if fit.slopes:
        names[1:] = [f"slope of {shorten(own.name)}" for own in fit.slopes]
    if fit.coefficients or fit.nuisance:
        _show_coefficients([*fit.coefficients, *fit.nuisance])
    cluster_of = {atom: at for at, cluster in enumerate(fit.clusters) for atom in cluster.atoms}
    rows = [
        (index, *atom, f"{mass:.4g}", cluster_of.get(index, ""))
        for index, (atom, mass) in enumerate(zip(_points(fit.atoms), fit.masses, strict=True))
    ]
    heaviest = sorted(range(len(rows)), key=lambda index: -fit.masses[index])[:_MOST_ROWS]
    say()
    show_table(("component", *names, "mass", "cluster"), [rows[at] for at in sorted(heaviest)])
    if len(rows) > _MOST_ROWS:
        say(f"... and {len(rows) - _MOST_ROWS:,} lighter ones; --json gives them all.")
    if len(fit.clusters) < fit.n_components:
        centers = _points([cluster.center for cluster in fit.clusters])
        say()
        show_table(
            ("cluster", *(names if len(names) > 1 else ["center"]), "mass", "components"),
            [
                (index, *center, f"{cluster.mass:.4g}", len(cluster.atoms))
                for index, (center, cluster) in enumerate(zip(centers, fit.clusters, strict=True))
            ],
        )
    if fit.bootstrap:
        _show_bootstrap(fit)


def _show_coefficients(estimates: Sequence[Any]) -> None:
    def shown(number: float | None, digits: int = 5, blank: str = "open") -> str:
        return blank if number is None else f"{number:.{digits}g}"

    say()
    show_table(
        ("parameter", "estimate", "95% lower", "95% upper", "p"),
        [
            (
                shorten(own.name),
                *map(shown, (own.estimate, own.lower, own.upper)),
                shown(own.p_value, 2, ""),
            )
            for own in estimates
        ],
    )


def _show_bootstrap(fit: FitResult) -> None:
    bootstrap = fit.bootstrap
    shares = ", ".join(f"{each.n_components}: {each.share:.0%}" for each in bootstrap.components)
    say()
    say(f"Components in {counted(bootstrap.replicates, 'bootstrap replicate')}: {shares}")
    if bootstrap.homogeneity:
        say(f"One component against a mixture: p = {bootstrap.homogeneity.p_value:.3g}")


def _points(points: Sequence[Sequence[float]]) -> list[tuple[str, ...]]:
    return list(zip(*map(distinct_numbers, np.transpose(points)), strict=True))


def _loglik(value: float | None) -> str:
    return "-inf" if value is None else f"{value:.4f}"


def _summary(fit: FitResult) -> tuple[object, ...]:
    proof = f"{rounded_up(fit.certificate.gap)} {fit.certificate.scope}" if fit.certificate else ""
    converged = "yes" if fit.converged else "NO"
    return fit.n_components, len(fit.clusters), _loglik(fit.loglik), proof, converged


_SUMMARY_HEADINGS = ("components", "clusters", "loglik", "gap", "converged")


def _show_path(path: PathResult) -> None:
    show_table(
        ("level", "delta", *_SUMMARY_HEADINGS),
        [
            (f"* {at}" if at == path.selected else at, f"{level.delta:.4g}", *_summary(level))
            for at, level in enumerate(path.levels)
        ],
    )
    say()
    say("* Selected by cross-validation:")
    _show_fit(path.best)


def _show_groups(groups: list[GroupResult]) -> None:
    fits, scores, clusterings = [], [], []
    for entry in groups:
        result = entry.result.best if isinstance(entry.result, PathResult) else entry.result
        if isinstance(result, PredictResult):
            scores.append((shorten(entry.group), f"{result.n:,.10g}", _loglik(result.loglik)))
        elif isinstance(result, ClusterResult):
            model = " ".join(filter(None, [result.model["family"], result.structure]))
            clusterings.append(
                (shorten(entry.group), model, f"{result.n:,.10g}", result.n_components)
            )
        elif result is not None:
            fits.append((shorten(entry.group), f"{result.n:,.10g}", *_summary(result)))
    if fits:
        show_table(("group", "n", *_SUMMARY_HEADINGS), fits, left=1)
    if clusterings:
        show_table(("group", "model", "n", "clusters"), clusterings, left=2)
    if scores:
        show_table(("group", "n", "loglik"), scores, left=1)
    _show_group_troubles(groups)


def _show_group_troubles(groups: list[GroupResult]) -> None:
    warned: dict[str, list[tuple[str, str]]] = {}
    for entry in groups:
        for warning in entry.result.warnings if entry.result else ():
            warned.setdefault(warning.code, []).append((entry.group, warning.message))
    for cases in warned.values():
        group, message = cases[0]
        others = f" and {len(cases) - 1:,} more" if len(cases) > 1 else ""
        say(f"warning for {quoted(group)}{others}: {message}")
    for entry in groups:
        if entry.error:
            say(f"Group {quoted(entry.group)} failed: {entry.error.detail}")


def _show_warnings(warnings: Sequence[ResultWarning]) -> None:
    if warnings:
        say()
    for warning in warnings:
        say(f"warning: {warning.message}")


def show_jobs(jobs: Iterable[Job]) -> None:
    rows = [
        (
            job.id,
            job.kind,
            job.status,
            f"{job.created_at.astimezone():%Y-%m-%d %H:%M:%S}",
            _note(job),
        )
        for job in jobs
    ]
    if rows:
        show_table(("id", "kind", "status", "created", ""), rows, left=5)
    else:
        say("No jobs.")


def _note(job: Job) -> str:
    if job.error:
        return job.error.code
    if job.status == "running" and job.progress:
        total = f" of {job.progress.total:,}" if job.progress.total else ""
        return f"{job.progress.stage} {job.progress.done:,}{total}"
    return ""


def show_description(table: TableDescription) -> None:
    how = ", ".join(f"{name} {value!r}" for name, value in table.read if value is not None)
    say(f"{counted(table.rows, 'row')}; {how}")
    say()
    show_table(
        ("column", "type", "first cells", "missing", "minimum", "maximum"),
        [
            (
                shorten(column.name),
                column.type,
                shorten(" | ".join(text or "" for text in column.preview[:3])),
                column.missing,
                *("" if end is None else f"{end:.10g}" for end in (column.minimum, column.maximum)),
            )
            for column in table.columns
        ],
        left=3,
    )
    for column in table.columns:
        for cell in column.bad_cells:
            say(f"Row {cell.row}, column {quoted(column.name)}: {quoted(cell.text)} is no number.")
    _show_warnings(table.warnings)
