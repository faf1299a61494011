"""Calls EPANET from compiled loops.

EPANET has no function that reads every node at once, and a loop of calls through ctypes is slow.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from problems.support.compute.arrays import Floats
from problems.support.compute.compiled import intrinsic, leaf
from problems.water.epanet.codes import FIRST_ERROR, Node

_QUALITY = int(Node.QUALITY)


class Addresses(NamedTuple):
    """The memory addresses of an open project, and of the library's functions with these names."""

    project: int
    getnodevalue: int
    getlinkvalue: int
    runQ: int
    stepQ: int


def _emit_call(builder: Any, address: Any, project: Any, integers: list[Any], output: Any) -> Any:
    """Emit a call to `int function(project, int..., void *output)`, given its address."""
    int32 = ir.IntType(32)
    pointer = ir.IntType(8).as_pointer()
    signature = ir.FunctionType(int32, [pointer, *[int32] * len(integers), pointer])
    narrowed = [builder.trunc(integer, int32) for integer in integers]
    arguments = [builder.inttoptr(project, pointer), *narrowed, builder.inttoptr(output, pointer)]
    return builder.call(builder.inttoptr(address, signature.as_pointer()), arguments)


@intrinsic
def _get(_typing: Any, _function: Any, _project: Any, _index: Any, _code: Any, _output: Any) -> Any:
    """Call `getnodevalue` or `getlinkvalue`, which writes a double to the address `output`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function, project, index, code, output = arguments
        return _emit_call(builder, function, project, [index, code], output)

    return types.int32(*[types.int64] * 5), generate


@intrinsic
def _advance(_typing: Any, _function: Any, _project: Any) -> Any:
    """Call `runQ` or `stepQ`, and discard the time that it gives."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function, project = arguments
        unused_time = cgutils.alloca_once(builder, ir.IntType(64))
        output = builder.ptrtoint(unused_time, ir.IntType(64))
        return _emit_call(builder, function, project, [], output)

    return types.int32(types.int64, types.int64), generate


@leaf
def read_all(getter: int, project: int, code: int, values: Floats) -> None:
    """Fill `values` with one property of every node or of every link."""
    for index in range(len(values)):
        address = np.int64(values.ctypes.data) + 8 * index  # A double takes 8 bytes.
        _get(getter, project, index + 1, code, address)


@leaf
def step_quality(
    epanet: Addresses, begin: int, end: int, step: int, every: int, samples: Floats
) -> int:
    """Advance the water quality from `begin` to `end` seconds, and return any error code.

    Row k of `samples` receives the concentrations at k × `every` seconds.
    """
    for now in range(begin + step, end + 1, step):
        for function in (epanet.runQ, epanet.stepQ):
            code = _advance(function, epanet.project)
            if code >= FIRST_ERROR:
                return code
        if now % every == 0:
            read_all(epanet.getnodevalue, epanet.project, _QUALITY, samples[now // every])
    return 0
