"""Imports a package's public names on first use, so that importing the package is instant."""

from collections.abc import Callable, MutableMapping
from functools import cache
from importlib import import_module
from types import CodeType
from typing import Any


def on_first_use(
    package: MutableMapping[str, Any],
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the `__getattr__` and `__dir__` of a package, given its globals.

    Each name in its `__all__` comes from where its `if TYPE_CHECKING:` block imports it.
    """

    @cache
    def source_modules() -> dict[str, str]:
        return _modules_by_imported_name(package["__spec__"].loader.get_code(package["__name__"]))

    def exported(name: str) -> Any:
        if name not in package["__all__"] or name not in source_modules():
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        module = import_module(source_modules()[name])
        return package.setdefault(name, getattr(module, name))

    def public_names() -> list[str]:
        names = list(package["__all__"])
        if "__version__" in package:
            names.append("__version__")
        return names

    return exported, public_names


def _modules_by_imported_name(code: CodeType) -> dict[str, str]:
    """Find each `from module import name` in bytecode, since an installation may have no source."""
    import dis

    modules = {}
    module = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            module = instruction.argval
        elif instruction.opname == "IMPORT_FROM":
            modules[instruction.argval] = module
    return modules
