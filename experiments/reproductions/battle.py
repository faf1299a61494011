"""The rules and the entries of the Battle of the Water Sensor Networks, case A."""

import csv
import tempfile
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

import evo
from evo.results.layout import Layout
from experiments.reproductions.public_data import Data
from problems.problem import Problem
from problems.support.compute.arrays import Floats
from problems.table import ImpactTable
from problems.water.network import open_network

OBJECTIVES = ("time", "affected:detected", "volume:detected", "likelihood")  # Z1 to Z4
SIGNS = np.array([1, 1, 1, -1])  # that make each one to be minimised
_UNITS = np.array([1, 1, 3.785411784, 1])  # ours in one of the Battle's: Z3 is in gallons
_MG_A_MINUTE, _STEP, _INJECTION, _DAY = 479_167, 300, 7200, 86_400
_simulate = partial(evo.simulate, threshold="0mg/L", hazard="0.3mg/L", impacts="affected,volume")


class Entry(NamedTuple):
    network: int
    team: str
    sensors: list[str]
    published: Floats  # Z1 to Z4


def entries() -> list[Entry]:
    lines = files(__package__).joinpath("bwsn_published.csv").read_text("utf-8").splitlines()
    return [
        Entry(
            int(row["network"]),
            row["team"],
            [f"JUNCTION-{number}" for number in row["junctions"].split()],
            np.array([float(row[f"z{at}"]) for at in range(1, 5)]),
        )
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    ]


def events(data: Data, network: int, seed: int = 1) -> ImpactTable:
    """Network 1 has every node at every step of a day. Network 2 has two random starts a node, from the `seed`."""
    path = data[f"BWSN_Network_{network}.inp"]
    if network == 1:
        rate = f"{_MG_A_MINUTE}mg/min"
        return _simulate(path, sources="all", start_every="5min", horizon="96h", rate=rate)
    nodes = np.repeat(open_network(path).map.nodes, 2)
    starts = _STEP * np.random.default_rng(seed).integers(_DAY // _STEP, size=len(nodes))
    lines = (
        f"{node} MASS {_MG_A_MINUTE} {at} {at + _INJECTION}\n"
        for node, at in zip(nodes, starts, strict=True)
    )
    with tempfile.TemporaryDirectory(prefix="waterfront-") as folder:
        Path(folder, "events.tsg").write_text("".join(lines), encoding="utf-8")
        return _simulate(path, tsg=str(Path(folder, "events.tsg")), horizon="48h")


def two_sets(data: Data, network: int, table: ImpactTable) -> tuple[ImpactTable, ImpactTable]:
    """Events to evolve on, and others to score on. `table` is what `events` gives.

    On network 1 that is every event there is, so it is dealt into halves. On network 2 the starts are drawn again.
    """
    if network == 2:
        return events(data, network, seed=2), table
    first, second = np.array_split(np.random.default_rng(1).permutation(table.scenario_count), 2)
    return table.select(np.sort(first)), table.select(np.sort(second))


def scores(layouts: list[Layout]) -> Floats:
    """(layouts, 4) in the Battle's units."""
    return np.array([[layout.values[name] for name in OBJECTIVES] for layout in layouts]) / _UNITS


def sampling_error(problem: Problem, layout: Layout) -> Floats:
    """(4,) the standard error of the difference between two independent draws of network 2's events.

    Each node has two events, whose difference measures what its start times leave to chance.
    """
    sensors, errors = problem.layout_of(layout.sensors), []
    detected = 1 - problem.catalogue.misses.under(sensors)
    for name in OBJECTIVES:
        objective, influence = problem.catalogue.over_scenarios(name), detected
        if objective.is_over_detected:
            influence = (
                detected * (objective.losses.under(sensors) - layout.values[name]) / detected.mean()
            )
        errors.append(np.linalg.norm(influence[::2] - influence[1::2]) / len(influence))
    return np.sqrt(2) * np.array(errors) / _UNITS
