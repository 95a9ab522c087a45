"""Parquet files. Read them only inside the sandbox."""

import polars as pl

from mixsieve_service.common.limits import Limits
from mixsieve_service.schemas.datasets import Reading
from mixsieve_service.tables.grid import BYTES_PER_CELL, Grid, check_shape, check_text_size
from mixsieve_service.tables.sandbox import cap_memory

PARQUET_MAGIC = b"PAR1"


def read_parquet(raw: bytes, limits: Limits) -> Grid:
    footer = pl.scan_parquet(raw)
    rows, width = footer.select(pl.len()).collect().item(), footer.collect_schema().len()
    check_shape(rows, width, limits)
    cap_memory(BYTES_PER_CELL * rows * width + len(raw), limits)
    frame = pl.read_parquet(raw)
    # Polars would take a name such as ^x$ for a pattern.
    columns = [_plain(cells.alias("")) for cells in frame]
    check_text_size(columns, limits)
    return Grid(frame.columns, columns, Reading(format="parquet"))


def _plain(cells: pl.Series) -> pl.Series:
    """Floats, integers or text. What has no form as text is shown by the name of its type."""
    if cells.dtype.is_float():
        return cells.cast(pl.Float64)
    if cells.dtype.is_integer():
        return cells
    try:
        return cells.cast(pl.String)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        if cells.dtype.is_temporal():
            return f"<{cells.dtype.base_type()} " + cells.to_physical().cast(pl.String) + ">"
        return pl.repeat(f"<{cells.dtype.base_type()}>", len(cells), eager=True)
