"""The command line, reports, comparisons, tuning, reproductions and benchmarks.

The names in `__all__` are public. Each is imported on first use, so that `--help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.api import compare, export_layout, tune, write_report

__all__ = ["compare", "export_layout", "tune", "write_report"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'experiments' has no attribute {name!r}")
    return getattr(import_module("experiments.api"), name)
