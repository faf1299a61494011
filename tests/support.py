"""Small tables and networks, and a brute-force oracle that shares no code with the product."""

import json
import signal
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np

from problems.io.tables.assemble import assemble, plain_scenarios
from problems.table import Impact

INPUTS = Path(__file__).parent / "inputs"
CLEAN = INPUTS / "clean.inp"
HORIZON = 100.0
_CTRL_C_BY_FILE = """
import os, signal, threading, time
def listen():
    while not os.path.exists("ctrl-c"):
        time.sleep(0.02)
    os.remove("ctrl-c")
    signal.raise_signal(signal.SIGINT)
threading.Thread(target=listen, daemon=True).start()
"""
IS_WINDOWS = sys.platform == "win32"
COMMAND = [
    sys.executable,
    "-c",
    _CTRL_C_BY_FILE * IS_WINDOWS + "from experiments.cli.main import main; main()",
]


def press_ctrl_c(process):
    """On Windows that would reach everything on the console, the tests too. So the command raises it itself."""
    if IS_WINDOWS:
        Path("ctrl-c").touch()
    else:
        process.send_signal(signal.SIGINT)


def waterfront(*arguments, **options):
    """The command, in a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def without_timing(result):
    document = json.loads(json.dumps(result if isinstance(result, dict) else result.to_json()))
    for generation in document["history"]:
        del generation["seconds"]
    return document


def village(folder, *edits, extra="", name="village.inp"):
    """clean.inp with some text replaced, and more sections at its end."""
    text = CLEAN.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    path = Path(folder, name)
    path.write_text(text.replace("[END]", f"{extra}\n[END]"), encoding="utf-8")
    return path


def detections(table, impact="time"):
    """{(scenario, location ID): impact}."""
    values = (
        table.impacts[impact].detected
        if impact in table.impacts
        else np.ones(table.detection_count)
    )
    pairs = zip(
        table.scenario_of_detections().tolist(),
        table.location.tolist(),
        values.tolist(),
        strict=True,
    )
    return {(scenario, table.locations[location]): value for scenario, location, value in pairs}


def table_of(minutes, **others):
    """From a dense matrix with inf for no detection. Other impacts are (matrix, undetected) pairs."""
    minutes = np.array(minutes, float)
    found = np.isfinite(minutes)
    impacts = {"time": Impact(minutes[found], np.full(len(minutes), HORIZON))}
    impacts |= {name: Impact(values[found], missed) for name, (values, missed) in others.items()}
    locations, scenarios = (
        [f"L{at}" for at in range(minutes.shape[1])],
        [f"S{at}" for at in range(len(minutes))],
    )
    return assemble("random", locations, plain_scenarios(scenarios), np.argwhere(found), impacts)


def _near_ties(toy, rng):
    """Round impacts, each nudged in its seventh to tenth digit."""
    nudge = 1 + rng.uniform(-1, 1, toy.mass.shape) * 10.0 ** -rng.integers(6, 10)
    toy.missed_mass, toy.mass = (
        np.full(len(toy.mass), 100.0),
        20 * rng.integers(1, 4, toy.mass.shape) * nudge,
    )
    toy.costs = rng.integers(1, 4, len(toy.costs)) * (1 + 1e-7 * rng.integers(0, 3, len(toy.costs)))


def _round_impacts(toy, rng):
    toy.missed_mass, toy.mass = (
        np.full(len(toy.mass), 4.0),
        1.0 * rng.integers(0, 4, toy.mass.shape),
    )


def _wide_impacts(toy, rng):
    toy.missed_mass = 10 ** rng.uniform(rng.uniform(-10, 11), 12, len(toy.mass))
    toy.mass = np.minimum(
        10 ** rng.uniform(-10, rng.uniform(-9, 12), toy.mass.shape), toy.missed_mass[:, None]
    )


def _other_unit(toy, rng):
    unit = 10.0 ** rng.integers(-12, 10)
    toy.mass, toy.missed_mass, toy.costs = toy.mass * unit, toy.missed_mass * unit, toy.costs * unit


def _rare_weights(toy, rng):
    """A few common scenarios among rare ones, or every decade."""
    size = len(toy.weight)
    rare = np.where(rng.random(size) < 0.2, 1.0, rng.integers(1, 10, size) * 1e-9)
    toy.weight = rare if rng.random() < 0.5 else 10 ** rng.uniform(-9, 0, size)


def _two_decimal_weights(toy, rng):
    toy.weight = rng.integers(1, 100, len(toy.weight)) / 100


def _wide_costs(toy, rng):
    toy.costs = 10.0 ** rng.integers(-6, 10, len(toy.costs)) * rng.integers(0, 10, len(toy.costs))


AWKWARD = {
    change.__name__.strip("_").replace("_", " "): change
    for change in (
        *(_near_ties, _round_impacts, _wide_impacts, _other_unit),
        *(_rare_weights, _two_decimal_weights, _wide_costs),
    )
}


class Toy:
    """A random problem, small enough to enumerate."""

    WITHIN, TAIL = 40, 0.25

    def __init__(self, seed, scenarios=14, locations=8, redundancy=1, weighted=True, awkward=()):
        rng = self.rng = np.random.default_rng(seed)
        shape = scenarios, locations
        self.minutes = np.where(
            rng.random(shape) < rng.uniform(0.15, 0.6), 5.0 * rng.integers(0, 16, shape), np.inf
        )
        self.minutes[0, 0] = 5.0
        self.missed_mass = rng.uniform(50, 500, scenarios)
        self.mass = self.missed_mass[:, None] * rng.uniform(0, 1, shape)
        self.weight = (
            rng.integers(0, 4, scenarios) * rng.choice([1, 0.37])
            if weighted
            else np.ones(scenarios)
        )
        self.weight[0] = 1
        self.criticality = rng.integers(0, 6, scenarios) / 5
        self.costs = rng.integers(0, 10, locations) * rng.choice([1, 0.1])
        self.redundancy = redundancy
        for kind in awkward:
            AWKWARD[kind](self, rng)
        self.restate()

    def restate(self):
        self.table = table_of(self.minutes, mass=(self.mass, self.missed_mass))
        self.options = {
            "weights": self.weight.tolist(),
            "criticality": self.criticality.tolist(),
            "costs": self.costs.tolist(),
            "within": f"{self.WITHIN}min",
            "redundancy": self.redundancy,
            "tail": self.TAIL,
        }

    def indices(self, sensors):
        return [self.table.locations.index(name) for name in sensors]

    def layouts(self, least, most):
        return [
            list(it)
            for size in range(least, most + 1)
            for it in combinations(range(len(self.costs)), size)
        ]

    def score(self, name, layout):
        base, _, statistic = name.partition(":")
        soonest = self.minutes[:, layout].min(axis=1, initial=np.inf)
        seen, weight = np.isfinite(soonest), self.weight
        if base in ("count", "cost"):
            return len(layout) if base == "count" else self.costs[layout].sum()
        if base == "worst-missed":
            return self.criticality[~seen].max(initial=0)
        if base == "criticality-covered":
            return self.criticality[seen].sum()
        if base == "time":
            weight = weight * seen
            if not weight.any():
                return HORIZON
        mass = np.where(np.isfinite(self.minutes), self.mass, np.inf)[:, layout].min(
            axis=1, initial=np.inf
        )
        loss = {
            "likelihood": 1.0 - seen,
            "coverage": 1.0
            * ((self.minutes[:, layout] <= self.WITHIN).sum(axis=1) < self.redundancy),
            "time": np.minimum(soonest, HORIZON),
            "penalised-time": np.minimum(soonest, HORIZON),
            "mass": np.minimum(mass, self.missed_mass),
        }[base]
        if base in ("likelihood", "coverage") and not statistic:
            return np.average(1 - loss, weights=weight)
        if statistic == "worst":
            value = loss[weight > 0].max()
        elif statistic == "cvar":
            value = min(
                t + np.average(np.maximum(loss - t, 0), weights=weight) / self.TAIL for t in loss
            )
        else:
            value = np.average(loss, weights=weight)
        return 1 - value if base in ("likelihood", "coverage") else value

    @staticmethod
    def sign(name):
        return -1 if name.partition(":")[0] in ("likelihood", "coverage") else 1
