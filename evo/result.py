"""The one type that every job returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evo.analysis.inspection import value_ranges
from evo.results.layout import Layout
from evo.results.shapes import (
    CertificateRow,
    EnvelopeRow,
    Frame,
    HistoryRow,
    Redeployment,
    Review,
    Suggestion,
    ValueRange,
    Verification,
)
from evo.results.solution import Solution
from evo.results.stored_problem import save_beside_result
from problems.io.sheets.cells import csv_kind, write_csv
from problems.io.sheets.parsers import ids_or_file
from problems.objectives.objective import ObjectiveDescription
from problems.problem import Problem
from problems.support.files.atomic import AnyPath, is_held_open, json_text, read_json, write_text
from problems.support.files.overwriting import json_kind, protecting_existing
from problems.support.messages.errors import InputError, WaterfrontError
from problems.support.messages.notices import notify
from problems.support.parsing.arguments import check_path, check_type

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

RESULT_FORMAT = 1
RESULT = json_kind("a result", "command", "layouts")
FRONT = csv_kind("a front", "layout,method,.*,sensors")


@dataclass
class Result:
    """What every job returns. Its fields are the keys of `result.json`; those that a job lacks are None or empty.

    Attributes:
        command: The job: run, solve, evaluate or redeploy.
        source: The name of the network or table.
        kind: Of the scenarios.
        scenarios: How many there are.
        locations: How many the table has.
        detections: How many pairs of a scenario and a location that detects it.
        objectives: The names of those that were optimised.
        measures: The label, unit and sense of every key of a layout's `values`.
        settings: Every option that shaped the result, defaults included.
        notices: Whatever was guessed, clipped or passed over. Read them before relying on the figures.
        layouts: Each with the method that found it.
        suggested: Which layout is suggested, by what rule, and how far it can be from the best possible.
        certificate: At each count or budget, the search's best beside the exact solver's bound.
        history: One row for each generation of the search.
        stopped_by: What ended the search.
        review: Of each layout that `evaluate` was given.
        verification: How far the table agrees with EPANET, if `verify` was asked for.
        redeployment: What to keep, remove and install.
        interrupted: Whether Ctrl-C cut the job short.
        problem: For drawing the result. It is not stored.
        envelope: A lower-bound set: rows of a curve along the front that no layout can cross.
        replay: The front at some of the generations.
        reach: Each objective's value with no sensors, and with one at every allowed location.
        existing: Where sensors are now.
        before: The `values` of those sensors alone.
        fell_back: How many bursts the fast engine handed to EPANET, as a link would change its state.

    Examples:
        >>> evo.solve("Net3", sensors="1-3").save("out")
        >>> [len(layout.sensors) for layout in evo.Result.load("out").by("exact")]
        [1, 2, 3]
    """

    command: str
    source: str
    kind: str
    scenarios: int
    locations: int
    detections: int
    objectives: list[str]
    measures: dict[str, ObjectiveDescription]
    settings: dict[str, Any]
    notices: list[str]
    layouts: list[Layout]
    suggested: Suggestion | None = None
    certificate: list[CertificateRow] = field(default_factory=list)
    history: list[HistoryRow] = field(default_factory=list)
    stopped_by: str | None = None
    review: list[Review] = field(default_factory=list)
    verification: Verification | None = None
    redeployment: Redeployment | None = None
    interrupted: bool = False
    problem: Problem | None = field(default=None, repr=False, compare=False)
    envelope: list[EnvelopeRow] = field(default_factory=list)
    replay: list[Frame] = field(default_factory=list)
    reach: dict[str, ValueRange] = field(default_factory=dict)
    existing: list[str] = field(default_factory=list)
    before: dict[str, float] = field(default_factory=dict)
    fell_back: int | None = None

    @classmethod
    def of(
        cls,
        command: str,
        problem: Problem,
        settings: Mapping[str, Any],
        layouts: Sequence[Layout],
        notices: Sequence[str] = (),
    ) -> "Result":
        """For jobs: the result of a `command` on a `problem`, with its `settings`, `layouts` and `notices`."""
        table, present = problem.table, problem.catalogue.present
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
            reach=value_ranges(problem),
            existing=list(problem.catalogue.existing),
            before=Layout.of(problem, "given", Solution(present)).values if len(present) else {},
            fell_back=table.fell_back,
        )

    @property
    def best(self) -> Layout:
        """The suggested layout, or else the first."""
        return self.layouts[self.suggested["layout"] if self.suggested else 0]

    def by(self, method: str) -> list[Layout]:
        """The layouts of one method.

        Args:
            method: Such as `nsga2`, `exact` or `greedy`.

        Returns:
            Them, in their order; none if the method did not run.
        """
        return [layout for layout in self.layouts if layout.method == method]

    def to_json(self) -> dict[str, Any]:
        """The result as the plain dicts and lists of `result.json`."""
        stored = {
            item.name: getattr(self, item.name) for item in fields(self) if item.name != "problem"
        }
        return {
            "format": RESULT_FORMAT,
            **stored,
            "layouts": [layout.to_json() for layout in self.layouts],
        }

    def save(self, folder: AnyPath, *, with_table: bool = True) -> None:
        """Writes `front.csv` and `result.json`, replacing earlier ones and setting aside anything else so named.

        Args:
            folder: It is made if need be.
            with_table: Whether the table and the problem go beside them, from which `waterfront report` draws the map.

        Raises:
            WaterfrontError: A file cannot be written, or another program holds it open.
        """
        check_path(folder, "the folder")
        rows, front, whole = self._rows(), Path(folder, "front.csv"), Path(folder, "result.json")
        for held in filter(is_held_open, (front, whole)):  # before either is replaced
            raise WaterfrontError(
                f"{held}: cannot be replaced. Close it if another program has it open."
            )
        with protecting_existing(front, FRONT):
            write_csv(front, list(rows[0]), [list(row.values()) for row in rows])
        with protecting_existing(whole, RESULT):
            write_text(whole, json_text(self.to_json()))
        if with_table and self.problem:
            try:
                save_beside_result(Path(folder), self.command, self.problem, self.settings)
            except (WaterfrontError, OSError) as error:
                notify(f"The result is saved, but not its table. {error}")

    @classmethod
    def load(cls, folder: AnyPath) -> "Result":
        """Reads a result that this or an earlier release saved.

        Args:
            folder: A run's folder, or its `result.json`.

        Returns:
            The result, without its table.

        Raises:
            InputError: The file is missing, damaged or from a later release.
        """
        check_path(folder, "the folder")
        path = Path(folder, "result.json") if Path(folder).is_dir() else Path(folder)
        document = read_json(path, RESULT_FORMAT)
        try:
            existing = (document["redeployment"] or {}).get("existing", [])
            lacking_in_earlier = {
                "envelope": [],
                "replay": [],
                "reach": {},
                "existing": existing,
                "before": {},
            }
            document = {**lacking_in_earlier, "fell_back": None, **document}
            stored = {
                item.name: document[item.name] for item in fields(cls) if item.name != "problem"
            }
            return cls(
                **{
                    **stored,
                    "layouts": [Layout.from_json(layout) for layout in document["layouts"]],
                }
            )
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError.at(
                path, None, f"is damaged: a part is missing or malformed ({error})."
            ) from None

    def frame(self) -> "DataFrame":
        """One row for each layout, as in `front.csv`."""
        from pandas import DataFrame

        return DataFrame(self._rows()).set_index("layout")

    def front_figure(self, x: str | None = None, y: str | None = None) -> "Figure":
        """Plots the layouts by two objectives.

        Args:
            x: The objective across. By default, the first.
            y: The objective up. By default, the second.

        Returns:
            A plotly figure, with a series for each method.

        Raises:
            InputError: The result has no such objective.
        """
        from evo.plots.figures import front_figure

        for axis in (x, y):
            check_type(axis, str | None, "an axis", "the name of one objective")
        across, up = default_axes(self)
        return front_figure(self.layouts, self.measures, (x or across, y or up))

    def map_figure(self, layout: Layout | Iterable[str] | str | int | None = None) -> "Figure":
        """Draws a layout on the network, with each source shaded by the share of its scenarios that are detected.

        Args:
            layout: One of `layouts` or its number there, a list of IDs, or IDs with commas between them. By default,
                the suggested layout.

        Returns:
            A plotly figure.

        Raises:
            InputError: The result has no network, as one that was loaded or imported does not; or the layout names
                an unknown location.
        """
        from evo.plots.figures import map_figure

        if layout is None:
            layout = self.best
        if isinstance(layout, Integral):
            if not -len(self.layouts) <= int(layout) < len(self.layouts):
                raise InputError(
                    f"there is no layout {layout}. Give a number from 0 to {len(self.layouts) - 1}."
                )
            layout = self.layouts[int(layout)]
        return map_figure(self.problem, ids_or_file(getattr(layout, "sensors", layout), "layout"))

    def _rows(self) -> list[dict[str, object]]:
        proof = "objective", "bound", "gap", "proven", "budget"
        taken = {"layout", "method", *proof, "sensors", *self._purchase(self.layouts[0])}
        headings = {name: f"{name} (value)" if name in taken else name for name in self.measures}
        return [
            {
                "layout": number,
                "method": layout.method,
                **{heading: layout.values[name] for name, heading in headings.items()},
                **{name: getattr(layout, name) for name in proof},
                **self._purchase(layout),
                "sensors": " ".join(layout.sensors),
            }
            for number, layout in enumerate(self.layouts)
        ]

    def _purchase(self, layout: Layout) -> dict[str, str]:
        """The columns that tell the sensors which are there from those to buy. A redeployment has its own account."""
        if not self.existing or self.redeployment:
            return {}
        return {
            "owned": " ".join(name for name in layout.sensors if name in self.existing),
            "install": " ".join(name for name in layout.sensors if name not in self.existing),
        }


def spent_measures(result: Result) -> list[str]:
    """Those that count sensors or money. Outside `redeploy`, a user's own objective may be called `moved`."""
    names = (
        "count",
        "cost",
        *(("moved", "added", "change-cost") if result.command == "redeploy" else ()),
    )
    return [name for name in names if name in result.measures]


def default_axes(result: Result) -> tuple[str, str]:
    """The first two objectives; a lone one goes against cost or count."""
    names = result.objectives
    if len(names) > 1:
        return (names[1], names[0]) if names[1] in spent_measures(result) else (names[0], names[1])
    if result.redeployment:
        return "moved", names[0]
    effort = "cost" if result.settings.get("budget") else "count"
    if len({layout.values[effort] for layout in result.layouts}) == 1 and names[0] not in (
        "likelihood",
        "detected",
    ):
        return "likelihood", names[0]
    return effort, names[0] if names[0] != effort else "likelihood"
