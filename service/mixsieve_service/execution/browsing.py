"""A stretch of the rows table, in any order. Only what may be in that stretch is held."""

from collections.abc import Iterable

import polars as pl

from mixsieve.errors import bad_option
from mixsieve_service.common.wording import quoted, suggestion


def stretch(
    blocks: Iterable[pl.DataFrame],
    *,
    sort: str | None = None,
    descending: bool = False,
    offset: int = 0,
    limit: int | None = None,
) -> tuple[pl.DataFrame, int]:
    """The rows from `offset` on, and the number of all. Nulls come last, and ties in file order."""
    kept, total = [], 0
    for block in blocks:
        if sort is None:
            start = max(offset - total, 0)
            length = None if limit is None else max(offset + limit - total - start, 0)
            # A slice would keep its whole block alive.
            kept.append(block.clear() if length == 0 else block.slice(start, length))
        else:
            kept.append(block)
            if limit is not None and sum(map(len, kept)) > 2 * (offset + limit):
                kept = [_sorted(kept, sort, descending, offset + limit)]
        total += len(block)
    if sort is None:
        return pl.concat(kept), total
    end = total if limit is None else offset + limit
    return _sorted(kept, sort, descending, end).slice(offset), total


def _sorted(blocks: list[pl.DataFrame], name: str, descending: bool, most: int) -> pl.DataFrame:
    rows = pl.concat(blocks)
    if name not in rows.columns:
        detail = f"The rows table has no column {quoted(name)}. {suggestion(name, rows.columns)}"
        raise bad_option("sort", detail, "unknown_column")
    # Labels that are numbers go by their size, so that 2 comes before 10.
    keys = [rows[name].cast(pl.Float64, strict=False)] if rows[name].dtype == pl.String else []
    keys += [rows[name], rows["row"]]
    directions = [*[descending] * (len(keys) - 1), False]
    return rows.lazy().sort(keys, descending=directions, nulls_last=True).head(most).collect()
