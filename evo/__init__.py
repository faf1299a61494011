"""Sensor placement for water networks.

    import evo

    result = evo.run("Net3", sensors=10, objectives=["likelihood", "time"])
    print(result.best.sensors)

The names in `__all__` are the public library. Each is imported on first use, so `import evo` itself is instant.
"""

from typing import TYPE_CHECKING, Any

from problems.support.exports import exported

if TYPE_CHECKING:
    from evo.api import evaluate, pymoo_operators, pymoo_problem, redeploy, run, simulate, solve
    from evo.layout import Layout
    from evo.result import Result
    from evo.search.algorithms import algorithm
    from evo.search.watching import Snapshot
    from operators.library import crossover, mutation, sampling
    from problems.objectives.custom import impact_objective, layout_objective
    from problems.support.errors import InfeasibleError, InputError, TooLargeError, WaterfrontError
    from problems.tables.formats import export_table
    from problems.tables.table import ImpactTable

__all__ = [
    "ImpactTable",
    "InfeasibleError",
    "InputError",
    "Layout",
    "Result",
    "Snapshot",
    "TooLargeError",
    "WaterfrontError",
    "algorithm",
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

_HOMES = {
    "evo.api": ("evaluate", "pymoo_operators", "pymoo_problem", "redeploy", "run", "simulate", "solve"),
    "evo.layout": ("Layout",),
    "evo.result": ("Result",),
    "evo.search.algorithms": ("algorithm",),
    "evo.search.watching": ("Snapshot",),
    "operators.library": ("crossover", "mutation", "sampling"),
    "problems.objectives.custom": ("impact_objective", "layout_objective"),
    "problems.support.errors": ("InfeasibleError", "InputError", "TooLargeError", "WaterfrontError"),
    "problems.tables.formats": ("export_table",),
    "problems.tables.table": ("ImpactTable",),
}


def __getattr__(name: str) -> Any:
    return exported(__name__, name, _HOMES)


def __dir__() -> list[str]:
    return __all__
