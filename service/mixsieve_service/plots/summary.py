"""What is kept of a job's rows so that it can be plotted after its data set is gone."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from mixsieve import Data, Fit, InputError
from mixsieve.core.arrays import Floats, Mask
from mixsieve.data.merging import distinct_rows
from mixsieve.data.sampling import representatives
from mixsieve.data.units import bare
from mixsieve_service.plots.histograms import (
    Histogram,
    PlaneHistogram,
    column_histogram,
    plane_histogram,
)
from mixsieve_service.plots.intervals import Intervals, intervals_of, row_names
from mixsieve_service.plots.probes import Probes, probe

VERSION = 1
# Numbers kept of the rows: all of them up to the first limit, else a sample within the second.
MAX_CELLS = 40_000
_SAMPLE_CELLS = 20_000
_SAMPLE_ROWS = 4_000


@dataclass(frozen=True)
class Summary:
    """All the `rows`; or a sample of them, and `tallies` that were computed from all of them."""

    rows: Data
    row_count: int
    tallies: dict[str, Floats] = field(default_factory=dict)
    names: Sequence[str] = ()
    """Of the rows or units, if they are few."""

    @property
    def is_complete(self) -> bool:
        return not self.tallies

    def histogram(self, fit: Fit, column: int) -> Histogram:
        if self.is_complete:
            return column_histogram(fit, self.rows, self.rows, column)
        return Histogram(*self._tally(f"column{column}", Histogram._fields))

    def plane_histogram(self, fit: Fit) -> PlaneHistogram:
        if self.is_complete:
            return plane_histogram(fit, self.rows, self.rows)
        return PlaneHistogram(*self._tally("plane", PlaneHistogram._fields))

    def probes(self, fit: Fit) -> Probes:
        """If the rows are not complete, these are for the fit that was summarized."""
        if self.is_complete:
            return probe(fit, self.rows, self.rows, threads=1)
        return Probes(*self._tally("gradient", Probes._fields))

    def intervals(self, fit: Fit) -> Intervals:
        if self.is_complete or not fit.units:
            return intervals_of(fit, self.rows)
        return Intervals(*self._tally("intervals", Intervals._fields))

    def to_bytes(self) -> bytes:
        roles = dict(self.rows.roles())
        names = {role: self.rows.names(role) for role in roles}
        levels = {role: self.rows.levels(role) for role in ("covariate", "slope") if role in roles}
        header = json.dumps(
            {"version": VERSION, "row_count": self.row_count, "names": names, "levels": levels}
            | {"row_names": self.names}
        )
        arrays: dict[str, Any] = roles | self.tallies | {"header": np.array(header.encode())}
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop("header").item())
        if header["version"] != VERSION:
            detail = "This job's plots were stored by another release. Run the job again."
            raise InputError("unsupported_version", detail)
        roles = {role: arrays.pop(role) for role in header["names"]}
        if "lower" in roles:
            del roles["value"]
        rows = Data(**roles, names=header["names"], levels=header.get("levels"))
        return cls(rows, header["row_count"], arrays, header.get("row_names", ()))

    def _tally(self, name: str, parts: tuple[str, ...]) -> list[Floats]:
        return [self.tallies[f"{name}.{part}"] for part in parts]


def summary_of(
    fit: Fit, data: Data, threads: int | None, ids: Sequence[str | None] | None = None
) -> Summary:
    rows = _fitted_rows(data if fit.is_wrapped else bare(data), fit.model.blank_rows(data))
    row_count, width = len(rows), sum(cells.shape[1] for _, cells in rows.roles())
    names = row_names(rows, ids)
    if len(rows) * width > MAX_CELLS and fit.model.discrete:
        rows = distinct_rows(rows)
    if len(rows) * width <= MAX_CELLS:
        return Summary(rows, row_count, names=names)
    sample = representatives(rows, int(np.clip(_SAMPLE_CELLS // width, 2, _SAMPLE_ROWS)))
    # The sample's weights are no longer those of units.
    sample = sample.replace(unit=None)
    tallies: dict[str, Histogram | PlaneHistogram | Probes | Intervals] = {}
    if not (fit.space.is_finite or fit.is_wrapped):
        sample = _with_extremes(sample, rows)
        for column in range(rows.dimension):
            tallies[f"column{column}"] = column_histogram(fit, sample, rows, column)
        if rows.dimension > 1:
            tallies["plane"] = plane_histogram(fit, sample, rows)
    if fit.units and fit.heterogeneity:
        tallies["intervals"] = intervals_of(fit, rows)
    tallies["gradient"] = probe(fit, sample, rows, threads)
    arrays = {
        f"{name}.{part}": array
        for name, tally in tallies.items()
        for part, array in tally._asdict().items()
    }
    return Summary(sample, row_count, arrays)


def _fitted_rows(data: Data, blank: Mask | None) -> Data:
    """Without the rows that have a missing cell or no weight, or are `blank`."""
    left_out = [np.isnan(cells).any(axis=1) for _, cells in data.roles() if np.isnan(cells.sum())]
    if blank is not None:
        left_out.append(blank)
    if data.weight is not None and not data.weight.all():
        left_out.append(data.weight == 0)
    return data.take(~np.any(left_out, axis=0)) if left_out else data


def _with_extremes(sample: Data, rows: Data) -> Data:
    """Adds the rows with each column's least and greatest value, so that axes cover all rows."""
    ends = [pick(column) for column in rows.value.T for pick in (np.argmin, np.argmax)]
    extremes = rows.take(np.unique(ends))
    joined: dict[str, Any] = {
        role: np.concatenate([getattr(sample, role), getattr(extremes, role)])
        for role, _ in rows.roles()
    }
    joined["weight"] = np.concatenate([sample.frequencies, extremes.frequencies])
    return Data(**joined, names={role: rows.names(role) for role, _ in rows.roles()})
