"""The fitted columns of a path or a grouped job, kept beside its rows table.

A job has too many levels or groups to score and plot them all in advance.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import orjson
import polars as pl

from mixsieve import Data, Fit
from mixsieve.data.roles import LABEL_ROLES
from mixsieve_service.execution.inputs import Inputs
from mixsieve_service.execution.rows import row_blocks
from mixsieve_service.schemas import JobRequest
from mixsieve_service.schemas.options import PosteriorColumns


@dataclass(frozen=True)
class Source:
    """`scoring` holds the keywords of `predict` with which the rows table was made."""

    data: Data
    labels: dict[str, pl.Series]
    scoring: dict[str, Any]

    def of_group(self, name: str) -> Self:
        rows = (self.labels["group"] == name).arg_true().to_numpy().astype(np.intp)
        labels = {role: text.gather(rows) for role, text in self.labels.items()}
        return replace(self, data=self.data.take(rows), labels=labels)

    def scored(self, fit: Fit) -> pl.DataFrame:
        """The rows table under this fit."""
        columns = fit.predict(self.data, threads=1, **self.scoring).columns
        rows = pl.concat(map(pl.read_ipc_stream, row_blocks(self.labels, columns)))
        return rows.with_columns(row=pl.Series(self.data.row_numbers, dtype=pl.UInt32))

    def to_bytes(self) -> bytes:
        roles = dict(self.data.roles())
        header = {
            "names": {role: self.data.names(role) for role in roles},
            "levels": {role: self.data.levels(role) for role in roles},
            "scoring": self.scoring,
        }
        cells = pl.DataFrame(roles | self.labels).write_ipc_stream(None, compression="lz4")
        return orjson.dumps(header, option=orjson.OPT_APPEND_NEWLINE) + cells.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        line, _, cells = stored.partition(b"\n")
        header, frame = orjson.loads(line), pl.read_ipc_stream(cells)
        roles: dict[str, Any] = {role: frame[role].to_numpy() for role in header["names"]}
        if roles.keys() & {"lower", "upper"}:
            del roles["value"]
        levels = {
            role: [each and tuple(each) for each in own] for role, own in header["levels"].items()
        }
        labels = {role: frame[role] for role in LABEL_ROLES if role in frame.columns}
        return cls(Data(**roles, names=header["names"], levels=levels), labels, header["scoring"])


def kept_source(request: JobRequest, inputs: Inputs) -> bytes | None:
    if request.kind == "predict" or not (request.kind == "path" or "group" in inputs.labels):
        return None
    asked = request.posterior
    extras = asked if isinstance(asked, PosteriorColumns) else PosteriorColumns()
    scoring = extras.model_dump() | {"missing": request.missing}
    return Source(inputs.data, inputs.labels, scoring).to_bytes()
