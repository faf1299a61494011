"""Sensor placement for water networks.

    import evo

    result = evo.run("Net3", sensors=10, objectives=["likelihood", "time"])
    print(result.best.sensors)

The names in `__all__` are the public library. Each is imported on first use, so `import evo` itself is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evo.api import evaluate, pymoo_operators, pymoo_problem, redeploy, run, simulate, solve
    from evo.result import Layout, Result
    from operators.library import crossover, mutation, sampling
    from problems.errors import InfeasibleError, InputError, TooLargeError, WaterfrontError
    from problems.objectives.custom import impact_objective, layout_objective
    from problems.tables.formats import export_table
    from problems.tables.table import ImpactTable

__all__ = [
    "ImpactTable",
    "InfeasibleError",
    "InputError",
    "Layout",
    "Result",
    "TooLargeError",
    "WaterfrontError",
    "crossover",
    "evaluate",
    "export_table",
    "impact_objective",
    "layout_objective",
    "mutation",
    "pymoo_operators",
    "pymoo_problem",
    "redeploy",
    "run",
    "sampling",
    "simulate",
    "solve",
]

_HOMES = (  # lightest first
    "problems.errors",
    "problems.tables.formats",
    "problems.objectives.custom",
    "operators.library",
    "evo.result",
    "evo.api",
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'evo' has no attribute {name!r}")
    return next(getattr(home, name) for home in map(import_module, _HOMES) if hasattr(home, name))


def __dir__() -> list[str]:
    return __all__
