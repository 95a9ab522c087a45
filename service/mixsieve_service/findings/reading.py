"""What one kind of result has to say, before the parts that all findings share are added."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mixsieve.results.text import distinct_numbers
from mixsieve_service.common.wording import shorten
from mixsieve_service.schemas.findings import FindingCertificate, FindingRows, FindingTable

MOST_ROWS = 200
MOST_COORDINATES = 12
MEMBERSHIP = ("cluster", "cluster_probability")
# A name that ends in "_" stands for all columns that start with it.
POSTERIOR = ("posterior_mean", "posterior_sd", "posterior_quantile_", "posterior_above_")


Columns = list[tuple[str, Iterable[object]]]


class Setting(NamedTuple):
    """What a result does not say of itself: the `roles` of its columns, and the `request`.

    `rows` reads these columns of its rows table, if it has one.
    """

    roles: Mapping[str, Any]
    request: Mapping[str, Any]
    rows: Callable[[Sequence[str]], pl.DataFrame | None] = lambda _: None


class Figure(NamedTuple):
    """A number by which groups are compared."""

    value: float
    text: str


@dataclass
class Reading:
    headline: str
    statements: list[str] = field(default_factory=list)
    tables: list[FindingTable] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    rows: FindingRows = field(default_factory=lambda: FindingRows(columns=list(MEMBERSHIP)))
    certificate: FindingCertificate | None = None
    methods: list[str] = field(default_factory=list)
    plots: tuple[str, ...] = ("fit",)
    """Those that tell the answer. The others are for experts."""


def table(
    name: str,
    title: str,
    columns: Iterable[tuple[str, Iterable[object]]],
    *,
    most: int = MOST_ROWS,
    **more: Any,
) -> FindingTable:
    """From pairs of a heading and its cells."""
    headings, cells = zip(*columns, strict=True)
    rows = [list(map(str, row)) for row in zip(*cells, strict=True)]
    hidden = max(len(rows) - most, 0)
    return FindingTable(
        name=name, title=title, headings=list(headings), rows=rows[:most], hidden=hidden, **more
    )


def coordinates(names: Sequence[str], points: Any) -> Columns:
    """A column for each of the first coordinates of `points` (k, p)."""
    pairs = zip(names[:MOST_COORDINATES], np.transpose(points), strict=False)
    return [(shorten(name), distinct_numbers(column)) for name, column in pairs]
