"""A clustering in a form for people to read: the finding, then the case for it."""

import numpy as np

from mixsieve.results.text import distinct_numbers
from mixsieve_service.cli.display import say, show_table
from mixsieve_service.common.wording import counted, shorten
from mixsieve_service.schemas import ClusterResult

_MOST_COLUMNS = 6
_MOST_LEVELS = 40
_RIVALS = 5


def show_clustering(result: ClusterResult) -> None:
    sizes = ", ".join(f"{own.rows:,.6g}" for own in result.clusters)
    say(f"{counted(result.n_components, 'cluster')} in n = {result.n:,.10g}, of {sizes} rows")
    if result.complete:
        ceiling = f"no mixture has a log-likelihood over {result.ceiling:.4f}"
        say(f"Proved: {ceiling}, so no larger number of clusters can win.")
    say()
    _show_clusters(result)
    if result.probabilities:
        _show_levels(result)
    say()
    tried = counted(len(result.comparison), "model")
    say(f"Chosen by {result.criterion} among {tried}, in {result.seconds:.2g} s. The best:")
    _show_rivals(result)
    for test in result.tests or ():
        say(f"{test.components} against {test.components + 1} components: p = {test.p_value:.2g}")


def _show_clusters(result: ClusterResult) -> None:
    columns = {
        "cluster": list(map(str, range(result.n_components))),
        "rows": [f"{own.rows:,.6g}" for own in result.clusters],
        "mass": [f"{own.mass:.4g}" for own in result.clusters],
    }
    if result.tests:
        columns["stability"] = [f"{own.stability:.2f}" for own in result.clusters]
    centres = np.transpose(result.atoms)[: 0 if result.probabilities else _MOST_COLUMNS]
    names = [*result.names, *(f"per {own.name}" for own in result.slopes)]
    names = names if len(names) == len(result.atoms[0]) else ["atom"]
    headings = [*columns, *map(shorten, names[: len(centres)])]
    show_table(headings, list(zip(*columns.values(), *map(distinct_numbers, centres), strict=True)))
    for own in result.coefficients:
        say(f"Coefficient of {shorten(own.name)}: {own.estimate:.5g}")


def _show_levels(result: ClusterResult) -> None:
    rows = [
        (shorten(name), shorten(level), *(f"{share:.2f}" for share in shares))
        for name, table in result.probabilities.items()
        for level, shares in table.items()
    ]
    say()
    show_table(
        ("column", "level", *map(str, range(result.n_components))), rows[:_MOST_LEVELS], left=2
    )
    if len(rows) > _MOST_LEVELS:
        say(f"... and {len(rows) - _MOST_LEVELS:,} more levels; --json gives them all.")


def _show_rivals(result: ClusterResult) -> None:
    chosen = result.model["family"], result.structure, result.n_components
    scored = [own for own in result.comparison if own.score is not None]
    rows = []
    for own in sorted(scored, key=lambda own: own.score)[:_RIVALS]:
        mark = "* " if (own.family, own.structure, own.components) == chosen else "  "
        numbers = (f"{value:.2f}" for value in (own.loglik, own.bic, own.icl, own.score))
        rows.append((mark + own.family, own.structure or "", own.components, *numbers))
    headings = ("  family", "structure", "components", "loglik", "BIC", "ICL", "score")
    show_table(headings, rows, left=2)
