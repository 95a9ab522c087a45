"""What one plot is drawn from: a result, its summary, and the chosen column and level."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixsieve import Data, Fit, Path
from mixsieve.core.arrays import Indices
from mixsieve.errors import bad_option
from mixsieve.posterior.projections import Projection
from mixsieve_service.common.wording import name_key, quoted, suggestion
from mixsieve_service.plots.lettering import number
from mixsieve_service.plots.summary import Summary


class Scene:
    """`fit` is the one to show: of a path, that at `level`. `column` is an index, or None."""

    def __init__(
        self, fitted: Fit | Path, summary: Summary, column: str | None, level: int | None
    ) -> None:
        self.summary = summary
        self.selection = fitted.selection
        self.path = fitted if isinstance(fitted, Path) else None
        self.level = self._level(level)
        fit = fitted.levels[self.level] if isinstance(fitted, Path) else fitted
        # The summary's rows are in the fit's units already.
        self.fit, self._transform = replace(fit, transform=None), fit.transform
        self.column = None if column is None else self._column(column)

    @property
    def rows(self) -> Data:
        rows = self.summary.rows
        if self._transform is None:
            return rows
        names = [f"{self._transform}({name})" for name in rows.names()]
        return rows.renamed(names)

    @property
    def shows_plane(self) -> bool:
        return self.column is None and self.rows.dimension > 1 and self.atoms_are_like_rows

    @property
    def line(self) -> Projection:
        """The chosen column, the only one, or else the leading principal axis."""
        if self.shows_plane:
            return Projection.principal(self.rows, 1)
        return Projection.onto(self.rows.names(), self.column or 0)

    @property
    def atoms_are_like_rows(self) -> bool:
        return self.fit.space.dimension == self.rows.dimension

    @property
    def atom_line(self) -> Projection:
        """`line`, or the first coordinate of atoms that have a space of their own."""
        return self.line if self.atoms_are_like_rows else Projection.onto(self.fit.space.names, 0)

    @property
    def estimate_name(self) -> str:
        """What a row estimates along `line`: for a count, such as "deaths / population"."""
        return " / ".join([*self.atom_line.labels, *self._divisors])

    @property
    def value_name(self) -> str:
        """The same, of the first value column."""
        return " / ".join([self.fit.names[0], *self._divisors])

    @property
    def _divisors(self) -> list[str]:
        present = dict(self.rows.roles())
        return [self.rows.names(role)[0] for role in ("exposure", "trials") if role in present]

    @property
    def atom_label(self) -> str:
        if self.shows_plane or not self.atoms_are_like_rows:
            return self.estimate_name
        return f"{self.estimate_name} (component {self.fit.model.atom_name})"

    @property
    def cluster_of_atom(self) -> Indices:
        """(k,)"""
        labels = np.arange(self.fit.n_components)
        for label, cluster in enumerate(self.fit.clusters):
            labels[list(cluster.atoms)] = label
        return labels

    @property
    def cluster_of_row(self) -> Indices:
        """(n,) for `rows`."""
        if len(self.fit.clusters) < 2:
            return np.zeros(len(self.rows), np.intp)
        return self.fit.predict(self.summary.rows, prior="fitted", threads=1)["cluster"]

    @property
    def cluster_sizes(self) -> list[str]:
        return [f"{number(100 * own.mass, 2)}%" for own in self.fit.clusters]

    def refuse_column(self, plot: str) -> None:
        if self.column is not None:
            raise bad_option("column", f"The {plot} plot has no column on its axes. Remove column.")

    def _level(self, level: int | None) -> int:
        if level is None:
            return 0 if self.path is None else self.path.selected
        if self.path is None:
            raise bad_option("level", "Only a path has levels. Remove level.")
        if not 0 <= level < len(self.path.levels):
            raise bad_option("level", f"Give a level from 0 to {len(self.path.levels) - 1}.")
        return level

    def _column(self, name: str) -> int:
        if self.fit.space.is_finite:
            raise bad_option("column", "These columns are the atoms, not axes. Remove column.")
        return column_named(name, self.fit.names)


def column_named(name: str, names: Sequence[str]) -> int:
    alike = [name] if name in names else [n for n in names if name_key(n) == name_key(name)]
    if len(alike) != 1:
        detail = f"{quoted(name)} is not a value column. {suggestion(name, names)}"
        raise bad_option("column", detail, "unknown_column")
    return names.index(alike[0])
