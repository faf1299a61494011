"""The ImpactTable: all that simulation and optimisation share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from problems.leak_table import Leaks
from problems.network_map import NetworkMap
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets, offsets_of
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, figure

if TYPE_CHECKING:
    from problems.water.epanet.project import Deck

ON_PIPES = ("burst", "leak", "acoustic")  # the kinds of table whose sources are pipes


# The further columns of a sheet of sites, by heading and then by location ID.
Remarks = dict[str, dict[str, str]]


class Impact(NamedTuple):
    """One measure of harm. Simulated values are float32, to halve a large table; imported ones are float64."""

    detected: Floats  # (detections,) if that detection is the one that raises the alarm
    undetected: Floats  # (scenarios,) if nothing detects the scenario


class Scenarios(NamedTuple):
    """What the scenarios are. Arrays have shape (scenarios,)."""

    sources: tuple[str, ...]  # the distinct node or pipe IDs where scenarios start
    source: Indices  # into `sources`
    start: Floats  # minutes from the start of the simulation
    weight: Floats  # relative, not normalised
    names: tuple[str, ...] | None = None  # an imported table's own; otherwise they are 1, 2, ...
    further: Indices | None = (
        None  # (scenarios, any) into `sources`: those that act with the first; -1 for none
    )
    realisation: Indices | None = None  # of the demands, from 0
    unsolved: Mask | None = (
        None  # those that could not be simulated, which have no weight whatever the user gives
    )

    def pairs(self) -> tuple[Offsets, Indices]:
        """Each scenario with each of its sources."""
        every = (
            self.source[:, None]
            if self.further is None
            else np.column_stack([self.source, self.further])
        )
        return np.nonzero(every >= 0)[0], every[every >= 0]

    def select(self, chosen: Indices | Offsets) -> "Scenarios":
        """Without their names."""
        optional: tuple[Any, ...] = self.further, self.realisation, self.unsolved
        own = self.source[chosen], self.start[chosen], self.weight[chosen]
        return Scenarios(
            self.sources, *own, None, *(None if it is None else it[chosen] for it in optional)
        )

    def without_unused_sources(self) -> "Scenarios":
        used = np.unique(self.pairs()[1])
        number = np.full(len(self.sources) + 1, -1, np.int32)
        number[used] = np.arange(len(used))
        further = None if self.further is None else number[self.further]
        return self._replace(
            sources=tuple(self.sources[at] for at in used),
            source=number[self.source],
            further=further,
        )


def _indexes(indices: Indices, size: int) -> bool:
    return (
        indices.dtype == np.int32 and 0 <= indices.min(initial=0) <= indices.max(initial=0) < size
    )


@dataclass(frozen=True, eq=False)
class ImpactTable:
    """For each scenario, the locations that detect it and each impact up to then. It is all that solvers see.

    Attributes:
        locations: The IDs of the places where a sensor could be.
        scenarios: Each one's `source`, `start` and `weight`, as arrays.
        offsets: Scenario `s` owns detections `offsets[s]` to `offsets[s + 1]`, in any order, and at most one for each
            location.
        location: Of each detection, as a position in `locations`.
        impacts: By name, each with the arrays `detected` and `undetected`. `time` is minutes from the scenario's
            start, and the horizon if undetected. A table of bare detections has none.
        network: Its drawing: `nodes`, their `xy`, `links` and their `ends`. None for most imported tables.
        notices: Hydraulic trouble, and whatever was ignored or overridden.
        drop: For bursts, the fall in pressure at each detection, in metres.
        fell_back: For bursts, how many the fast engine handed to EPANET.
        leaks: For leaks, the pressures from which they are located.

    Examples:
        >>> table = evo.simulate("Net3")
        >>> first = slice(table.offsets[0], table.offsets[1])
        >>> "10" in [table.locations[at] for at in table.location[first]]  # a sensor there detects the first scenario
        True
    """

    locations: tuple[str, ...]
    scenarios: Scenarios
    offsets: Offsets  # (scenarios + 1,)
    location: Indices  # (detections,) into `locations`
    impacts: Mapping[str, Impact]
    kind: str = "imported"  # or contamination, travel-time, or one of ON_PIPES
    origin: str = ""  # the name of the network or file
    settings: Mapping[str, Any] = field(default_factory=dict)  # the scenario options that shaped it
    notices: tuple[str, ...] = ()  # hydraulic trouble, and whatever was ignored or overridden
    network: NetworkMap | None = None
    detected_only: tuple[
        str, ...
    ] = ()  # the impacts that have no value for an undetected scenario, and hold 0 there
    node_numbers: tuple[int, ...] = ()  # WST's index of each location, if the table came from WST
    # What lists of locations may refer to. Neither is stored.
    classes: tuple[str, ...] = ()  # of each location, by --classes; "" where it has none
    model: "Deck | str | None" = (
        None  # the model that it was just simulated from, or the path of --network
    )
    drop: Floats | None = None  # (detections,) float32
    fell_back: int | None = None
    leaks: Leaks | None = None

    def __post_init__(self) -> None:
        """Compiled code trusts these shapes and ranges, so a table that breaks them must not exist."""
        count, scenarios, network = self.scenario_count, self.scenarios, self.network
        per_scenario: list[Any] = [scenarios.source, scenarios.start, scenarios.weight]
        per_scenario += [
            values for values in (scenarios.realisation, scenarios.unsolved) if values is not None
        ]
        per_scenario += [impact.undetected for impact in self.impacts.values()]
        sound = (
            count > 0
            and self.offsets.dtype == np.int64
            and self.offsets[0] == 0
            and self.offsets[-1] == self.detection_count
            and np.all(np.diff(self.offsets) >= 0)
            and _indexes(self.location, len(self.locations))
            and _indexes(scenarios.source, len(scenarios.sources))
            and all(values.shape == (count,) for values in per_scenario)
            and (
                scenarios.further is None or _indexes(scenarios.pairs()[1], len(scenarios.sources))
            )
            and all(
                impact.detected.shape == self.location.shape for impact in self.impacts.values()
            )
            and (self.leaks is None or self.leaks.fits(count, len(self.locations)))
            and (self.drop is None or self.drop.shape == self.location.shape)
            and (scenarios.names is None or len(scenarios.names) == count)
            and len(self.node_numbers) in (0, len(self.locations))
            and (
                network is None
                or (network.nodes == self.locations and _indexes(network.ends, len(network.nodes)))
            )
        )
        if not sound:
            raise ValueError("the table's arrays do not fit together")

    @property
    def scenario_count(self) -> int:
        """How many scenarios there are, detectable or not."""
        return len(self.offsets) - 1

    @property
    def detection_count(self) -> int:
        """How many pairs there are of a scenario and a location that detects it."""
        return len(self.location)

    @property
    def scenario_names(self) -> tuple[str, ...]:
        """An imported table's own; otherwise they are 1, 2 and so on."""
        return self.scenarios.names or tuple(
            str(number + 1) for number in range(self.scenario_count)
        )

    def scenario_of_detections(self) -> Indices:
        """(detections,) the scenario that each detection belongs to."""
        return np.repeat(np.arange(self.scenario_count, dtype=np.int32), np.diff(self.offsets))

    def select(self, chosen: Indices | Offsets) -> "ImpactTable":
        """Picks some of the scenarios.

        Args:
            chosen: Their positions, from 0.

        Returns:
            The table of those alone, in that order and under their present names.
        """
        sizes = np.diff(self.offsets)[chosen]
        offsets = offsets_of(sizes)
        kept = np.arange(offsets[-1]) + np.repeat(self.offsets[chosen] - offsets[:-1], sizes)
        names = self.scenario_names
        scenarios = self.scenarios.select(chosen)._replace(names=tuple(names[at] for at in chosen))
        impacts = {
            name: Impact(it.detected[kept], it.undetected[chosen])
            for name, it in self.impacts.items()
        }
        location, drop = self.location[kept], None if self.drop is None else self.drop[kept]
        part = replace(
            self,
            leaks=None,
            scenarios=scenarios,
            offsets=offsets,
            location=location,
            impacts=impacts,
            drop=drop,
        )
        return replace(part, leaks=self.leaks.select(chosen)) if self.leaks else part


def main_impact(table: ImpactTable) -> str:
    """The impact that stands for a table where there is room for one: `impact`, or the first that is not time."""
    if not table.impacts:
        raise InputError(f"{table.origin} holds bare detections, with no time or other impact.")
    return next(
        (name for name in ("impact", *table.impacts) if name in table.impacts and name != "time"),
        "time",
    )


def notify_of_clipping(table: ImpactTable, name: str, impact: Impact, origin: str) -> None:
    """If any detection loses more than its scenario would undetected. `origin` is where the impact came from."""
    owner = table.scenario_of_detections()
    over = np.flatnonzero(impact.detected > impact.undetected[owner])
    if len(over):
        first, scenario = over[0], owner[over[0]]
        mean, unclipped = (
            ("penalised-time", "time") if name == "time" else (name, f"{name}:detected")
        )
        notify(
            f"{origin}: in {mean}, a value above its scenario's undetected one counts as that, which lowers "
            f"{counted(len(over), 'value')}, such as {figure(impact.detected[first])} to "
            f"{figure(impact.undetected[scenario])} in scenario {table.scenario_names[scenario]}. "
            f"Raise the undetected values to keep them, or use {unclipped}, the mean over detected scenarios."
        )
