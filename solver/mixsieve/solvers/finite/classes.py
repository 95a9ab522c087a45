"""The driver for categories: latent classes, within which the columns are independent."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mixsieve.core.arrays import Floats, Indices, Mask
from mixsieve.core.budget import Budget
from mixsieve.data import Data
from mixsieve.data.text import label_of
from mixsieve.errors import Fault, InputError
from mixsieve.families import Family
from mixsieve.families.categorical import Categorical
from mixsieve.problem.cell_checks import complete_rows
from mixsieve.solvers.finite.driver import Description, Driver, require
from mixsieve.solvers.finite.model import (
    EMPTY,
    NOTHING,
    ComponentModel,
    DegenerateError,
    FiniteMixture,
)
from mixsieve.solvers.finite.principal import principal_axes

MAX_LEVELS = 100
IMAGINARY_ROWS = 1.0
_MAX_AXES = 20
_TYPICALITY_DRAWS = 4000
# Keeps every level possible in every class, so that EM can bring one back.
_LEAST_PROBABILITY = 1e-30


class Classes(ComponentModel):
    """`scales` (k, L) holds the probabilities of all columns' levels, side by side.

    `atoms` are those that are free: all but each column's first. `prior` (L,) are counts that
    each class starts with.
    """

    family, structure = Categorical.name, None

    def __init__(self, levels: Sequence[Sequence[str]], prior: Floats = NOTHING) -> None:
        self.levels, self.prior = levels, prior
        self.sizes = np.array([len(own) for own in levels])
        self.starts = self.sizes.cumsum() - self.sizes
        self.indicators = lru_cache(maxsize=4)(self._indicators)

    def mixture(self, masses: Floats, probabilities: Floats) -> FiniteMixture:
        return FiniteMixture(masses, np.delete(probabilities, self.starts, axis=1), probabilities)

    def by_column(self, probabilities: Floats) -> list[Floats]:
        return np.split(probabilities, self.starts[1:], axis=-1)

    def parameters(self, mixture: FiniteMixture) -> int:
        return mixture.atoms.size + len(mixture.masses) - 1

    def log_densities(self, rows: Data, mixture: FiniteMixture) -> Floats:
        # An extrapolated step may overshoot 0. The step after it is a proper mixture again.
        logs = np.log(np.maximum(np.abs(mixture.scales), _LEAST_PROBABILITY))
        return np.ascontiguousarray((self.indicators(rows) @ logs.T).T)

    def maximize(self, rows: Data, shares: Floats, previous: FiniteMixture | None) -> FiniteMixture:
        weighted = shares * rows.frequencies
        sizes = weighted.sum(axis=1)
        if not sizes.min() > 0:
            raise DegenerateError(EMPTY)
        counts = (self.indicators(rows).T @ weighted.T).T + self.prior
        # A start is a hard partition. Without an imaginary row, its zeros would stay for ever.
        counts += 0.5 / self.sizes.repeat(self.sizes) if previous is None else _LEAST_PROBABILITY
        totals = np.add.reduceat(counts, self.starts, axis=1).repeat(self.sizes, axis=1)
        return self.mixture(sizes / sizes.sum(), counts / totals)

    def draw(
        self, rows: Data, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Floats:
        """The indices of the levels. A cell that `rows` lack stays missing."""
        codes = self._codes(mixture, components, rng)
        return np.where(np.isnan(rows.value), np.nan, codes)

    def typicality(self, rows: Data, mixture: FiniteMixture) -> Floats:
        """The share of each class whose pattern is no likelier, among seeded draws."""
        own, shares = self.log_densities(rows, mixture), np.empty((len(mixture.masses), len(rows)))
        seen, patterns = np.unique(~np.isnan(rows.value), axis=0, return_inverse=True)
        for component, logs in enumerate(np.log(np.maximum(mixture.scales, _LEAST_PROBABILITY))):
            members = np.full(_TYPICALITY_DRAWS, component)
            cells = logs[self.starts + self._codes(mixture, members, np.random.default_rng(0))]
            for pattern, columns in enumerate(seen):
                alike = patterns == pattern
                below = np.sort(cells @ columns).searchsorted(own[component, alike] + 1e-9)
                shares[component, alike] = below / _TYPICALITY_DRAWS
        return shares

    def _codes(
        self, mixture: FiniteMixture, components: Indices, rng: np.random.Generator
    ) -> Indices:
        bounds = (own.cumsum(axis=1)[components, :-1] for own in self.by_column(mixture.scales))
        return np.column_stack([(rng.random((len(own), 1)) > own).sum(axis=1) for own in bounds])

    def _indicators(self, rows: Data) -> csr_array:
        """(n, L), with a 1 for each cell that is not missing. Levels are matched by label."""
        places = np.empty(rows.value.shape, np.intp)
        for column, known in enumerate(self.levels):
            labels, index = _labels(rows, column)
            codes = {label: code for code, label in enumerate(known)}
            places[:, column] = np.array([codes.get(label, -1) for label in labels] + [0])[index]
            if (unseen := places[:, column] < 0).any():
                raise _unknown_level(rows, column, unseen, labels[index[unseen.argmax()]], known)
        seen = ~np.isnan(rows.value)
        layout = (places + self.starts)[seen], np.append(0, seen.sum(axis=1).cumsum())
        return csr_array((np.ones(seen.sum()), *layout), shape=(len(rows), self.sizes.sum()))


class LatentClasses(Driver):
    has_centres = False

    def __init__(
        self, rows: Data, family: Family | None, structures: Sequence[str] | None, regularize: bool
    ) -> None:
        super().__init__(rows, family, structures, regularize)
        self.refuse_structures()
        labels, codes = zip(*(_labels(rows, j) for j in range(rows.dimension)), strict=True)
        for name, own in zip(rows.names(), labels, strict=True):
            if not 0 < len(own) <= MAX_LEVELS:
                detail = (
                    f"Column {name!r} has {len(own):,} levels, and categories take 1 to "
                    f"{MAX_LEVELS}. Leave it out, or group its values."
                )
                raise InputError("too_many_levels", detail, [Fault(detail, column=name)])
        # The rows are coded as the model draws them, so that simulated ones mean the same.
        cells = np.where(np.isnan(rows.value), np.nan, np.column_stack(codes))
        names, levels = {"value": rows.names()}, {"value": labels}
        self.rows = Data(cells, weight=rows.weight, names=names, levels=levels)
        self.model = model = Classes(labels)
        counts = model.indicators(self.rows).T @ rows.frequencies
        self._pooled = counts / np.add.reduceat(counts, model.starts).repeat(model.sizes)
        model.prior = self._pooled * (IMAGINARY_ROWS if regularize else 0.0)
        self.models = [model]

    @classmethod
    def serves(cls, family: Family | None, roles: Sequence[str]) -> bool:
        return isinstance(family, Categorical)

    @classmethod
    def screen(cls, data: Data, family: Family | None, missing: str) -> Mask | None:
        if missing == "keep":
            holes = np.isnan(data.value) & ~np.isnan(data.value).all(axis=1, keepdims=True)
            data, missing = data.replace(value=np.where(holes, 0, data.value)), "drop"
        return complete_rows(data, Categorical(), missing)

    def points(self, rows: Data) -> Floats:
        """The leading axes of the centred indicators, where a missing cell lies at the centre."""
        seen = (~np.isnan(rows.value)).repeat(self.model.sizes, axis=1)
        centred = self.model.indicators(rows).toarray() - self._pooled * seen
        weighted = centred * np.sqrt(rows.frequencies)[:, None]
        spectrum, axes = principal_axes(weighted, min(_MAX_AXES, centred.shape[1]))
        points: Floats = centred @ axes[spectrum >= 1e-9 * spectrum[0]].T
        return points

    def describe(self, model: ComponentModel, mixture: FiniteMixture) -> Mapping[str, Any]:
        tables = self.model.by_column(mixture.scales)
        named = zip(self.rows.names(), self.model.levels, tables, strict=True)
        return {
            "masses": mixture.masses,
            "atoms": np.column_stack([own.argmax(axis=1) for own in tables]).astype(float),
            "model": Categorical(),
            "probabilities": {
                name: dict(zip(levels, table.T, strict=True)) for name, levels, table in named
            },
        }

    @classmethod
    def check_saved(cls, saved: Description) -> None:
        tables = saved.probabilities or {}
        require(tables.keys() == set(saved.names), "probabilities", "lack a table for each column")
        for table in tables.values():
            shapes = {own.shape for own in table.values()}
            require(shapes == {saved.masses.shape}, "probabilities", "lack one for each component")
            cells = np.array(list(table.values()))
            is_proper = cells.min() >= 0 and np.abs(cells.sum(axis=0) - 1).max() < 1e-6
            require(is_proper, "probabilities", "do not sum to 1 in each column")

    @classmethod
    def restore(cls, saved: Description) -> tuple[ComponentModel, FiniteMixture]:
        tables = [(saved.probabilities or {})[name] for name in saved.names]
        model = Classes([list(table) for table in tables])
        cells = np.column_stack([own for table in tables for own in table.values()])
        return model, model.mixture(saved.masses, cells)

    def ceiling(self, budget: Budget) -> float | None:
        """No distribution of patterns is likelier than their own frequencies."""
        weights = self.rows.frequencies
        if np.isnan(self.rows.value).any():
            return None
        return float(weights @ np.log(weights / weights.sum()) + 1e-12 * weights.sum())


def _labels(rows: Data, column: int) -> tuple[tuple[str, ...], Indices]:
    """The labels that occur in a column, and each row's index; one past the end if missing."""
    distinct, index = np.unique(rows.value[:, column], return_inverse=True)
    levels, codes = rows.levels()[column], distinct[~np.isnan(distinct)].tolist()
    return tuple(levels[int(code)] if levels else label_of(code) or "" for code in codes), index


def _unknown_level(
    rows: Data, column: int, unseen: Mask, label: str, known: Sequence[str]
) -> InputError:
    row, name = int(rows.row_numbers[unseen][0]), rows.names()[column]
    complaint = f"the fit never saw the level {label!r:.60}"
    detail = (
        f"Row {row}, column {name!r}: {complaint}. It knows {list(known)!s:.200}. Correct the "
        'cell, or empty it and set missing to "keep".'
    )
    return InputError("unknown_level", detail, [Fault(complaint, row=row, column=name)])
