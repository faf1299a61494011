"""A type for compiled code that holds one number for each of LANES cases, and is worked on by vector instructions.

It has +, -, * and /, with another such vector or with a float. Numba does not reliably vectorise such short loops.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel import models
from numba.extending import lower_builtin, register_model, type_callable

from problems.support.compute.arrays import Floats
from problems.support.compute.compiled import helper, intrinsic

LANES = 8  # doubles in a cache line, and in the widest registers
Vector: TypeAlias = Any
_LINE = 8 * LANES  # bytes
_DOUBLES, _WORDS, _INTEGERS = (
    ir.VectorType(it, LANES) for it in (ir.DoubleType(), ir.IntType(64), ir.IntType(32))
)
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023  # of a double
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS  # adding it and taking it away rounds to a whole number
_ROOT_2, _LN_2 = math.sqrt(2), math.log(2)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def new_rows(count: int) -> Floats:
    """(count, LANES) zeros, with each row in one cache line."""
    memory = np.zeros((count + 1) * LANES)
    skipped = -memory.ctypes.data % _LINE // memory.itemsize
    return memory[skipped : skipped + count * LANES].reshape(count, LANES)


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(ir.Constant(_DOUBLES, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    pairs = (_VECTOR, _VECTOR), (_VECTOR, types.float64), (types.float64, _VECTOR)

    def result_type(left: Any, right: Any) -> Any:
        return _VECTOR if (types.unliteral(left), types.unliteral(right)) in pairs else None

    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return getattr(builder, instruction)(
            *(_as_vector(builder, it) for it in given), flags=["contract"]
        )

    type_callable(symbol)(lambda _context: result_type)
    for pair in pairs:
        lower_builtin(symbol, *pair)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _row(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [row])


@intrinsic
def load(_typing: Any, rows: Any, _row_index: Any) -> Any:
    """`rows[row_index]`."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return builder.load(_row(context, builder, rows, *given), align=8)

    return _VECTOR(rows, types.intp), generate


@intrinsic
def store(_typing: Any, rows: Any, _row_index: Any, value: Any) -> Any:
    """`rows[row_index] = value`, which may be a float."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        builder.store(
            _as_vector(builder, given[2]), _row(context, builder, rows, *given[:2]), align=8
        )

    return types.void(rows, types.intp, value), generate


@intrinsic
def if_less(_typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, lane by lane. Any of them may be a float."""

    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        vectors = [_as_vector(builder, it) for it in given]
        return builder.select(builder.fcmp_ordered("<", *vectors[:2]), *vectors[2:])

    return _VECTOR(left, right, then, otherwise), generate


@intrinsic
def _binary_exponent(_typing: Any, _positive: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        biased = builder.lshr(
            builder.bitcast(given[0], _WORDS), ir.Constant(_WORDS, _FRACTION_BITS)
        )
        exponent = builder.sub(
            builder.trunc(biased, _INTEGERS), ir.Constant(_INTEGERS, _EXPONENT_BIAS)
        )
        return builder.sitofp(exponent, _DOUBLES)

    return _VECTOR(_VECTOR), generate


@intrinsic
def _two_to_the(_typing: Any, _whole: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        # In the sum, the lowest bits of the fraction are the biased exponent.
        shifted = builder.fadd(given[0], ir.Constant(_DOUBLES, _ROUNDER + _EXPONENT_BIAS))
        bits = builder.shl(builder.bitcast(shifted, _WORDS), ir.Constant(_WORDS, _FRACTION_BITS))
        return builder.bitcast(bits, _DOUBLES)

    return _VECTOR(_VECTOR), generate


@helper
def add_to(rows: Floats, row: int, value: Vector) -> None:
    store(rows, row, load(rows, row) + value)


@helper
def greater(left: Vector, right: Vector) -> Vector:
    return if_less(left, right, right, left)


@helper
def magnitude(value: Vector) -> Vector:
    return greater(value, 0.0 - value)


@helper
def logarithm(positive: Vector) -> Vector:
    """Natural, to about 1e-11, by the series of artanh."""
    exponent = _binary_exponent(positive * _ROOT_2)
    near_one = positive * _two_to_the(0.0 - exponent)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    square = ratio * ratio
    series = 1.0 + square * (
        1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9 + square * (1 / 11))))
    )
    return exponent * _LN_2 + 2.0 * ratio * series


@helper
def power(positive: Vector, exponent: float) -> Vector:
    """To about 1e-10 of itself, by Taylor's series for what is left after a whole power of two."""
    natural = logarithm(positive) * exponent
    whole = (natural * (1 / _LN_2) + _ROUNDER) - _ROUNDER
    rest = natural - whole * _LN_2
    tail = 1 / 120 + rest * (1 / 720 + rest * (1 / 5040 + rest * (1 / 40320 + rest * (1 / 362880))))
    series = 1.0 + rest * (1.0 + rest * (1 / 2 + rest * (1 / 6 + rest * (1 / 24 + rest * tail))))
    return series * _two_to_the(whole)
