"""Calls EPANET from compiled loops. It has no call that reads every node at once, and ctypes is slow."""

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
    """Of an open project and of the library's functions."""

    project: int
    getnodevalue: int
    getlinkvalue: int
    runQ: int
    stepQ: int


def _call(builder: Any, address: Any, project: Any, integers: list[Any], answer: Any) -> Any:
    """`int function(project, int..., pointer)`, through its address."""
    word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
    signature = ir.FunctionType(word, [pointer, *[word] * len(integers), pointer])
    middle = [builder.trunc(integer, word) for integer in integers]
    passed = [builder.inttoptr(project, pointer), *middle, builder.inttoptr(answer, pointer)]
    return builder.call(builder.inttoptr(address, signature.as_pointer()), passed)


@intrinsic
def _get(_typing: Any, _function: Any, _project: Any, _index: Any, _code: Any, _answer: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return _call(builder, given[0], given[1], given[2:4], given[4])

    return types.int32(*[types.int64] * 5), generate


@intrinsic
def _advance(_typing: Any, _function: Any, _project: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        unused_clock = cgutils.alloca_once(builder, ir.IntType(64))
        return _call(
            builder, given[0], given[1], [], builder.ptrtoint(unused_clock, ir.IntType(64))
        )

    return types.int32(types.int64, types.int64), generate


@leaf
def read_all(getter: int, project: int, code: int, values: Floats) -> None:
    """Fills in one property of every node or link."""
    for index in range(len(values)):
        _get(getter, project, index + 1, code, np.int64(values.ctypes.data) + 8 * index)


@leaf
def step_quality(
    epanet: Addresses, begin: int, end: int, step: int, every: int, samples: Floats
) -> int:
    """Steps from `begin` to `end` seconds, filling row k of `samples` at k × `every`. Returns any error."""
    for now in range(begin + step, end + 1, step):
        for function in (epanet.runQ, epanet.stepQ):
            code = _advance(function, epanet.project)
            if code >= FIRST_ERROR:
                return code
        if now % every == 0:
            read_all(epanet.getnodevalue, epanet.project, _QUALITY, samples[now // every])
    return 0
