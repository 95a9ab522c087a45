"""How many groups a clustering found, and how far that can be trusted."""

from collections.abc import Iterator
from dataclasses import replace

from mixsieve import Clustering
from mixsieve.families.location import LocationFamily
from mixsieve.results.text import p_value
from mixsieve_service.common.wording import counted, shorten
from mixsieve_service.findings.kinds import modes, regression, times
from mixsieve_service.findings.models import components_of, data_of, scale_of
from mixsieve_service.findings.phrases import (
    LEVEL,
    amount,
    capital,
    number,
    percent,
    series,
    too_few,
)
from mixsieve_service.findings.reading import (
    MEMBERSHIP,
    Columns,
    Reading,
    Setting,
    coordinates,
    table,
)
from mixsieve_service.schemas.findings import FindingCertificate, FindingRows, FindingTable

_RIVALS = 5
_WEAK = 0.6
_CRITERIA = {
    "consensus": "ICL, with near ties settled by the agreement of their partitions",
    "icl": "ICL",
    "bic": "BIC",
}


def read(found: Clustering, setting: Setting) -> Reading:
    model = components_of(found.model)
    model += f" with the covariance structure {found.structure}" if found.structure else ""
    tried = counted(len(found.comparison), "model")
    choice = f"Among {tried}, the choice fell on {model}."
    if _size_was_given(found):
        choice = f"No other number of groups was compared. The model has {model}."
    methods = [
        f"Finite mixtures were fitted to {data_of(found, setting)}, by the EM algorithm from "
        f"many starts. Among {tried}, one with {model} and k = {found.n_components} was chosen, "
        f"by {_CRITERIA[found.criterion]}. Each row was assigned to its likeliest component."
    ]
    if found.tests:
        methods.append(
            "Each number of components was tested against one more by a parametric bootstrap of "
            "the likelihood ratio. Stability is the mean Jaccard index over resampled rows."
        )
    reading = Reading(
        _headline(found),
        [*_doubts(found), choice, *scale_of(found)],
        list(_tables(found)),
        modes.figures(found, found.n_components),
        FindingRows(columns=[*MEMBERSHIP, "typicality", "cluster_probability_"]),
        _certificate(found),
        methods,
        ("survival",) if found.censored else ("clusters", "profiles"),
    )
    # Whoever gives predictors or censored rows asks about those first.
    first = None
    if found.coefficients:
        first = regression.coefficients_of(found)
        first.statements += times.censoring(found)
    elif found.censored or found.model.name == "weibull":
        first = times.median_of(found, setting)
    return reading if first is None else _led_by(first, reading)


def _led_by(first: Reading, rest: Reading) -> Reading:
    return replace(
        rest,
        headline=f"{first.headline}; {rest.headline[0].lower()}{rest.headline[1:]}",
        statements=first.statements + rest.statements,
        tables=first.tables + rest.tables,
        figures=first.figures | rest.figures,
        methods=rest.methods + first.methods,
    )


def _size_was_given(found: Clustering) -> bool:
    return len({own.components for own in found.comparison}) == 1


def _headline(found: Clustering) -> str:
    noun = "row" if found.units is None else "unit"
    if found.n_components == 1:
        return f"One group, of all {amount(found.n, noun)}"
    rows = [own.rows for own in found.clusters]
    sizes = series([*map(amount, rows)])
    if len(rows) > modes.LISTED_GROUPS:
        sizes = f"{amount(min(rows))} to {amount(max(rows))}"
    lines = " with a line each" if found.slopes else ""
    return f"{found.n_components} groups{lines}, of {sizes} {noun}s"


def _doubts(found: Clustering) -> Iterator[str]:
    k = found.n_components
    if k == 1 and not _size_was_given(found):
        yield "No split scored better. Groups that overlap much, or are very small, can be missed."
    if not found.tests:
        yield "The number of groups has not been tested. A bootstrap shows how stable it is."
        return
    weak = [str(at) for at, own in enumerate(found.clusters) if _is_weak(own.stability)]
    if weak:
        yield f"Do not rely on cluster {series(weak)}: the stability is under {_WEAK}."
    tests = {own.components: own for own in found.tests}
    if excuse := too_few(found.tests[0].p_value, found.tests[0].replicates):
        yield excuse
        return
    if fewer := tests.get(k - 1):
        shown = p_value(fewer.p_value, fewer.replicates)
        if fewer.p_value <= LEVEL:
            yield f"{k} components describe the rows better than {k - 1} ({shown})."
        else:
            yield f"The test finds no clear need for more than {k - 1} ({shown})."
    if more := tests.get(k):
        shown = p_value(more.p_value, more.replicates)
        if more.p_value <= LEVEL:
            yield (
                f"{k + 1} components describe the rows better than {k} ({shown}). That may be a "
                "further group, or only a group whose shape one component cannot take."
            )
        else:
            yield f"There is no clear sign of a further one ({shown}), which does not rule it out."


def _is_weak(stability: float | None) -> bool:
    return stability is not None and stability < _WEAK


def _tables(found: Clustering) -> Iterator[FindingTable]:
    yield _clusters(found)
    if found.probabilities:
        yield _levels(found)
    if tests := found.tests:
        yield table(
            "tests",
            "Tests of the number of components",
            [
                ("Components", [f"{own.components} against {own.components + 1}" for own in tests]),
                ("Statistic", [number(own.statistic) for own in tests]),
                ("p-value", [p_value(own.p_value, own.replicates) for own in tests]),
            ],
            text_columns=1,
            note="A p-value is how often the smaller model gives so large a gain by chance. It is "
            "not the chance that a number of groups is right. With ≤, no replicate did.",
        )
    yield _rivals(found)


def _clusters(found: Clustering) -> FindingTable:
    clusters = found.clusters
    columns: Columns = [
        ("Cluster", range(len(clusters))),
        ("Rows" if found.units is None else "Units", [amount(own.rows) for own in clusters]),
        ("Mass", [percent(own.mass) for own in clusters]),
    ]
    if found.tests:
        shown = ["" if own.stability is None else f"{own.stability:.2f}" for own in clusters]
        columns.append(("Stability", shown))
    note = None
    if not found.probabilities:
        names = [*found.names, *(f"per {own.name}" for own in found.slopes)]
        if not isinstance(found.model, LocationFamily) or len(names) != found.atoms.shape[1]:
            names[: len(found.names)] = [capital(found.model.atom_name)]
        columns += coordinates(names, found.atoms)
        note = "The last columns give each cluster's centre."
        if found.slopes:
            note = "A line's height is given at the predictors' means, and then its slopes."
    return table("clusters", "The groups found", columns, note=note)


def _levels(found: Clustering) -> FindingTable:
    entries = [
        (shorten(name), shorten(level), *map(percent, shares))
        for name, levels in (found.probabilities or {}).items()
        for level, shares in levels.items()
    ]
    headings = ["Column", "Answer", *(f"Cluster {at}" for at in range(found.n_components))]
    columns = zip(headings, zip(*entries, strict=True), strict=True)
    return table("levels_of_columns", "The answers in each cluster", columns, text_columns=2)


def _rivals(found: Clustering) -> FindingTable:
    chosen = found.model.name, found.structure, found.n_components
    scored = sorted(
        (own for own in found.comparison if own.score is not None), key=lambda own: own.score or 0
    )
    best = [
        own
        for rank, own in enumerate(scored)
        if rank < _RIVALS or (own.family, own.structure, own.components) == chosen
    ]
    marks = {chosen: " (chosen)"}
    names = [
        " ".join(filter(None, [own.family, own.structure]))
        + marks.get((own.family, own.structure, own.components), "")
        for own in best
    ]
    scores = {"Log-likelihood": "loglik", "BIC": "bic", "ICL": "icl", "Score": "score"}
    return table(
        "comparison",
        "The best models",
        [
            ("Model", names),
            ("Components", [own.components for own in best]),
            *((title, [f"{getattr(own, x):.2f}" for own in best]) for title, x in scores.items()),
        ],
        text_columns=1,
        note=f"The criterion was {_CRITERIA[found.criterion]}. A lower score is better.",
        detail=True,
    )


def _certificate(found: Clustering) -> FindingCertificate:
    searched = "These clusters are the best that a search found; nothing proves them the best."
    if not found.converged:
        text = "The search stopped early, so a better model may exist. Raise time_limit."
        return FindingCertificate(title="Not converged", text=text, is_proof=False)
    if not found.complete:
        return FindingCertificate(title="The best found", text=searched, is_proof=False)
    text = (
        f"Proved: no mixture of these components has a log-likelihood over {found.ceiling:.4f}, "
        f"so no larger number of clusters can win than those compared. {searched}"
    )
    return FindingCertificate(title="More groups cannot score better", text=text, is_proof=True)
