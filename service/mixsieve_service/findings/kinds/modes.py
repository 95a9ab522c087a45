"""The groups in a mixing distribution: the modes of its density, and never its atoms."""

from mixsieve import Clustering, Fit
from mixsieve.families.location import LocationFamily
from mixsieve_service.common.wording import counted, shorten
from mixsieve_service.findings.phrases import amount, capital, number, percent, series
from mixsieve_service.findings.reading import Figure, Reading, coordinates, table
from mixsieve_service.schemas.findings import FindingRows, FindingTable

LISTED_GROUPS = 6
_LONE = 1.5


def read(fit: Fit) -> Reading:
    if fit.space.is_finite:
        return _of_columns(fit)
    count = len(fit.clusters)
    statements = [
        "A group here is a peak of the fitted density, and the fit builds that from "
        f"{counted(fit.n_components, 'component')}. A narrower kernel would show more peaks, "
        "and a wider one fewer."
    ]
    if count > 1 and (lone := sum(own.mass * fit.n < _LONE for own in fit.clusters)):
        statements.insert(0, f"Groups of just one row, which may be an outlier: {lone:,}.")
    return Reading(
        _headline(fit),
        statements,
        [clusters_table(fit)],
        figures(fit, count),
        methods=["Atoms under one mode of the fitted density were joined into a cluster."],
    )


def _headline(fit: Fit) -> str:
    shares, rows = [percent(own.mass) for own in fit.clusters], amount(fit.n, "row")
    if len(shares) <= 1:
        return f"One group, of all {rows}"
    if len(shares) > LISTED_GROUPS:
        return f"{len(shares):,} groups, the largest with about {shares[0]} of the {rows}"
    return f"{len(shares)} groups, with about {series(shares)} of the {rows}"


def figures(fitted: Fit | Clustering, clusters: int) -> dict[str, Figure]:
    """By which groups are compared: their clusters, and the means of their first columns."""
    found = {"number of clusters": Figure(clusters, str(clusters))}
    if isinstance(fitted.model, LocationFamily) and not (fitted.slopes or fitted.coefficients):
        means = fitted.masses @ fitted.atoms
        for name, mean in zip(fitted.names[:2], means.tolist(), strict=False):
            found[f"mean {shorten(name)}"] = Figure(mean, number(mean, abs(mean) / 20))
    return found


def _of_columns(fit: Fit) -> Reading:
    """Of a likelihood matrix."""
    order = (-fit.masses).argsort(kind="stable")
    columns = [
        ("Column", [shorten(fit.names[int(atom)]) for atom in fit.atoms[order, 0]]),
        ("Mass", [percent(mass) for mass in fit.masses[order]]),
    ]
    return Reading(
        f"The mass lies on {fit.n_components:,} of {counted(len(fit.names), 'column')}",
        tables=[table("masses", "The columns with mass", columns, text_columns=1)],
        figures={"number of columns with mass": Figure(fit.n_components, str(fit.n_components))},
        rows=FindingRows(columns=["component", "log_density"]),
        plots=("mixing",),
    )


def clusters_table(fit: Fit, *, detail: bool = False) -> FindingTable:
    clusters = fit.clusters
    return table(
        "clusters",
        "The groups found" if not detail else "The peaks of the fitted density",
        [
            ("Cluster", range(len(clusters))),
            ("Mass", [percent(own.mass) for own in clusters]),
            ("Components", [len(own.atoms) for own in clusters]),
            *coordinates(atom_headings(fit), [own.center for own in clusters]),
        ],
        note="The last columns give each cluster's centre.",
        detail=detail,
    )


def atom_headings(fit: Fit) -> list[str]:
    if fit.model.name == "normal_scale":
        return ["Standard deviation of its effects"]
    if fit.space.dimension > 1 and not fit.slopes:
        return list(fit.space.names)
    return [capital(fit.model.atom_name), *(f"Slope on {own.name}" for own in fit.slopes)]
