"""NumPy's .npy files."""

import io
from contextlib import suppress
from tokenize import TokenError

import numpy as np
import polars as pl

from mixsieve_service.common.limits import Limits
from mixsieve_service.schemas.datasets import Reading
from mixsieve_service.tables.grid import Grid, check_shape, unreadable

NPY_MAGIC = b"\x93NUMPY"


def read_npy(raw: bytes, limits: Limits) -> Grid:
    try:
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    except (ValueError, TypeError, SyntaxError, TokenError, OverflowError, MemoryError):
        raise unreadable(
            "The .npy file is cut short or damaged, or holds Python objects, which are never "
            "unpickled. Save an array of floats."
        ) from None
    names = list(array.dtype.names or ())
    if array.ndim not in ((1,) if names else (1, 2)):
        raise unreadable(f"The array has the shape {array.shape}. Send (rows,) or (rows, columns).")
    check_shape(len(array), len(names) or np.atleast_2d(array.T).shape[0], limits)
    columns = [array[name] for name in names] or list(np.atleast_2d(array.T))
    return Grid(names or [""] * len(columns), list(map(_series, columns)), Reading(format="npy"))


def _series(column: np.ndarray) -> pl.Series:
    kind = column.dtype.kind
    if column.ndim == 1 and kind in "biuf":
        return pl.Series(values=column.astype({"f": "f8", "u": "u8"}.get(kind, "i8")))
    if column.ndim == 1 and kind == "U":
        with suppress(ValueError):
            # Decoding the bytes checks them, which NumPy's own conversion does not.
            column.astype(column.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
            return pl.Series(values=column.tolist(), dtype=pl.String)
    raise unreadable("The .npy file holds neither real numbers nor text. Save an array of floats.")
