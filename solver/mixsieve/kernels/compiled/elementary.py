"""Compilation, and the small functions that the loops share."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from mixsieve.core.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN keeps its meaning: a missing cell.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}
_UNSEEN: dict[str, Any] = {"no_cpython_wrapper": True}
_LOG_2 = math.log(2)
_TWO_TO_52 = 2.0**52
_BITS_OF_TWO_TO_52 = 0x4330000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_BITS_OF_ONE = 0x3FF0000000000000
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(17, 0, -2))


def compiled(function: Function) -> Function:
    """For a function that Python calls. Its machine code is kept on disk, if there is a place."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """For a function that only compiled ones call."""
    return cast(Function, numba.njit(**_OPTIONS, **_UNSEEN)(function))


def _reinterpretation(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda typing_context, value: (target(source), generate))


_bits = _reinterpretation(numba.float64, numba.int64)
_float = _reinterpretation(numba.int64, numba.float64)


@inner
def exp(x: float) -> float:
    """eˣ for x ≤ 0, to 1e-13, and at least e⁻²⁰⁰. Unlike the C library's, it vectorises."""
    x = x if x > -200.0 else -200.0
    twos = np.floor(x / _LOG_2 + 0.5)
    rest, series = x - twos * _LOG_2, 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return series * _float(_bits(twos + (_TWO_TO_52 + 1023)) << 52)  # type: ignore[no-any-return]


@inner
def log(x: float) -> float:
    """The logarithm of a positive normal number, to 1e-14. It vectorises."""
    exponent = (_bits(x) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)) >> 52
    mantissa = _float(_bits(x) - ((exponent - 1023) << 52))
    # Taking away 2⁵² leaves the exponent as a float; `floor` keeps that step from being reordered.
    twos = np.floor(_float(exponent | _BITS_OF_TWO_TO_52) - (_TWO_TO_52 + 1023))
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for coefficient in _ATANH_SERIES:
        series = series * (ratio * ratio) + coefficient
    return series * ratio + twos * _LOG_2  # type: ignore[no-any-return]


@inner
def factorize(matrix: Floats, size: int, whitener: Floats) -> float:
    """Fill `whitener` with the inverse Cholesky factor of the leading block of `matrix`.

    Only lower triangles are read and written. Returns the log-determinant, or NaN if the block is
    not positive definite.
    """
    log_determinant = 0.0
    for a in range(size):
        # With the rows above inverted, the factor's row a is their product with the matrix's.
        pivot = matrix[a, a]
        for b in range(a):
            total = 0.0
            for c in range(b + 1):
                total += whitener[b, c] * matrix[a, c]
            whitener[a, b] = total
            pivot -= total * total
        if not pivot > 0:
            return math.nan
        log_determinant += math.log(pivot)
        scale = 1 / math.sqrt(pivot)
        for b in range(a):
            total = 0.0
            for c in range(b, a):
                total += whitener[a, c] * whitener[c, b]
            whitener[a, b] = -total * scale
        whitener[a, a] = scale
    return log_determinant


@inner
def invert(matrix: Floats, whitener: Floats, inverse: Floats) -> float:
    """Fill all of `inverse` (p, p), with `whitener` as working space. Returns as `factorize`."""
    p = len(matrix)
    log_determinant = factorize(matrix, p, whitener)
    for a in range(p):
        for b in range(a + 1):
            total = 0.0
            for c in range(a, p):
                total += whitener[c, a] * whitener[c, b]
            inverse[a, b] = inverse[b, a] = total
    return log_determinant


@inner
def log_constant(df: float, dimension: int) -> float:
    """Of the standard t density, or of the normal if `df` is infinite."""
    if df == math.inf:
        return -dimension / 2 * math.log(2 * math.pi)
    ratio = math.lgamma((df + dimension) / 2) - math.lgamma(df / 2)
    return ratio - dimension / 2 * math.log(df * math.pi)
