"""Vector instructions over rows of LANES single-precision numbers, one lane for each scenario.

Numba does not reliably vectorise such short loops.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from problems.support.compute.compiled import intrinsic

LANES = 64  # as many as a word has bits
_CACHE_LINE = 64  # bytes
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ZEROS = ir.Constant(_VECTOR, None)


def _row(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _spread(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(_ZEROS, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(
        first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    )


@intrinsic
def add_scaled(
    _typing: Any, into: Any, _into_row: Any, rows: Any, _row_index: Any, _factor: Any
) -> Any:
    """`into[into_row] += factor * rows[row_index]`."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        target = _row(context, builder, into, given[0], given[1])
        source = builder.load(_row(context, builder, rows, given[2], given[3]), align=4)
        total = builder.fadd(
            builder.load(target, align=4), builder.fmul(source, _spread(builder, given[4]))
        )
        builder.store(total, target, align=4)

    return types.void(into, types.intp, rows, types.intp, types.float32), generate


@intrinsic
def set_scaled(_typing: Any, rows: Any, _into_row: Any, _row_index: Any, _factor: Any) -> Any:
    """`rows[into_row] = factor * rows[row_index]`."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        source = builder.load(_row(context, builder, rows, given[0], given[2]), align=4)
        builder.store(
            builder.fmul(source, _spread(builder, given[3])),
            _row(context, builder, rows, given[0], given[1]),
            align=4,
        )

    return types.void(rows, types.intp, types.intp, types.float32), generate


def _prefetch(builder: Any, address: Any, size: int) -> None:
    """`size` is in bytes. An address beyond the array does no harm."""
    whole, byte = ir.IntType(32), ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [byte, whole, whole, whole])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    start = builder.bitcast(address, byte)
    for offset in range(0, size, _CACHE_LINE):
        builder.call(prefetch, [builder.gep(start, [whole(offset)]), whole(1), whole(3), whole(1)])


@intrinsic
def fetch(_typing: Any, rows: Any, _row_index: Any) -> Any:
    """Starts a row on its way from memory, for use soon."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        _prefetch(builder, _row(context, builder, rows, given[0], given[1]), 4 * LANES)

    return types.void(rows, types.intp), generate


@intrinsic
def fetch_item(_typing: Any, items: Any, _index: Any) -> Any:
    """The same for one item of a flat array."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        data = context.make_array(items)(context, builder, given[0]).data
        _prefetch(builder, builder.gep(data, [given[1]]), 1)

    return types.void(items, types.intp), generate


@intrinsic
def keep_above(_typing: Any, rows: Any, _row_index: Any, _floor: Any) -> Any:
    """Zeroes the lanes that are not above `floor`."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        row = _row(context, builder, rows, given[0], given[1])
        values = builder.load(row, align=4)
        above = builder.fcmp_ordered(">", values, _spread(builder, given[2]))
        builder.store(builder.select(above, values, _ZEROS), row, align=4)

    return types.void(rows, types.intp, types.float32), generate


@intrinsic
def clear(_typing: Any, rows: Any, _row_index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> None:
        builder.store(_ZEROS, _row(context, builder, rows, given[0], given[1]), align=4)

    return types.void(rows, types.intp), generate


@intrinsic
def lanes_above(_typing: Any, rows: Any, _row_index: Any, _level: Any) -> Any:
    """A bit for each lane that is above `level`."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        values = builder.load(_row(context, builder, rows, given[0], given[1]), align=4)
        above = builder.fcmp_ordered(">", values, _spread(builder, given[2]))
        return builder.bitcast(above, ir.IntType(LANES))

    return types.int64(rows, types.intp, types.float32), generate


@intrinsic
def lowest_bit(_typing: Any, _word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate
