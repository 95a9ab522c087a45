"""Points that may group thousands, as in 69.241, in a table that has no decimal comma."""

from dataclasses import dataclass

import polars as pl

from mixsieve_service.common.wording import quoted

_GROUPED = r"^\s*[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+\s*$"
_GROUPED_TWICE = r"\..*\."
_DECIMAL_POINT = r"^\s*[+−-]?[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?\s*$"
_SAMPLE_ROWS = 1_000


@dataclass(frozen=True)
class Points:
    """The `columns` in which every point could group thousands, and the evidence that they do."""

    columns: list[int]
    proved: bool = False
    likely: bool = False


def survey_points(columns: dict[int, pl.Series]) -> Points:
    """`columns` hold numbers as text. One cell such as 0.5 or 12.34 settles it for them all."""
    if not columns:
        return Points([])
    # Most tables are settled by their first rows, or have no point at all.
    for rows in (slice(_SAMPLE_ROWS), slice(None)):
        cells = pl.concat([own[rows] for own in columns.values()])
        pointed = cells.filter(cells.str.contains(".", literal=True))
        if pointed.filter(~pointed.str.contains(_GROUPED)).str.contains(_DECIMAL_POINT).any():
            return Points([])
    if pointed.is_empty():
        return Points([])
    grouped = [index for index, own in columns.items() if own.str.contains(_GROUPED).any()]
    proved = (pointed.str.contains(_GROUPED) & pointed.str.contains(_GROUPED_TWICE)).any()
    likely = any(_has_bare_hundreds(columns[index]) for index in grouped)
    return Points(grouped, bool(proved), likely)


def points_may_group(cells: pl.Series) -> str:
    example = cells.filter(cells.str.contains(_GROUPED))[0]
    return (
        f"The point in {quoted(example)} may group thousands. "
        'If it does, set `decimal` to ","; if it marks decimals, to ".".'
    )


def _has_bare_hundreds(cells: pl.Series) -> bool:
    """A program that writes three decimals writes 19.000, never 19. But a code or a cap is bare."""
    bare = cells.cast(pl.Int64, strict=False).drop_nulls().unique()
    return bare.is_between(1, 998).sum() >= 3 or bool(bare.is_between(101, 998).any())
