"""The sensor placement problem: what is optimised, and where its data comes from.

The modules at this level, together with `objectives`, are the optimisation core. The core knows
nothing of water physics, file formats or the command line. Read it in this order:

- `table`: the `ImpactTable`, which says which locations detect each scenario, and at what harm.
- `chromosome`: how a layout of sensors is represented.
- `objectives`: how a layout is scored.
- `limits` and `repair`: the constraints, and how a layout is made to satisfy them.
- `problem`: a table, its objectives and its limits together.
- `evaluation` and `pymoo`: the problem as our search sees it, and as plain pymoo sees it.

Around the core, `water` simulates networks to make tables, `io` reads and writes users' files,
`statement` turns a user's options into a problem, and `support` holds general utilities.

The names in `__all__` are public. Each is imported on first use.
"""

from typing import TYPE_CHECKING

from problems.support.exports import on_first_use

if TYPE_CHECKING:
    from problems.pymoo import SetProblem

__all__ = ["SetProblem"]

__getattr__, __dir__ = on_first_use(globals())
