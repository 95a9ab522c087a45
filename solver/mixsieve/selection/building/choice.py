"""Chooses a cell of the filled table, and finds the rival that tells another story."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mixsieve.core.arrays import Floats, Indices
from mixsieve.data import Data
from mixsieve.errors import FitError
from mixsieve.selection.building.sampling import thinned
from mixsieve.selection.building.schedule import Finding
from mixsieve.selection.building.search import Search
from mixsieve.selection.building.table import Cell, Table

MAX_RIVALS = 30
_JUDGING_ROWS = 20_000
# A cell with a smaller chance of beating the best has no voice.
_LEAST_CHANCE = 0.02
# Partitions that agree this well tell the same story.
_ALIKE = 0.8
# Within this of the most central partition, the better score decides.
_AS_CENTRAL = 0.005


class Rival(NamedTuple):
    """A cell with each row's label, and the chance that on new rows it would beat the best."""

    cell: Cell
    labels: Indices
    chance: float


class Choice(NamedTuple):
    """The `winner`, and perhaps a `rival` whose partition has only this `agreement` with it."""

    winner: Cell
    rival: Cell | None = None
    agreement: float = 1.0

    def as_numbers(self, table: Table) -> list[float]:
        """The agreement, and the places of the cells in the table."""
        cells = list(table.cells.values())
        return [self.agreement, *(cells.index(own) for own in (self.winner, self.rival) if own)]

    @classmethod
    def from_finding(cls, found: Finding, table: Table) -> "Choice":
        cells = list(table.cells.values())
        winner, *rivals = (cells[int(place)] for place in found.numbers[1:])
        return cls(winner, next(iter(rivals), None), found.numbers[0])


def choose(search: Search) -> Choice:
    """The winner is polished, and was chosen from the table as it then stands."""
    rows = thinned(search.course.rows, _JUDGING_ROWS, np.random.default_rng(0))
    seen: dict[Cell, tuple[Indices, Floats]] = {}
    while True:
        rivals = _rivals(search, rows, seen)
        winner = rivals[0]
        if search.table.criterion == "consensus" and winner.cell.k > 1:
            winner = _most_central(rivals, rows.frequencies)
        if winner.cell.polished:
            break
        search.table.put(search.course.polish(winner.cell))
    for rival in rivals:
        agreement = adjusted_rand(winner.labels, rival.labels, rows.frequencies)
        if agreement < _ALIKE and rival.chance >= ndtr(-0.5):
            return Choice(winner.cell, rival.cell, agreement)
    return Choice(winner.cell)


def adjusted_rand(first: Indices, second: Indices, weights: Floats) -> float:
    """Hubert and Arabie's index of agreement, for weighted rows: 1 if equal, 0 by chance."""
    table = contingency(first, second, weights / weights.sum())
    both, left, right = (float((x**2).sum()) for x in (table, table.sum(1), table.sum(0)))
    most = (left + right) / 2 - left * right
    return (both - left * right) / most if most > 1e-12 else 1.0


def contingency(first: Indices, second: Indices, weights: Floats) -> Floats:
    """The weight of the rows with each pair of labels."""
    height, width = first.max() + 1, second.max() + 1
    counts = np.bincount(first * width + second, weights, height * width)
    return np.asarray(counts.reshape(height, width), float)


def _rivals(search: Search, rows: Data, seen: dict[Cell, tuple[Indices, Floats]]) -> list[Rival]:
    """The best cell, and those whose score is within the noise of the rows from it."""
    table, offered = search.table, search.offered()
    if not offered:
        reasons = [c.reason for c in table.cells.values() if c.reason and search.is_asked(c)]
        detail = (
            f"No model could be fitted: {next(iter(reasons), 'the time ran out')}. Ask for fewer "
            "components or simpler structures, and leave regularize on."
        )
        raise FitError("no_usable_model", detail)
    best, rivals = offered[0], []
    for cell in offered[: 1 if search.budget.out_of_time else MAX_RIVALS]:
        if table.is_slight(cell) and cell is not best:
            break
        if cell not in seen:
            shares, log_density = cell.model.shares(rows, cell.mixture)
            seen[cell] = shares.argmax(axis=0), log_density
        # Vuong's standard error of a difference of two deviances. New rows have it once more.
        differences = seen[cell][1] - seen[best][1]
        differences -= np.average(differences, weights=rows.frequencies)
        error = 2 * math.sqrt(table.n * np.average(differences**2, weights=rows.frequencies))
        chance = ndtr((table.score(best) - table.score(cell)) / (math.sqrt(2) * error + 1e-6))
        if chance >= _LEAST_CHANCE:
            rivals.append(Rival(cell, seen[cell][0], float(chance)))
    return rivals


def _most_central(rivals: list[Rival], weights: Floats) -> Rival:
    """The one with the highest expected agreement, if each might be the best by its chance."""
    agreements = np.eye(len(rivals))
    for i, j in zip(*np.triu_indices(len(rivals), 1), strict=True):
        agreements[i, j] = agreements[j, i] = adjusted_rand(
            rivals[i].labels, rivals[j].labels, weights
        )
    expected = np.average(agreements, axis=1, weights=[rival.chance for rival in rivals])
    return rivals[int(np.argmax(expected >= expected.max() - _AS_CENTRAL))]
