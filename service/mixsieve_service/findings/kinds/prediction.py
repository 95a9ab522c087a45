"""Where new rows fall under an earlier fit."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from mixsieve_service.common.wording import counted
from mixsieve_service.findings.kinds.modes import LISTED_GROUPS
from mixsieve_service.findings.phrases import amount, number, percent, series
from mixsieve_service.findings.reading import (
    MEMBERSHIP,
    POSTERIOR,
    Figure,
    Reading,
    Setting,
    table,
)
from mixsieve_service.schemas.findings import FindingRows

_RARE = 0.01
_CALLED = 0.05
_SURE = 0.8


def read(result: Mapping[str, Any], setting: Setting) -> Reading:
    n, loglik = result["n"], result["loglik"]
    reading = Reading(
        f"{amount(n, 'new row')} scored",
        rows=FindingRows(columns=[*MEMBERSHIP, "typicality", "fitted", *POSTERIOR, "lfsr"]),
        methods=[
            "New rows were scored by Bayes's rule under an earlier fit, which was kept fixed."
        ],
    )
    rows = setting.rows([*MEMBERSHIP, "typicality", "lfsr", "posterior_mean"])
    if rows is not None and (rows := rows.drop_nulls("cluster")).height:
        (_add_calls if "lfsr" in rows.columns else _add_clusters)(reading, rows)
    if loglik is None:
        reading.statements.append("Some rows cannot come from the fitted mixture at all.")
    elif n:
        reading.figures["log-likelihood per row"] = Figure(loglik / n, number(loglik / n))
        reading.statements.append(f"Log-likelihood {loglik:.4f}, or {number(loglik / n)} per row.")
    if "weight" in setting.roles:
        reading.statements.append("Counts by cluster or call are of lines, whatever their weight.")
    return reading


def _add_calls(reading: Reading, rows: pl.DataFrame) -> None:
    called = int((rows["lfsr"] < _CALLED).sum())
    reading.headline += f": {called:,} with a false sign rate under {_CALLED:.0%}"
    reading.rows = FindingRows(columns=[*POSTERIOR, "lfsr", "svalue"], sort="lfsr")


def _add_clusters(reading: Reading, rows: pl.DataFrame) -> None:
    sizes = rows["cluster"].value_counts().sort("cluster").rows()
    counts = series([f"{size:,} in cluster {at}" for at, size in sizes])
    is_few = len(sizes) <= LISTED_GROUPS
    reading.headline += f": {counts}" if is_few else f", in {len(sizes):,} clusters"
    # Rows from the fitted mixture would hold such a one in a hundred tables.
    if "typicality" in rows.columns and (far := (rows["typicality"] < _RARE / rows.height).sum()):
        reading.headline += f"; of those, {counted(int(far), 'row')} too far out to fit any"
    # Under a fit to rates or studies, one cluster is the rule, and the rows differ within it.
    if len(sizes) == 1 and "typicality" not in rows.columns and "posterior_mean" in rows.columns:
        means = rows["posterior_mean"].to_numpy()
        low, high = (number(end, float(means.std())) for end in (means.min(), means.max()))
        reading.headline += f", with posterior means from {low} to {high}" if low != high else ""
        reading.rows.sort, reading.rows.descending = "posterior_mean", True
    columns = [
        ("Cluster", [at for at, _ in sizes]),
        ("Rows", [f"{size:,}" for _, size in sizes]),
        ("Share", [percent(size / rows.height) for _, size in sizes]),
    ]
    reading.tables.append(table("clusters", "The new rows by cluster", columns))
    if unsure := int((rows["cluster_probability"] < _SURE).sum()):
        reading.statements.append(
            f"For {counted(unsure, 'row')}, no cluster has a probability of {_SURE:.0%}."
        )
    if "typicality" in rows.columns and (rare := int((rows["typicality"] < _RARE).sum())):
        reading.statements.append(
            f"The typicality is under {_RARE:.0%} for {counted(rare, 'row')}, where chance would "
            f"give about {amount(round(_RARE * rows.height, 1))}. Those beyond chance may belong "
            "to no cluster."
        )
        reading.rows.sort = "typicality"
