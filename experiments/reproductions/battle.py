"""The rules and the entries of the Battle of the Water Sensor Networks, case A."""

import csv
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import evo
from evo.results.layout import Layout
from experiments.reproductions.public_data import Data
from problems.problem import Problem
from problems.support.compute.arrays import Floats
from problems.table import ImpactTable
from problems.water.network import open_network

# These are the Battle's objectives Z1 to Z4.
OBJECTIVES = ("time", "affected:detected", "volume:detected", "likelihood")
# Multiplying by these signs gives values that are all minimised.
SIGNS = np.array([1, 1, 1, -1])
# Dividing by these factors gives the Battle's units, in which Z3 is in gallons and not litres.
_UNITS = np.array([1, 1, 3.785411784, 1])

_MG_PER_MINUTE = 479_167
_START_STEP_SECONDS = 300
_INJECTION_SECONDS = 7200
_DAY_SECONDS = 86_400


class Entry(NamedTuple):
    """A layout that a team submitted, with its published scores Z1 to Z4."""

    network: int
    team: str
    sensors: list[str]
    published: Floats


def entries() -> list[Entry]:
    """Return the 48 entries, which are for 5 or 20 sensors on network 1 or 2."""
    lines = files(__package__).joinpath("bwsn_published.csv").read_text("utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [
        Entry(
            network=int(row["network"]),
            team=row["team"],
            sensors=[f"JUNCTION-{number}" for number in row["junctions"].split()],
            published=np.array([float(row[key]) for key in ("z1", "z2", "z3", "z4")]),
        )
        for row in rows
    ]


def _simulate(path: Path, **options: Any) -> ImpactTable:
    return evo.simulate(
        path, threshold="0mg/L", hazard="0.3mg/L", impacts="affected,volume", **options
    )


def events(data: Data, network: int, seed: int = 1) -> ImpactTable:
    """Simulate the contamination events on network 1 or 2.

    Network 1 has an injection at every node every five minutes for a day. Network 2 has two
    injections at each node, whose starts are drawn at random with the seed.
    """
    path = data[f"BWSN_Network_{network}.inp"]
    if network == 1:
        rate = f"{_MG_PER_MINUTE}mg/min"
        return _simulate(path, sources="all", start_every="5min", horizon="96h", rate=rate)

    nodes = np.repeat(open_network(path).map.nodes, 2)
    rng = np.random.default_rng(seed)
    start_steps = rng.integers(_DAY_SECONDS // _START_STEP_SECONDS, size=len(nodes))
    lines = [
        f"{node} MASS {_MG_PER_MINUTE} {start} {start + _INJECTION_SECONDS}\n"
        for node, start in zip(nodes, _START_STEP_SECONDS * start_steps, strict=True)
    ]
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        event_file = Path(folder, "events.tsg")
        event_file.write_text("".join(lines), encoding="utf-8")
        return _simulate(path, tsg=str(event_file), horizon="48h")


def training_and_held_out(
    data: Data, network: int, table: ImpactTable
) -> tuple[ImpactTable, ImpactTable]:
    """Return one set of events on which to search, and another on which to score the result.

    `table` is what `events` returned. On network 1 it has every possible event, so it is split at
    random into halves. On network 2 it is held out, and the training events are a new draw.
    """
    if network == 2:
        return events(data, network, seed=2), table
    shuffled = np.random.default_rng(1).permutation(table.scenario_count)
    training, held_out = np.array_split(shuffled, 2)
    return table.select(np.sort(training)), table.select(np.sort(held_out))


def scores(layouts: list[Layout]) -> Floats:
    """Return Z1 to Z4 in the Battle's units, with shape (layouts, 4)."""
    return np.array([[layout.values[name] for name in OBJECTIVES] for layout in layouts]) / _UNITS


def sampling_error(problem: Problem, layout: Layout) -> Floats:
    """Estimate how far Z1 to Z4 differ between two independent draws of network 2's events.

    The result is the standard error of that difference, with shape (4,). Each node has two
    consecutive events, and the difference between them measures the effect of the random start.
    """
    sensors = problem.layout_of(layout.sensors)
    detected = 1 - problem.catalogue.misses.under(sensors)
    errors = []
    for name in OBJECTIVES:
        objective = problem.catalogue.over_scenarios(name)
        if objective.is_over_detected:
            # A mean over the detected events is a ratio, which the delta method linearises.
            deviations = objective.losses.under(sensors) - layout.values[name]
            influence = detected * deviations / detected.mean()
        else:
            influence = detected
        errors.append(np.linalg.norm(influence[::2] - influence[1::2]) / len(influence))
    return np.sqrt(2) * np.array(errors) / _UNITS
