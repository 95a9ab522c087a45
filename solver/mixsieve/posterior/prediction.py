"""Scores rows under a fit: checks them, works through them in blocks, and marks the rest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from mixsieve.core.arrays import Indices, Mask
from mixsieve.core.blocks import each, working
from mixsieve.core.budget import Budget, Progress
from mixsieve.core.frames import as_frame
from mixsieve.core.validation import one_of, whole_number
from mixsieve.data import Data
from mixsieve.data.merging import weighted_rows
from mixsieve.data.units import grouping
from mixsieve.errors import Notice, bad_option
from mixsieve.posterior.columns import Columns, Scorer
from mixsieve.posterior.evaluation import scoring_blocks
from mixsieve.posterior.mixture import Mixture
from mixsieve.problem.cell_checks import complete_rows
from mixsieve.problem.option_table import Missing

STATUSES = ("ok", "dropped", "impossible")
_OK, _DROPPED, _IMPOSSIBLE = range(len(STATUSES))


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """The rows table: `columns` of (n,) arrays, in the order of the rows.

    `status` indexes `STATUSES`. Where it is not "ok", the other columns hold NaN or −1.
    `loglik` and `n` are those of the rows that were not dropped; an impossible one makes
    `loglik` −∞, unless its weight is zero.
    """

    loglik: float
    n: float
    columns: Columns
    warnings: tuple[Notice, ...] = ()
    index: Any = None
    """That of the pandas object which was scored."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self["status"])

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """The rows as dictionaries, which `pandas.DataFrame` takes. `to_frame` is much faster."""
        columns = {name: own.tolist() for name, own in self._spelt_out().items()}
        for cells in zip(*columns.values(), strict=True):
            row = dict(zip(columns, cells, strict=True))
            yield row if row["status"] == "ok" else dict.fromkeys(row) | {"status": row["status"]}

    def __repr__(self) -> str:
        return (
            f"Prediction({len(self):,} rows, loglik {self.loglik:.4f}; {', '.join(self.columns)})"
        )

    def to_frame(self) -> Any:
        """A pandas frame with the index of the scored rows, `status` as text, and no −1."""
        return as_frame(self._spelt_out(), self.index)

    def _spelt_out(self) -> Columns:
        return self.columns | {"status": np.array(STATUSES, object)[self["status"]]}

    def to_dict(self) -> dict[str, Any]:
        """All but the columns as strict JSON, in the form that the service returns."""
        loglik = self.loglik if np.isfinite(self.loglik) else None
        return {"loglik": loglik, "n": self.n, "warnings": [*map(asdict, self.warnings)]}


def screen(fit: Mixture, data: Data, missing: Missing = "refuse") -> Mask | None:
    """Refuse what a fit would, and rows of another kind. Returns what `complete_rows` does."""
    one_of("missing", missing, get_args(Missing))
    check_names(fit.names, data)
    with np.errstate(all="ignore"):
        complete = complete_rows(data, fit.model, missing)
        rows = weighted_rows(data if complete is None else data.take(complete))
        rows = fit.conditioned(rows)
        if rows.se is None:
            # A model that is nothing but the rows' errors says so here.
            fit.model.kernel(rows.take(slice(1)))
        fit.model.resolve(rows)
    return complete


def check_names(names: tuple[str, ...], data: Data) -> None:
    """Refuse value columns that cannot be those of a fit to `names`."""
    if data.dimension != len(names):
        detail = (
            f"The fit is for {len(names)} value column(s) ({', '.join(names[:10]):.200}), "
            f"and these rows have {data.dimension}. Give the same columns."
        )
        raise bad_option("columns.value", detail, "bad_shape")
    if data.names() != names and sorted(data.names()) == sorted(names):
        detail = f"Give the value columns in the fit's order: {', '.join(names):.200}."
        raise bad_option("columns.value", detail)


def predict(
    score: Scorer,
    data: Data,
    missing: Missing,
    threads: int | None,
    progress: Callable[[Progress], None] | None,
) -> Prediction:
    score.prepare_for(len(data))
    blocks_of = partial(scoring_blocks, score.fit, width=score.width)
    return tabulate(score, blocks_of, data, screen(score.fit, data, missing), threads, progress)


def tabulate(
    score: Callable[[Data], Columns],
    blocks_of: Callable[[Data], Sequence[slice | Indices]],
    data: Data,
    complete: Mask | None,
    threads: int | None,
    progress: Callable[[Progress], None] | None,
) -> Prediction:
    """`score` the `complete` rows block by block, and mark the rest."""
    if threads is not None:
        whole_number("threads", threads, 1)
    rows = data if complete is None else data.take(complete)
    places = None if complete is None else np.flatnonzero(complete)
    blocks = blocks_of(rows)
    budget, done = Budget(progress=progress and (lambda _: progress(_scoring(done, rows)))), 0
    columns: Columns = {"status": np.full(len(data), _DROPPED, np.uint8)}
    with working(threads if len(blocks) > 1 else 1, budget.pulse):
        scored = each(lambda block: score(rows.take(block)), blocks)
        for block, own in zip(blocks, scored, strict=True):
            _store(columns, block if places is None else places[block], own)
            done += len(own["log_density"])
    loglik = _total(data, columns)
    _blank(columns)
    warnings = tuple(_row_warnings(data, columns))
    return Prediction(loglik, float(rows.frequencies.sum()), columns, warnings, data.index)


def _scoring(done: int, rows: Data) -> Progress:
    return Progress("rows", done, len(rows))


def _store(columns: Columns, places: slice | NDArray[np.intp], block: Columns) -> None:
    columns["status"][places] = np.where(block["log_density"] > -np.inf, _OK, _IMPOSSIBLE)
    for name, values in block.items():
        if name not in columns:
            columns[name] = np.empty(len(columns["status"]), values.dtype)
        columns[name][places] = values


def _total(data: Data, columns: Columns) -> float:
    counted = (columns["status"] != _DROPPED) & (data.frequencies > 0)
    if data.unit is not None:
        # A unit's density stands in each of its rows.
        rows = np.flatnonzero(counted)
        counted = np.isin(np.arange(len(data)), rows[grouping(data.take(rows)).first])
    return float((data.frequencies[counted] * columns["log_density"][counted]).sum())


def _blank(columns: Columns) -> None:
    if (rows := np.flatnonzero(columns["status"])).size:
        for name in columns.keys() - {"status"}:
            columns[name][rows] = np.nan if columns[name].dtype.kind == "f" else -1


def _row_warnings(data: Data, columns: Columns) -> Iterator[Notice]:
    if not columns["status"].any():
        return
    for status, code, what in (
        (_DROPPED, "rows_dropped", "with a missing cell were left out"),
        (_IMPOSSIBLE, "impossible_rows", "cannot come from any atom, and have no posterior"),
    ):
        if (rows := data.row_numbers[columns["status"] == status]).size:
            yield Notice(code, f"{len(rows):,} row(s) {what}; the first is row {rows[0]}.")
