"""The one type that every job returns."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evo.reference.found import Found
from problems import progress
from problems.errors import InputError, WaterfrontError
from problems.files import AnyPath, json_text, read_json, write_text
from problems.layouts import as_layout, pack
from problems.problem import Problem
from problems.sparing import json_kind, sparing
from problems.tables.cells import csv_kind, write_csv

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

RESULT_FORMAT = 1
RESULT = json_kind("a result", "command", "layouts")
FRONT = csv_kind("a front", "layout,method,.*,sensors")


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
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        problem: Problem,
        method: str,
        found: Found,
        objective: str | None = None,
        budget: float | None = None,
        **details: Any,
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
            details,
        )

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Layout":
        known = {item.name: document[item.name] for item in fields(cls)}
        return cls(**{**known, "sensors": tuple(document["sensors"])})


@dataclass
class Result:
    """Its fields are the keys of `result.json`. Parts that a job does not have are None or empty."""

    command: str
    source: str
    kind: str
    scenarios: int
    locations: int
    detections: int
    objectives: list[str]
    measures: dict[str, dict[str, Any]]  # label, unit and sense of every key of a layout's `values`
    settings: dict[str, Any]
    notices: list[str]
    layouts: list[Layout]
    suggested: dict[str, Any] | None = None
    certificate: list[dict[str, Any]] = field(default_factory=list)
    history: list[dict[str, Any]] = field(default_factory=list)
    stopped_by: str | None = None
    review: list[dict[str, Any]] = field(default_factory=list)
    verification: dict[str, Any] | None = None
    redeployment: dict[str, Any] | None = None
    interrupted: bool = False
    problem: Problem | None = field(default=None, repr=False, compare=False)  # not stored

    @classmethod
    def of(
        cls,
        command: str,
        problem: Problem,
        settings: Mapping[str, Any],
        layouts: Sequence[Layout],
        notices: Sequence[str] = (),
    ) -> "Result":
        table = problem.table
        return cls(
            command,
            table.origin,
            table.kind,
            table.scenario_count,
            len(table.locations),
            table.detection_count,
            [objective.name for objective in problem.objectives],
            {name: problem.catalogue[name].describe() for name in problem.reported},
            {**table.settings, **settings},
            [*table.notices, *problem.notices, *notices],
            list(layouts),
            problem=problem,
        )

    @property
    def best(self) -> Layout:
        """The suggested layout, or else the first."""
        return self.layouts[self.suggested["layout"] if self.suggested else 0]

    def by(self, method: str) -> list[Layout]:
        return [layout for layout in self.layouts if layout.method == method]

    def to_json(self) -> dict[str, Any]:
        stored = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "problem"}
        return {"format": RESULT_FORMAT, **stored, "layouts": [asdict(layout) for layout in self.layouts]}

    def save(self, folder: AnyPath, *, with_table: bool = True) -> None:
        """Writes `front.csv` and `result.json`, replacing earlier ones and setting aside anything else so named.

        The table and the problem go beside them, from which `waterfront report` draws the map.
        """
        rows, front, whole = self._rows(), Path(folder, "front.csv"), Path(folder, "result.json")
        with sparing(front, FRONT):
            write_csv(front, list(rows[0]), [list(row.values()) for row in rows])
        with sparing(whole, RESULT):
            write_text(whole, json_text(self.to_json()))
        if with_table and self.problem:
            from evo.stored_problem import save_problem_of

            try:
                save_problem_of(self, Path(folder))
            except (WaterfrontError, OSError) as error:
                progress.notice(f"The result is saved, but not its table. {error}")

    @classmethod
    def load(cls, folder: AnyPath) -> "Result":
        """From a run's folder, or from its `result.json`."""
        path = Path(folder, "result.json") if Path(folder).is_dir() else Path(folder)
        document = read_json(path, RESULT_FORMAT)
        try:
            stored = {item.name: document[item.name] for item in fields(cls) if item.name != "problem"}
            return cls(**{**stored, "layouts": [Layout.from_json(layout) for layout in document["layouts"]]})
        except (KeyError, TypeError) as error:
            raise InputError.at(path, None, f"is damaged: a part is missing or malformed ({error}).") from None

    def frame(self) -> "DataFrame":
        """One row for each layout, as in `front.csv`."""
        from pandas import DataFrame

        return DataFrame(self._rows()).set_index("layout")

    def front_figure(self, x: str | None = None, y: str | None = None) -> "Figure":
        from evo.figures import front_figure

        return front_figure(self, x, y)

    def map_figure(self, layout: Layout | None = None) -> "Figure":
        from evo.figures import map_figure

        return map_figure(self, layout or self.best)

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "layout": number,
                "method": layout.method,
                **{name: layout.values[name] for name in self.measures},
                **{name: getattr(layout, name) for name in ("objective", "bound", "gap", "proven", "budget")},
                "sensors": " ".join(layout.sensors),
            }
            for number, layout in enumerate(self.layouts)
        ]
