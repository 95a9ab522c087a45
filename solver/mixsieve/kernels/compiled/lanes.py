"""A few numbers that the processor handles at once, as a type for compiled code.

LLVM splits such a vector into the registers of whichever processor it compiles for. So sums stay
in registers across a loop, and no arithmetic is reordered: a product and a sum may only be fused.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from mixsieve.kernels.compiled import NARROW_BYTES, WIDE_BYTES

# Of the series for eʳ, |r| ≤ log(2)/2, by the bits of a number. The rest is under one unit in
# the last place.
_DEGREE = {32: 6, 64: 12}
_MANTISSA_BITS = {32: 23, 64: 52}
# log 2 in two parts. The first has so few bits that its multiples are exact.
_LOG_2 = 0.693359375, -2.1219444005469058e-4
# An instruction without flags would get those of its function, which allow reordering.
_FUSED = ["contract"]


class Lanes(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        super().__init__(f"Lanes({number}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        number = manager.lookup(lanes.number).get_value_type()
        vector = ir.VectorType(number, lanes.count)
        super().__init__(manager, lanes, vector)  # type: ignore[no-untyped-call]


def _address(context: Any, builder: Any, array: Any, lanes: Lanes, values: Any) -> Any:
    value, index, *_ = values
    first = context.make_array(array)(context, builder, value).data
    return builder.bitcast(builder.gep(first, [index]), context.get_value_type(lanes).as_pointer())


def _loader(size: int) -> Any:
    def load(_: Any, array: Any, index: Any) -> Any:
        lanes = Lanes(array.dtype, 8 * size // array.dtype.bitwidth)

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, array, lanes, values), align=1)

        return lanes(array, types.intp), generate

    return intrinsic(load)


# Both take a contiguous array, and the first number's place in it as if it were flat.
load, load_narrow = _loader(WIDE_BYTES), _loader(NARROW_BYTES)


def _store(_: Any, array: Any, index: Any, lanes: Lanes) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, lanes, values), align=1)

    return types.void(array, types.intp, lanes), generate


def _lanewise(build: Callable[..., Any], result: Any = None) -> Callable[..., Any]:
    """The typing of an operation on lanes, among which a lone number stands for all of them."""

    def typed(*operands: Any) -> Any:
        lanes = next(operand for operand in operands if isinstance(operand, Lanes))

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            vector, spread = context.get_value_type(lanes), []
            firsts = ir.VectorType(ir.IntType(32), lanes.count)(None)
            for operand, value in zip(operands, values, strict=True):
                if operand != lanes:
                    number = context.cast(builder, value, operand, lanes.number)
                    value = builder.insert_element(vector(None), number, cgutils.int32_t(0))
                    value = builder.shuffle_vector(value, value, firsts)
                spread.append(value)
            return build(builder, *spread)

        return (result or lanes)(*operands), generate

    return typed


def _binary(build: Callable[..., Any], result: Any = None) -> Any:
    return intrinsic(lambda _, left, right: _lanewise(build, result)(left, right))


def _define(sign: Callable[[Any, Any], Any], instruction: str) -> None:
    apply = _binary(lambda builder, *both: getattr(builder, instruction)(*both, flags=_FUSED))

    @overload(sign)
    def on_lanes(left, right):  # type: ignore[no-untyped-def] # numba compares the signatures
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return lambda left, right: apply(left, right)
        return None


for _sign, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_sign, _instruction)


def _any_above(builder: Any, left: Any, right: Any) -> Any:
    bits = ir.IntType(left.type.count)
    above = builder.bitcast(builder.fcmp_ordered(">", left, right), bits)
    return builder.icmp_unsigned("!=", above, bits(0))


def _exp(builder: Any, x: Any) -> Any:
    bits = 32 if x.type.element == ir.FloatType() else 64
    mantissa, whole = _MANTISSA_BITS[bits], ir.VectorType(ir.IntType(bits), x.type.count)

    def times_plus(left: Any, right: Any, addend: Any) -> Any:
        return builder.fadd(builder.fmul(left, right, flags=_FUSED), addend, flags=_FUSED)

    # Adding this rounds to a whole number, whose power of 2 has its exponent in the low bits.
    rounder = x.type(1.5 * 2.0**mantissa + 2 ** (bits - mantissa - 2) - 1)
    rounded = times_plus(x, x.type(1 / math.log(2)), rounder)
    twos = builder.fsub(rounded, rounder, flags=_FUSED)
    for part in _LOG_2:
        x = times_plus(twos, x.type(-part), x)
    series = x.type(1 / math.factorial(_DEGREE[bits]))
    for power in reversed(range(_DEGREE[bits])):
        series = times_plus(series, x, x.type(1 / math.factorial(power)))
    scale = builder.shl(builder.bitcast(rounded, whole), whole(mantissa))
    return builder.fmul(series, builder.bitcast(scale, x.type), flags=_FUSED)


def _total(builder: Any, lanes: Any) -> Any:
    while (half := lanes.type.count // 2) >= 1:
        picks = ir.VectorType(ir.IntType(32), half)
        low, high = (picks(list(range(first, first + half))) for first in (0, half))
        lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, part) for part in (low, high)))
    return builder.extract_element(lanes, cgutils.int32_t(0))


store: Any = intrinsic(_store)
filled = _binary(lambda builder, like, number: number)
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
any_above = _binary(_any_above, types.boolean)
# Good to 3 units in the last place, for arguments whose result is a normal number.
exp: Any = intrinsic(lambda _, x: _lanewise(_exp)(x))
total: Any = intrinsic(lambda _, lanes: _lanewise(_total, lanes.number)(lanes))
