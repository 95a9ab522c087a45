"""The table of models and numbers of components, and the criteria that rank its cells."""

import math
from dataclasses import dataclass, field

from mixsieve.problem.option_table import Criterion
from mixsieve.solvers.finite.em import Ascent
from mixsieve.solvers.finite.model import ComponentModel, FiniteMixture

# What a further component pays for each parameter that it must share, and the most that this may
# add to its price under BIC.
RENT, MOST_RENT = 0.5, 0.5


@dataclass(frozen=True, eq=False)
class Cell:
    """One model with `k` components: its `fit` to all rows, or the `reason` that it has none.

    `scouted` is its fit to the sample, and `tried` has the keys of the starts that it has raced.
    """

    model: ComponentModel
    k: int
    fit: Ascent | None = None
    scouted: Ascent | None = None
    reason: str | None = None
    tried: frozenset[int] = field(default_factory=frozenset)
    polished: bool = False

    @property
    def ascent(self) -> Ascent:
        assert self.fit is not None, "only cells with a fit are ranked"
        return self.fit

    @property
    def mixture(self) -> FiniteMixture:
        return self.ascent.mixture

    @property
    def parameters(self) -> int:
        return self.model.parameters(self.mixture)


class Table:
    """For rows of total weight `n`. Lower scores are better."""

    def __init__(self, n: float, criterion: Criterion, least_rows: float) -> None:
        self.n, self.criterion, self.least_mass = n, criterion, least_rows / n
        self.cells: dict[tuple[ComponentModel, int], Cell] = {}
        self._ranks: dict[tuple[ComponentModel, int], tuple[bool, float]] = {}

    def get(self, model: ComponentModel, k: int) -> Cell:
        return self.cells.get((model, k)) or Cell(model, k)

    def put(self, cell: Cell) -> None:
        self.cells[cell.model, cell.k] = cell
        if cell.fit is None:
            self._ranks.pop((cell.model, cell.k), None)
        else:
            # Rounding lets the first of equal models win, as all do with one component.
            self._ranks[cell.model, cell.k] = self.is_slight(cell), round(self.score(cell), 4)

    def ranked(self, k: int | None = None) -> list[Cell]:
        """The cells with a fit, best first; those with a slight component come last."""
        places = [place for place in self._ranks if k is None or place[1] == k]
        return [self.cells[place] for place in sorted(places, key=self._ranks.__getitem__)]

    def is_slight(self, cell: Cell) -> bool:
        return cell.k > 1 and bool(cell.mixture.masses.min() < self.least_mass)

    def bic(self, cell: Cell) -> float:
        return -2 * cell.ascent.loglik + cell.parameters * math.log(self.n)

    def icl(self, cell: Cell) -> float:
        return self.bic(cell) + 2 * cell.ascent.doubt

    def score(self, cell: Cell) -> float:
        """For `consensus`, ICL with a rent.

        A structure that shares much makes components cheap, and then spends several on one group
        whose shape it cannot take. The rent takes away part of that discount.
        """
        if self.criterion == "bic":
            return self.bic(cell)
        if self.criterion == "icl":
            return self.icl(cell)
        borrowed, own = cell.model.borrowed(cell.mixture)
        rent = min(RENT * borrowed, MOST_RENT * own * math.log(self.n))
        return self.icl(cell) + (cell.k - 1) * rent
