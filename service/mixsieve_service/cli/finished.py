"""A finished job's answers, the same whether it ran here or on a service."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import polars as pl

from mixsieve_service.client import Client
from mixsieve_service.execution.browsing import stretch
from mixsieve_service.execution.exports import export_rows
from mixsieve_service.findings import Outputs, Part, html_report
from mixsieve_service.schemas import Finding, Job, rows_format_of
from mixsieve_service.schemas.findings import FindingRows


@dataclass(frozen=True)
class Here:
    outputs: Outputs
    name: str | None

    @property
    def result(self) -> Mapping[str, Any]:
        return self.outputs.result

    def finding(self, part: Part) -> Finding:
        return self.outputs.finding(part)

    def leading_rows(self, part: Part, order: FindingRows, limit: int) -> pl.DataFrame:
        blocks = self.outputs.rows(part)
        return stretch(blocks, sort=order.sort, descending=order.descending, limit=limit)[0]

    def save_rows(self, part: Part, file: Path) -> None:
        pieces = export_rows(self.outputs.rows(part), rows_format_of(file))
        with file.open("wb") as target:
            target.writelines(pieces)

    def plot(self, name: str, image_format: Literal["svg", "png"], part: Part) -> bytes:
        return self.outputs.plot(name, image_format, part)

    def report(self, part: Part) -> bytes:
        return html_report(self.outputs, self.name, part).encode()


@dataclass(frozen=True)
class OnService:
    client: Client
    job: Job

    @property
    def result(self) -> Mapping[str, Any]:
        return self.job.result.to_dict() if self.job.result else {}

    def finding(self, part: Part) -> Finding:
        return self.client.finding(self.job, **part._asdict())

    def leading_rows(self, part: Part, order: FindingRows, limit: int) -> pl.DataFrame:
        query = {"sort": order.sort, "descending": order.descending, "limit": limit}
        return self.client.rows(self.job, **query, **part._asdict())

    def save_rows(self, part: Part, file: Path) -> None:
        self.client.save_rows(self.job, file, **part._asdict())

    def plot(self, name: str, image_format: Literal["svg", "png"], part: Part) -> bytes:
        return self.client.plot(self.job, name, image_format, **part._asdict())

    def report(self, part: Part) -> bytes:
        return self.client.report(self.job, **part._asdict())


Finished = Here | OnService
