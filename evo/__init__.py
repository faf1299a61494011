"""Sensor placement for water networks.

    import evo

    result = evo.run("Net3", sensors=10, objectives=["likelihood", "time"])
    print(result.best.sensors)

The names in `__all__` are the public library. Each is imported on first use, so `import evo` itself
is instant.

To read the code, start with `api.py`. Each function there parses its options (`settings.py`), hands
them to a job (`jobs`, or `locating` for `locate`), and returns the answer (`result.py`).

- `algorithms` holds NSGA-II and the other evolutionary searches.
- `baselines` holds the integer programs, and the greedy and other heuristics.
- `analysis` holds the quality indicators, the gaps to the bounds and the choice of a suggestion.
- `results` holds the parts of a result, and `plots` draws it.
- `options.py`, `search_options.py` and `locate_options.py` declare the options. `keywords.py` is
  generated from those declarations, with the types in `keyword_types.py`.
"""

from typing import TYPE_CHECKING

from problems.support.exports import on_first_use

if TYPE_CHECKING:
    from evo.algorithms.nsga2 import NSGA2
    from evo.algorithms.registry import algorithm
    from evo.algorithms.watching import Snapshot
    from evo.api import (
        evaluate,
        locate,
        pymoo_operators,
        pymoo_problem,
        redeploy,
        run,
        simulate,
        solve,
    )
    from evo.locating.located import Located
    from evo.result import Result
    from evo.results.layout import Layout
    from operators.crossover import crossover
    from operators.mutation import mutation
    from operators.sampling import sampling
    from problems.io.tables.formats import export_table
    from problems.objectives.custom import impact_objective, layout_objective
    from problems.support.messages.errors import (
        InfeasibleError,
        InputError,
        TooLargeError,
        WaterfrontError,
    )
    from problems.table import ImpactTable

__version__ = "0.1.0"
__all__ = [
    "NSGA2",
    "ImpactTable",
    "InfeasibleError",
    "InputError",
    "Layout",
    "Located",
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
    "locate",
    "mutation",
    "pymoo_operators",
    "pymoo_problem",
    "redeploy",
    "run",
    "sampling",
    "simulate",
    "solve",
]

__getattr__, __dir__ = on_first_use(globals())
