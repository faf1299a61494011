"""All the options of one job, parsed and checked before any work starts."""

from collections.abc import Mapping
from typing import Any, TypeVar

from evo.locate_options import ContaminationOptions, LeakOptions, LocateOptions
from evo.options import (
    AdviceOptions,
    EvaluateOptions,
    MachineOptions,
    RedeployOptions,
    RunOptions,
    SolveOptions,
)
from evo.search_options import SearchOptions
from problems.io.tables.options import TableOptions
from problems.statement.options import ProblemOptions
from problems.support.parsing.options import Options, key_of, refuse_unknown
from problems.water.scenarios.options import ScenarioOptions

Group = TypeVar("Group", bound=Options)
Groups = tuple[type[Options], ...]

SIMULATE: Groups = (ScenarioOptions, TableOptions, MachineOptions)
PROBLEM: Groups = (ProblemOptions, *SIMULATE)
RUN: Groups = (RunOptions, SearchOptions, *PROBLEM, AdviceOptions)
SOLVE: Groups = (SolveOptions, *PROBLEM, AdviceOptions)
EVALUATE: Groups = (EvaluateOptions, *PROBLEM)
REDEPLOY: Groups = (RedeployOptions, *PROBLEM, SearchOptions, AdviceOptions)
LOCATE: Groups = (LocateOptions, LeakOptions, ContaminationOptions, MachineOptions)
OF_JOB = {"run": RUN, "solve": SOLVE, "evaluate": EVALUATE, "redeploy": REDEPLOY}
ALIASES = {"objective": "objectives"}


def by_option_key(values: Mapping[str, Any]) -> dict[str, object]:
    """The values that are set, under the keys that flags and files use."""
    return {
        ALIASES.get(key_of(name), key_of(name)): value
        for name, value in values.items()
        if value is not None
    }


def keys_of(groups: Groups) -> set[str]:
    return {key for group in groups for key in group.declarations()}


class Settings:
    """`settings[ProblemOptions]` is that group."""

    def __init__(self, groups: Groups, values: Mapping[str, Any]) -> None:
        self.groups, self.given = groups, by_option_key(values)
        refuse_unknown(self.given, keys_of(groups))
        self._parsed = {group: group.among(self.given) for group in groups}

    def __getitem__(self, group: type[Group]) -> Group:
        parsed = self._parsed[group]
        assert isinstance(parsed, group)
        return parsed

    def notices(self, *leave_out: type[Options]) -> list[str]:
        return [
            text
            for kind, group in self._parsed.items()
            if kind not in leave_out
            for text in group.notices
        ]

    def departs_from_default(self, key: str) -> bool:
        """Whether this job has an option of that name, and it was given a value other than its default."""
        return key in self.given and any(
            key in group.departures() for group in self._parsed.values()
        )

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """None takes an option back to its default."""
        return Settings(
            self.groups, self.given | {key_of(name): value for name, value in values.items()}
        )

    def record(self, *leave_out: type[Options]) -> dict[str, object]:
        """Every option that has a value, defaults included, but for those that only say where the work is done."""
        kept = (
            group
            for kind, group in self._parsed.items()
            if kind.shapes_results and kind not in leave_out
        )
        return {key: value for group in kept for key, value in group.record().items()}
