"""The command line, reports, comparisons, tuning, reproductions and benchmarks.

The names in `__all__` are public. Each is imported on first use, so that `--help` loads no numerical library.
"""

from typing import TYPE_CHECKING, Any

from problems.support.exports import exported

if TYPE_CHECKING:
    from experiments.api import compare, export_layout, overlay, tune, write_report

__all__ = ["compare", "export_layout", "overlay", "tune", "write_report"]

_HOMES = {"experiments.api": ("compare", "export_layout", "overlay", "tune", "write_report")}


def __getattr__(name: str) -> Any:
    return exported(__name__, name, _HOMES)


def __dir__() -> list[str]:
    return __all__
