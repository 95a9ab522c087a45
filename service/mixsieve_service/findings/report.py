"""The whole answer as one HTML file, which loads nothing and runs nothing."""

import json
from base64 import b64encode
from functools import cache
from typing import NamedTuple

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from mixsieve.errors import InputError
from mixsieve_service.execution.browsing import stretch
from mixsieve_service.findings.outputs import WHOLE, Outputs, Part
from mixsieve_service.findings.reading import table
from mixsieve_service.schemas.findings import Finding, FindingPlot, FindingRows, FindingTable

_ROWS = 50
_GROUPS = 12
# A webhook's address and secret must not travel with a file that is passed around.
_NOT_SHOWN = ("data", "webhook", "fit", "start")


class Picture(NamedTuple):
    plot: FindingPlot
    address: str


class GroupSection(NamedTuple):
    name: str
    finding: Finding
    pictures: list[Picture]


def html_report(outputs: Outputs, name: str | None, part: Part = WHOLE) -> str:
    finding = outputs.finding(part)
    entries = outputs.result.get("groups", ()) if part.group is None else ()
    fitted = [entry["group"] for entry in entries if entry["result"]]
    rows = None
    if advice := finding.rows:
        blocks = outputs.rows(part)
        first, total = stretch(blocks, sort=advice.sort, descending=advice.descending, limit=_ROWS)
        rows = rows_table(first, total, advice)
    request = {field: own for field, own in outputs.request.items() if field not in _NOT_SHOWN}
    return _template().render(
        name=name,
        group=part.group,
        finding=finding,
        pictures=_pictures(outputs, part, finding.plots),
        rows=rows,
        groups=[_section(outputs, group) for group in fitted[:_GROUPS]],
        hidden_groups=max(len(fitted) - _GROUPS, 0),
        request=request and json.dumps(request, indent=2, ensure_ascii=False),
    )


def rows_table(rows: pl.DataFrame, total: int | None, advice: FindingRows) -> FindingTable:
    """The first `rows` of so many, in the advised order."""
    names = advice.columns
    order = f" by {'falling ' if advice.descending else ''}{advice.sort}" if advice.sort else ""
    share = "" if total is None else f" of {total:,}"
    return table(
        "rows",
        f"The rows{order}" if len(rows) == total else f"The first {len(rows)}{share} rows{order}",
        [(name, map(_cell, rows[name])) for name in names],
        text_columns=sum(name in ("row", "id", "group", "status") for name in names),
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    return "" if value is None else str(value)


def _section(outputs: Outputs, group: str) -> GroupSection:
    finding = outputs.finding(Part(group))
    return GroupSection(group, finding, _pictures(outputs, Part(group), finding.plots[:1]))


def _pictures(outputs: Outputs, part: Part, plots: list[FindingPlot]) -> list[Picture]:
    pictures = []
    for plot in plots:
        try:
            image = outputs.plot(plot.name, "svg", part)
        except InputError:  # The gradient of a large table is kept for one level only.
            continue
        pictures.append(Picture(plot, f"data:image/svg+xml;base64,{b64encode(image).decode()}"))
    return pictures


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")
