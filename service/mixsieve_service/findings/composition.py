"""Puts a finding together: its kind's reading, and the parts that all kinds share."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from mixsieve import Clustering, Fit, Path
from mixsieve_service.findings.glossary import captioned, terms_in
from mixsieve_service.findings.kinds import clustering, fit, groups, path, prediction
from mixsieve_service.findings.reading import Reading, Setting
from mixsieve_service.schemas.findings import Finding, FindingRows, Standing

Result = Mapping[str, Any]

_LABELS = ("row", "id", "group")
# The warnings that come with rows whose status is not `ok`.
_NOT_ALL_OK = {"rows_dropped", "impossible_rows", "groups_failed"}
_MOST_COLUMNS = 14
_SOURCE = "Pilla, Bartolucci and Lindsay, Model Building for Semiparametric Mixtures"


def loaded(result: Result) -> Fit | Path | Clustering | None:
    """The library's object for one group's result. A prediction has none."""
    if "levels" in result:
        return Path.from_dict(result)
    if "atoms" in result:
        return (Clustering if "comparison" in result else Fit).from_dict(result)
    return None


def finding_of(
    result: Result,
    level: int | None,
    setting: Setting,
    plots: Sequence[str],
    row_columns: Sequence[str] | None,
) -> Finding:
    reading = _reading(result, level, setting)
    warnings = _warnings(result, level)
    pictures = captioned(plots, reading.plots)
    codes = _codes(result, level)
    labels = (*_LABELS, "status") if codes & _NOT_ALL_OK else _LABELS
    rows = None if row_columns is None else _among(labels, reading.rows, row_columns)
    words = [
        reading.headline,
        *reading.statements,
        *warnings,
        *(text for own in reading.tables for text in (own.title, own.note or "", *own.headings)),
        *(own.caption for own in pictures),
        *(name.replace("_", " ") for name in (rows.columns if rows else ())),
    ]
    software = f"The analysis used mixsieve {result['version']}, which builds on {_SOURCE}."
    return Finding(
        headline=reading.headline,
        standing=_standing(result, codes),
        statements=reading.statements,
        warnings=warnings,
        tables=reading.tables,
        plots=pictures,
        rows=rows,
        certificate=reading.certificate,
        terms=terms_in("\n".join(words)),
        methods=" ".join([*reading.methods, software]),
    )


def _reading(result: Result, level: int | None, setting: Setting) -> Reading:
    if "groups" in result:
        # Rows are not read for each of perhaps thousands of groups.
        read_one = partial(_reading, level=None, setting=Setting(setting.roles, setting.request))
        return groups.read(result["groups"], setting.roles["group"], read_one)
    match fitted := loaded(result):
        case Path():
            return path.read(fitted, fitted.selected if level is None else level, setting)
        case Clustering():
            return clustering.read(fitted, setting)
        case Fit():
            return fit.read(fitted, setting)
    return prediction.read(result, setting)


def _notices(result: Result, level: int | None) -> list[Mapping[str, str]]:
    if "levels" not in result:
        return list(result["warnings"])
    shown = result["levels"][result["selected"] if level is None else level]
    return [*result["warnings"], *shown["warnings"]]


def _warnings(result: Result, level: int | None) -> list[str]:
    # The headline and a table of their own tell of failed groups.
    own = [each["message"] for each in _notices(result, level) if each["code"] != "groups_failed"]
    return list(dict.fromkeys([*own, *groups.warnings_of(result.get("groups", ()))]))


def _codes(result: Result, level: int | None) -> set[str]:
    """Of all warnings, the groups' own included."""
    parts = (entry["result"] for entry in result.get("groups", ()) if entry["result"])
    own = {each["code"] for each in _notices(result, level)}
    return own.union(*(_codes(part, None) for part in parts))


def _standing(result: Result, codes: set[str]) -> Standing:
    if "groups" in result and not any(entry["result"] for entry in result["groups"]):
        return "failed"
    # Most files have columns to spare, and that casts no doubt on the answer.
    return "caution" if codes - {"unused_columns"} else "sound"


def _among(labels: Sequence[str], advice: FindingRows, present: Sequence[str]) -> FindingRows:
    """The advised columns that the rows table has."""
    columns = [
        name
        for wanted in (*labels, *advice.columns)
        for name in present
        if name == wanted or (wanted.endswith("_") and name.startswith(wanted))
    ]
    sort = advice.sort if advice.sort in present else None
    shown = list(dict.fromkeys(columns))[:_MOST_COLUMNS]
    shown += [sort] if sort and sort not in shown else []
    return FindingRows(columns=shown, sort=sort, descending=advice.descending)
