"""Turns paths, arrays and data frames into files that lose nothing on the way."""

import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl

from mixsieve.errors import bad_option


def to_json(value: Any) -> bytes:
    """NaN is sent as such: as null, an option would silently take its default."""
    return json.dumps(value, default=_plain).encode()


def _plain(value: Any) -> Any:
    for method in ("tolist", "to_list", "to_dict"):
        if hasattr(value, method):
            return getattr(value, method)()
    if isinstance(value, range):
        return list(value)
    raise bad_option("request", f"A {type(value).__name__} cannot be sent. Give plain JSON values.")


def name_of(data: Any) -> str:
    """Empty unless it is a file's path."""
    name = Path(data).name if isinstance(data, str | os.PathLike) else ""
    return name.encode(errors="replace").decode()


@contextmanager
def as_file(data: Any) -> Iterator[IO[bytes]]:
    """A file that can be read again from its start, for a retry."""
    if isinstance(data, str | os.PathLike) and Path(data).is_file():
        with Path(data).open("rb") as file:
            yield file
    else:
        yield io.BytesIO(_encode(data))


def _encode(data: Any) -> bytes:
    if isinstance(data, str | os.PathLike):
        return Path(data).read_bytes()  # A pipe, or else the usual error.
    if isinstance(data, bytes):
        return data
    if isinstance(data, io.IOBase):
        content = data.read()
        return content.encode() if isinstance(content, str) else bytes(content)
    file = io.BytesIO()
    if hasattr(data, "to_frame"):
        data = data.to_frame(data.name or "value")
    if isinstance(data, pl.DataFrame):
        data.write_parquet(file)
    elif hasattr(data, "iloc"):
        _from_pandas(data).write_parquet(file)
    elif isinstance(data, Mapping) and _are_equal_arrays(list(data.values())):
        columns = {str(name): _unmasked(cells) for name, cells in data.items()}
        pl.DataFrame(columns).write_parquet(file)
    elif isinstance(data, np.ndarray) and not data.dtype.hasobject:
        np.save(file, _unmasked(data), allow_pickle=False)
    else:
        return to_json(data)
    return file.getvalue()


def _are_equal_arrays(columns: list[Any]) -> bool:
    plain = all(
        isinstance(c, np.ndarray) and c.ndim == 1 and c.dtype.kind in "iufU" for c in columns
    )
    return plain and len(set(map(len, columns))) == 1


def _unmasked(array: np.ndarray) -> np.ndarray:
    return (
        np.ma.filled(array.astype(float), np.nan) if np.ma.is_masked(array) else np.asarray(array)
    )


def _from_pandas(frame: Any) -> pl.DataFrame:
    """Column by column, since Polars would need PyArrow. An index with a name comes along."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    names = list(map(str, frame.columns))
    if len(set(names)) < len(names):
        raise bad_option("data", "The data frame has two columns of one name. Rename one.")
    return pl.DataFrame({str(name): _from_series(cells) for name, cells in frame.items()})


def _from_series(cells: Any) -> pl.Series:
    if cells.dtype.kind == "f":
        return pl.Series(values=cells.to_numpy(float, na_value=np.nan))
    if cells.dtype.kind in "iu" and not cells.hasnans:
        return pl.Series(values=cells.to_numpy(f"{cells.dtype.kind}8"))
    texts = [
        None if absent else str(cell) for cell, absent in zip(cells, cells.isna(), strict=True)
    ]
    return pl.Series(values=texts, dtype=pl.String)
