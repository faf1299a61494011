"""Public names that are imported on first use, so that importing a package is instant."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any


def exported(package: str, name: str, homes: Mapping[str, Sequence[str]]) -> Any:
    """For a package's `__getattr__`. `homes` lists the names that each module gives."""
    for home, names in homes.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
