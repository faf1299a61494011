"""Identifies everything that is compiled into a kernel: its code, and all that the code refers to.

The fingerprint is taken from the objects in memory, which are what Numba compiles. It therefore
needs no source files, and stays correct if a file is edited while a program is running. Comments,
line numbers and functions that the kernel never calls do not affect it.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumMeta
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

# The cache's key holds the versions of these, so their functions are identified by name alone.
_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy"}
_COMPILED_WITH = "_compiled_with"


class _Description(NamedTuple):
    """The hash of one function, and the functions that it calls, which the hash does not cover."""

    digest: str
    callees: tuple[FunctionType, ...]


def record_compiled_with(function: Callable[..., Any], details: object) -> None:
    """Add to a function's fingerprint something that its code does not show, such as options."""
    vars(function)[_COMPILED_WITH] = details


def fingerprint(function: FunctionType) -> str:
    """Return a hash of a function and all that it uses, as each part was when first examined.

    Numba likewise keeps the value that a global had when the function was first compiled.
    """
    return _combined(function, _first_description)


def has_changed(function: FunctionType) -> bool:
    """Return whether a global that the function uses has changed since it was first examined."""
    return _combined(function, _description) != fingerprint(function)


def type_text(kind: Any) -> str:
    """Describe a Numba type. Its own name leaves out the field names of a named tuple."""
    if not hasattr(kind, "types"):
        return str(kind)
    named_tuple = _Describer().text(getattr(kind, "instance_class", None))
    return f"{named_tuple}({', '.join(type_text(field) for field in kind.types)})"


def _combined(function: FunctionType, describe: Callable[[FunctionType], _Description]) -> str:
    """Return one hash of a function and of all the functions that it reaches."""
    functions = [function]
    places = {function: 0}
    parts = []
    for reached in functions:  # The list grows as callees are found.
        description = describe(reached)
        for callee in description.callees:
            if callee not in places:
                places[callee] = len(functions)
                functions.append(callee)
        parts.append((description.digest, [places[callee] for callee in description.callees]))
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _description(function: FunctionType) -> _Description:
    """Describe a function by its code, its defaults, and the values that it refers to."""
    names = tuple(dict.fromkeys(_names_in(function.__code__)))
    used_globals = {
        name: function.__globals__[name] for name in names if name in function.__globals__
    }
    enclosed = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable has no value yet.
            enclosed.append(cell.cell_contents)
    describer = _Describer(names)
    text = describer.text(
        (
            function.__module__,
            function.__qualname__,
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            vars(function).get(_COMPILED_WITH),
            used_globals,
            enclosed,
        )
    )
    return _Description(hashlib.sha256(text.encode()).hexdigest(), tuple(describer.callees))


_first_description = cache(_description)


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the names of the globals and attributes that code uses, in nested functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache
def _code_digest(code: CodeType) -> str:
    arguments = (code.co_argcount, code.co_kwonlyargcount, code.co_flags)
    names = (code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars)
    text = repr((arguments, names)) + _Describer().text(code.co_consts)
    return hashlib.sha256(code.co_code + code.co_exceptiontable + text.encode()).hexdigest()


def _is_from_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


class _Describer:
    """Turns values into text that is the same in every process, and collects their functions."""

    def __init__(self, attributes: tuple[str, ...] = ()) -> None:
        self.callees: list[FunctionType] = []
        self._attributes = attributes  # The names that the code may look up in a module.
        self._modules: set[ModuleType] = set()

    def text(self, value: Any) -> str:
        if value is None or type(value) in (str, int, float, bool):
            return repr(value)
        if isinstance(value, CodeType):
            return _code_digest(value)
        if isinstance(value, tuple | list):
            return f"{self._class_text(type(value))}({', '.join(map(self.text, value))})"
        if isinstance(value, dict):
            return self.text(list(value.items()))
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self.text, value)))
        if isinstance(value, np.ndarray | np.generic):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, ModuleType):
            return self._module_text(value)
        if isinstance(value, type):
            return self._class_text(value)
        if isinstance(value, Dispatcher):
            return self.text((value.py_func, value.targetoptions, value.locals))
        if isinstance(value, _Intrinsic):
            return self.text(vars(value)["__wrapped__"])
        if isinstance(value, FunctionType):
            if not _is_from_library(value.__module__):
                self.callees.append(value)
            return f"{value.__module__}.{value.__qualname__}"
        return f"{self._class_text(type(value))} {value!r}"

    def _module_text(self, module: ModuleType) -> str:
        """Describe a library by its name, and any other module by the members that may be used."""
        if _is_from_library(module.__name__) or module in self._modules:
            return module.__name__
        self._modules.add(module)
        members = vars(module)
        return self.text({name: members[name] for name in self._attributes if name in members})

    def _class_text(self, kind: type) -> str:
        name = f"{kind.__module__}.{kind.__qualname__}"
        if isinstance(kind, EnumMeta):
            members: dict[str, Any] = dict(kind.__members__)
            return name + self.text({key: member.value for key, member in members.items()})
        if hasattr(kind, "_fields"):
            return name + self.text((kind._fields, getattr(kind, "_field_defaults", None)))
        return name
