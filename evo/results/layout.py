"""One answer: its sensors, its values, and what is proven about it."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, fields
from typing import Any, cast, overload

from evo.results.shapes import Details, LayoutRecord
from evo.results.solution import Solution
from problems.chromosome import as_layout, pack
from problems.problem import Problem


@overload
def relative_gap(value: float, bound: float) -> float: ...
@overload
def relative_gap(value: float, bound: None) -> None: ...
def relative_gap(value: float, bound: float | None) -> float | None:
    if bound is None:
        return None
    return abs(value - bound) / (max(abs(value), abs(bound)) or 1.0)


@dataclass(frozen=True)
class Layout:
    """One answer: a set of sensors, its values, and what is proven about it.

    Attributes:
        method: That found it, such as `nsga2`, `exact`, `greedy` or `given`.
        sensors: Their IDs.
        values: Of every reported objective, by name.
        objective: That the method optimised, if it had one alone.
        bound: On that objective. No layout within the same limits is better.
        gap: Between its value and the bound, as a share of the larger.
        proven: Whether the gap is closed.
        budget: Under which it was sought.
        details: What else the method says of it, such as the operator that made it.

    Examples:
        >>> layout = evo.solve("Net3", sensors=2).best
        >>> layout.objective, layout.gap, layout.values["count"]
        ('penalised-time', 0.0, 2)
    """

    method: str
    sensors: tuple[str, ...]
    values: dict[str, float]
    objective: str | None = None
    bound: float | None = None
    gap: float | None = None
    proven: bool = False
    budget: float | None = None
    details: Details = field(default_factory=Details)

    @classmethod
    def of(
        cls,
        problem: Problem,
        method: str,
        found: Solution,
        objective: str | None = None,
        budget: float | None = None,
        details: Details | None = None,
    ) -> "Layout":
        """For the jobs: what a `method` has `found` for a `problem`, scored on all that is reported."""
        assert found.layout is not None
        (values,) = problem.values(pack([found.layout]))
        bound = gap = None
        if objective is not None and found.bound is not None:
            bound = values[objective] if found.proven else float(found.bound)
            gap = relative_gap(values[objective], bound)
        return cls(
            method,
            problem.ids(as_layout(found.layout)),
            values,
            objective,
            bound,
            gap,
            bool(found.proven),
            budget,
            details or {},
        )

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Layout":
        """The layout in a `document` that `to_json` gave."""
        known = {item.name: document[item.name] for item in fields(cls)}
        return cls(**{**known, "sensors": tuple(document["sensors"])})

    def to_json(self) -> LayoutRecord:
        """Its fields as plain dicts and lists, as `result.json` holds them."""
        return cast(
            LayoutRecord,
            {**vars(self), "values": dict(self.values), "details": deepcopy(self.details)},
        )
