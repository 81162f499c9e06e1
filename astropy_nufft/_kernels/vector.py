"""A value of `LANES` doubles that compiled code holds in registers.

It adds, subtracts, multiplies and divides with its like and with numbers. Arrays must
be C-contiguous float64, and are addressed by flat index without bounds checks.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from .simd import FUSED, LANES, broadcast, intrinsic, pointer, shuffle, summed

HALF = LANES // 2


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="astropy_nufft.vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), LANES))


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def infer(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            is_ours = left == _VECTOR and right in (_VECTOR, types.float64)
            return _VECTOR if is_ours else None

        return typer

    @lower_builtin(operation, _VectorType, _VectorType)
    @lower_builtin(operation, _VectorType, types.Float)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = args
        if signature.args[1] != _VECTOR:
            right = broadcast(builder, right)
        return getattr(builder, instruction)(left, right, flags=FUSED)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@intrinsic
def zeros(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(ir.VectorType(ir.DoubleType(), LANES), [0.0] * LANES)

    return _VECTOR(), generate


@intrinsic
def square(typing: Any) -> Any:
    """`LANES` rows of zeros on the stack, for `load` and `store`.

    They start on a cache line. A vector that straddles two is slow to read back.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.ArrayType(ir.DoubleType(), LANES * LANES)
        with builder.goto_entry_block():
            place = builder.alloca(kind)
            place.align = 64
        builder.store(ir.Constant(kind, None), place)
        return builder.bitcast(place, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(), generate


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Row ``row`` of an array whose rows are `LANES` long."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        at = builder.mul(args[1], args[1].type(LANES))
        return builder.load(pointer(context, builder, array, args[0], at), align=8)

    return _VECTOR(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        at = builder.mul(args[1], args[1].type(LANES))
        builder.store(args[2], pointer(context, builder, array, args[0], at), align=8)

    return types.void(array, types.intp, _VECTOR), generate


@intrinsic
def positive(typing: Any, value: Any) -> Any:
    """Each lane, or zero if it is negative."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero = ir.Constant(args[0].type, [0.0] * LANES)
        return builder.select(builder.fcmp_ordered(">", args[0], zero), args[0], zero)

    return _VECTOR(_VECTOR), generate


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return summed(builder, args[0])

    return types.float64(_VECTOR), generate


def _product(sign: float) -> Any:
    def product(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value, factor = args
            lower, upper = list(range(HALF)), list(range(HALF, LANES))
            signs = ir.Constant(value.type, [-sign] * HALF + [sign] * HALF)
            imag = builder.fmul(shuffle(builder, factor, upper * 2), signs)
            across = builder.fmul(shuffle(builder, value, upper + lower), imag)
            along = builder.fmul(
                value, shuffle(builder, factor, lower * 2), flags=FUSED
            )
            return builder.fadd(along, across, flags=FUSED)

        return _VECTOR(_VECTOR, _VECTOR), generate

    return intrinsic(product)


#: Products of `HALF` complex numbers, held as their real and then their imaginary
#: parts: ``left * right``, and ``left * conj(right)``.
turn, turn_back = _product(1.0), _product(-1.0)
