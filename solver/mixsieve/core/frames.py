"""Rows tables as pandas frames. Nothing else needs pandas, so it is imported on demand."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from mixsieve.errors import bad_option


def as_frame(columns: Mapping[str, NDArray[Any]], index: Any = None) -> Any:
    """Integer columns hold −1 where a row has no value. In the frame that is missing."""
    import pandas as pd

    rows = len(next(iter(columns.values())))
    if index is not None and len(index) != rows:
        raise bad_option("index", f"The index has {len(index):,} labels for {rows:,} rows.")
    cells = {
        name: pd.arrays.IntegerArray(own, own < 0)
        if own.dtype.kind == "i" and (own < 0).any()
        else own
        for name, own in columns.items()
    }
    return pd.DataFrame(cells, index=index)
