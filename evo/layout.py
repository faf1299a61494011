"""One answer: its sensors, its values, and what is proven about it."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, fields
from typing import Any, cast, overload

from evo.found import Found
from evo.shapes import Details, LayoutRecord
from problems.layouts import as_layout, pack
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
    method: str  # that found it
    sensors: tuple[str, ...]
    values: dict[str, float]
    objective: str | None = None  # that the method optimised, if one alone
    bound: float | None = None  # on that objective, under the same limits
    gap: float | None = None  # between its value and the bound, as a share of the larger
    proven: bool = False  # whether the gap is closed
    budget: float | None = None
    details: Details = field(default_factory=Details)

    @classmethod
    def of(
        cls,
        problem: Problem,
        method: str,
        found: Found,
        objective: str | None = None,
        budget: float | None = None,
        details: Details | None = None,
    ) -> "Layout":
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
        known = {item.name: document[item.name] for item in fields(cls)}
        return cls(**{**known, "sensors": tuple(document["sensors"])})

    def to_json(self) -> LayoutRecord:
        return cast(LayoutRecord, {**vars(self), "values": dict(self.values), "details": deepcopy(self.details)})
