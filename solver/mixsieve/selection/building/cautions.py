"""The warnings that come with a clustering."""

import json
from collections.abc import Iterator

from mixsieve.errors import Notice
from mixsieve.results.clustering_parts import Alternative
from mixsieve.selection.building.search import Search
from mixsieve.selection.building.table import Cell

# A lead in BIC that is very strong evidence (Kass and Raftery 1995).
_DECISIVE = 10.0
# Real groups are never quite normal, so beside several of them a lead must be this much a row.
_DECISIVE_PER_ROW = 0.25


def fit_warnings(
    search: Search, winner: Cell, cut_short: bool, converged: bool
) -> Iterator[Notice]:
    if cut_short:
        message = "The time ran out during the search. This is the best model so far."
        yield Notice("not_converged", message)
    elif not converged:
        message = "EM was still creeping at its last step, as it does when components overlap."
        yield Notice("not_converged", message)
    if search.table.is_slight(winner):
        message = "A cluster has fewer than three rows, as in every model tried. Ask for fewer."
        yield Notice("small_cluster", message)


def reading_warnings(
    modes: tuple[tuple[int, ...], ...] | None, alternative: Alternative | None
) -> Iterator[Notice]:
    if joined := [mode for mode in modes or () if len(mode) > 1]:
        lists = "; ".join(", ".join(map(str, mode)) for mode in joined)
        message = (
            f"No significant dip in the density separates these components: {lists}. Each list "
            "may be one group that is skewed, flat or curved, or groups that overlap."
        )
        yield Notice("not_separated", message)
    if alternative is not None:
        message = (
            f"A different partition, with {alternative.components} component(s), scores about as "
            f"well. To get it, ask for {json.dumps(alternative.request)}."
        )
        yield Notice("close_alternative", message)


def finer_structure(search: Search, winner: Cell) -> Iterator[Notice]:
    table = search.table
    larger = [cell for cell in search.offered() if cell.k > winner.k and not table.is_slight(cell)]
    if table.criterion == "bic" or not larger:
        return
    lead = table.bic(winner) - min(map(table.bic, larger))
    if lead > max(_DECISIVE, _DECISIVE_PER_ROW * table.n if winner.k > 1 else 0):
        message = (
            f"More components describe the density much better: BIC is lower by {lead:,.0f}. They "
            "overlap too much to be called clusters, as the parts of a continuum do. To get them, "
            'ask for {"criterion": "bic"}, or for a number of components.'
        )
        yield Notice("finer_structure", message)
