"""What is optimised: networks, scenarios, impact tables, objectives and limits.

The names in `__all__` are public. Each is imported on first use.
"""

from typing import TYPE_CHECKING

from problems.support.exports import on_first_use

if TYPE_CHECKING:
    from problems.pymoo import SetProblem

__all__ = ["SetProblem"]

__getattr__, __dir__ = on_first_use(globals())
