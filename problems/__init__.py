"""What is optimised: networks, scenarios, impact tables, objectives and limits.

The names in `__all__` are public. Each is imported on first use.
"""

from typing import TYPE_CHECKING, Any

from problems.support.exports import exported

if TYPE_CHECKING:
    from problems.pymoo_problems import SetProblem

__all__ = ["SetProblem"]

_HOMES = {"problems.pymoo_problems": ("SetProblem",)}


def __getattr__(name: str) -> Any:
    return exported(__name__, name, _HOMES)


def __dir__() -> list[str]:
    return __all__
