"""NumPy's .npy files."""

import io
import math
from tokenize import TokenError

import numpy as np
import polars as pl

from mixsieve_service.common.limits import Limits
from mixsieve_service.schemas.datasets import Reading
from mixsieve_service.tables.grid import Grid, check_shape, unreadable

NPY_MAGIC = b"\x93NUMPY"


def read_npy(raw: bytes, limits: Limits) -> Grid:
    stream = io.BytesIO(raw)
    try:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, by_columns, dtype = np.lib.format.read_array_header_2_0(stream)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise unreadable("The .npy file has a damaged header. Save it again.") from None
    kinds = [dtype[name].kind for name in dtype.names] if dtype.names else [dtype.kind]
    if not set(kinds) <= set("biufU"):
        raise unreadable(
            "The .npy file holds Python objects, which are never unpickled, or other values that "
            "are neither real numbers nor text. Save an array of floats."
        )
    if len(shape) not in ((1,) if dtype.names else (1, 2)) or min(shape) < 0:
        raise unreadable(f"The array has the shape {shape}. Send (rows,) or (rows, columns).")
    check_shape(shape[0], len(kinds) * math.prod(shape[1:]), limits)
    try:
        flat = np.frombuffer(raw, dtype, math.prod(shape), stream.tell())
        array = flat.reshape(shape, order="F" if by_columns else "C")
        if dtype.names:
            columns = [array[name] for name in dtype.names]
        else:
            columns = list(array.T) if array.ndim == 2 else [array]
        series = list(map(_series, columns))
    except ValueError:
        raise unreadable("The .npy file is cut short or damaged. Save it again.") from None
    return Grid(list(dtype.names or [""] * len(series)), series, Reading(format="npy"))


def _series(column: np.ndarray) -> pl.Series:
    if column.dtype.kind == "U":
        # Decoding the bytes checks them, which NumPy's own conversion does not.
        column.astype(column.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
        return pl.Series(values=column.tolist(), dtype=pl.String)
    native = {"f": np.float64, "u": np.uint64}.get(column.dtype.kind, np.int64)
    return pl.Series(values=column.astype(native))
