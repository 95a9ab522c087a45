"""Logarithms and asinh of the value columns, for measurements that are skewed."""

from collections.abc import Callable

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data.rows import Data
from mixsieve.errors import bad_option

# Each transform, and its inverse.
TRANSFORMS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "log": (np.log, np.exp),
    "log2": (np.log2, np.exp2),
    "log10": (np.log10, lambda values: 10.0**values),
    "asinh": (np.arcsinh, np.sinh),
}


def transformed(data: Data, name: str | None) -> Data:
    """With the values, and any bounds on them, in the transformed units."""
    if name is None:
        return data
    if data.se is not None:
        detail = (
            "Standard errors do not carry over to transformed values. Give the transformed "
            "values with errors in the same units, and no transform."
        )
        raise bad_option("transform", detail, "unsupported_combination")
    forward = TRANSFORMS[name][0]
    if name != "asinh":
        remedy = 'A logarithm needs positive values. Use "asinh", or correct the cell.'
        role, largest = ("value", data.value) if data.upper is None else ("upper", data.upper)
        data.refuse(role, largest <= 0, "invalid_value", "the value is {}", remedy)
    with np.errstate(all="ignore"):
        if data.lower is None or data.upper is None:
            return data.replace(value=forward(data.value))
        lower = data.lower if name == "asinh" else np.maximum(data.lower, 0)
        bounded = Data(lower=forward(lower), upper=forward(data.upper))
    return data.replace(value=bounded.value, lower=bounded.lower, upper=bounded.upper)


def restored(values: Floats, name: str | None) -> Floats:
    """Transformed `values` in the user's units."""
    return values if name is None else TRANSFORMS[name][1](values)
