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

# The groups of options that each job takes.
SIMULATE: Groups = (ScenarioOptions, TableOptions, MachineOptions)
PROBLEM: Groups = (ProblemOptions, *SIMULATE)
RUN: Groups = (RunOptions, SearchOptions, *PROBLEM, AdviceOptions)
SOLVE: Groups = (SolveOptions, *PROBLEM, AdviceOptions)
EVALUATE: Groups = (EvaluateOptions, *PROBLEM)
REDEPLOY: Groups = (RedeployOptions, *PROBLEM, SearchOptions, AdviceOptions)
LOCATE: Groups = (LocateOptions, LeakOptions, ContaminationOptions, MachineOptions)
OF_JOB = {"run": RUN, "solve": SOLVE, "evaluate": EVALUATE, "redeploy": REDEPLOY}

# Other names that are accepted for some options.
ALIASES = {"objective": "objectives"}


def by_option_key(values: Mapping[str, Any]) -> dict[str, object]:
    """Return the values that are not None, under the keys that flags and experiment files use."""
    given = {}
    for name, value in values.items():
        if value is not None:
            key = key_of(name)
            given[ALIASES.get(key, key)] = value
    return given


def keys_of(groups: Groups) -> set[str]:
    """Return the keys of all the options in the groups."""
    return {key for group in groups for key in group.declarations()}


class Settings:
    """The parsed options of one job. Index it by a group's class, as in `settings[ProblemOptions]`.

    Attributes:
        groups: The classes of the groups of options that the job takes.
        given: The values that the user gave, by key, before they were parsed.
    """

    def __init__(self, groups: Groups, values: Mapping[str, Any]) -> None:
        self.groups = groups
        self.given = by_option_key(values)
        refuse_unknown(self.given, keys_of(groups))
        self._parsed = {group: group.among(self.given) for group in groups}

    def __getitem__(self, group: type[Group]) -> Group:
        parsed = self._parsed[group]
        assert isinstance(parsed, group)
        return parsed

    def notices(self, *leave_out: type[Options]) -> list[str]:
        """Return the notices from parsing the options, except for the groups in `leave_out`."""
        notices: list[str] = []
        for group, parsed in self._parsed.items():
            if group not in leave_out:
                notices += parsed.notices
        return notices

    def departs_from_default(self, key: str) -> bool:
        """Return whether the job has this option, with a value that differs from its default."""
        if key not in self.given:
            return False
        return any(key in parsed.departures() for parsed in self._parsed.values())

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """Return a copy with some values replaced. None resets an option to its default."""
        replacements = {key_of(name): value for name, value in values.items()}
        return Settings(self.groups, self.given | replacements)

    def record(self, *leave_out: type[Options]) -> dict[str, object]:
        """Return every option that has a value, including defaults, for storing with a result.

        Groups that only say where the work is done are omitted, as are those in `leave_out`.
        """
        record: dict[str, object] = {}
        for group, parsed in self._parsed.items():
            if group.shapes_results and group not in leave_out:
                record |= parsed.record()
        return record
