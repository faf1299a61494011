"""Small tables and networks, and a brute-force oracle that shares no code with the product."""

import json
import os
import signal
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from problems.io.tables.assemble import assemble, plain_scenarios
from problems.table import Impact

INPUTS = Path(__file__).parent / "inputs"
CLEAN = INPUTS / "clean.inp"
# An undetected scenario counts as this many minutes in the tables that are made here.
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
_SCRIPT = "from experiments.cli.main import main; main()"
if IS_WINDOWS:
    _SCRIPT = _CTRL_C_BY_FILE + _SCRIPT
COMMAND = [sys.executable, "-c", _SCRIPT]


def skip_or_fail_in_ci(reason):
    """Skip a test that lacks a program, a package or data. In CI, fail the test instead."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def press_ctrl_c(process):
    """Interrupt a process that was started with `COMMAND`.

    On Windows, Ctrl-C would reach every process on the console, including the tests. The command
    therefore watches for a file there, and raises the signal itself.
    """
    if IS_WINDOWS:
        Path("ctrl-c").touch()
    else:
        process.send_signal(signal.SIGINT)


def waterfront(*arguments, **options):
    """Run a command in a process of its own. The fixture `cli` is much quicker."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def without_timing(result):
    """Return a copy of a result's JSON document, without the seconds of its generations."""
    if not isinstance(result, dict):
        result = result.to_json()
    document = json.loads(json.dumps(result))
    for generation in document["history"]:
        del generation["seconds"]
    return document


def village(folder, *edits, extra="", name="village.inp"):
    """Write a copy of `clean.inp`, with pairs of old and new text replaced and sections added."""
    text = CLEAN.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    path = Path(folder, name)
    path.write_text(text.replace("[END]", f"{extra}\n[END]"), encoding="utf-8")
    return path


def detections(table, impact="time"):
    """Map each detection's scenario number and location ID to its impact, or to 1 without one."""
    if impact in table.impacts:
        values = table.impacts[impact].detected
    else:
        values = np.ones(table.detection_count)
    scenarios = table.scenario_of_detections().tolist()
    locations = [table.locations[location] for location in table.location.tolist()]
    keys = zip(scenarios, locations, strict=True)
    return dict(zip(keys, values.tolist(), strict=True))


def table_of(minutes, **others):
    """Make a table from a (scenarios, locations) matrix of minutes, with inf for no detection.

    Each other impact is a pair of such a matrix and the impacts of the undetected scenarios.
    """
    minutes = np.array(minutes, float)
    found = np.isfinite(minutes)
    impacts = {"time": Impact(minutes[found], np.full(len(minutes), HORIZON))}
    impacts |= {name: Impact(values[found], missed) for name, (values, missed) in others.items()}
    scenario_count, location_count = minutes.shape
    locations = [f"L{number}" for number in range(location_count)]
    scenarios = [f"S{number}" for number in range(scenario_count)]
    return assemble("random", locations, plain_scenarios(scenarios), np.argwhere(found), impacts)


def _near_ties(toy, rng):
    """Use round impacts and costs, each changed in its seventh to tenth digit."""
    nudge = 1 + rng.uniform(-1, 1, toy.mass.shape) * 10.0 ** -rng.integers(6, 10)
    toy.missed_mass = np.full(len(toy.mass), 100.0)
    toy.mass = 20 * rng.integers(1, 4, toy.mass.shape) * nudge
    toy.costs = rng.integers(1, 4, len(toy.costs)) * (1 + 1e-7 * rng.integers(0, 3, len(toy.costs)))


def _round_impacts(toy, rng):
    """Use a few whole impacts, so that many layouts tie."""
    toy.missed_mass = np.full(len(toy.mass), 4.0)
    toy.mass = 1.0 * rng.integers(0, 4, toy.mass.shape)


def _wide_impacts(toy, rng):
    """Spread the impacts over as many as 22 orders of magnitude."""
    toy.missed_mass = 10 ** rng.uniform(rng.uniform(-10, 11), 12, len(toy.mass))
    mass = 10 ** rng.uniform(-10, rng.uniform(-9, 12), toy.mass.shape)
    toy.mass = np.minimum(mass, toy.missed_mass[:, None])


def _other_unit(toy, rng):
    """Scale the impacts and the costs by a power of ten."""
    unit = 10.0 ** rng.integers(-12, 10)
    toy.mass = toy.mass * unit
    toy.missed_mass = toy.missed_mass * unit
    toy.costs = toy.costs * unit


def _rare_weights(toy, rng):
    """Make a few scenarios common and the rest rare, or spread the weights from 1e-9 to 1."""
    size = len(toy.weight)
    toy.weight = np.where(rng.random(size) < 0.2, 1.0, rng.integers(1, 10, size) * 1e-9)
    if rng.random() >= 0.5:
        toy.weight = 10 ** rng.uniform(-9, 0, size)


def _two_decimal_weights(toy, rng):
    toy.weight = rng.integers(1, 100, len(toy.weight)) / 100


def _wide_costs(toy, rng):
    toy.costs = 10.0 ** rng.integers(-6, 10, len(toy.costs)) * rng.integers(0, 10, len(toy.costs))


# Each of these changes gives a `Toy` numbers that strain a solver's tolerances.
AWKWARD = {
    "near ties": _near_ties,
    "round impacts": _round_impacts,
    "wide impacts": _wide_impacts,
    "other unit": _other_unit,
    "rare weights": _rare_weights,
    "two decimal weights": _two_decimal_weights,
    "wide costs": _wide_costs,
}


class Toy:
    """A random problem that is small enough to enumerate, with a scorer of its own.

    Pass `table` and `options` to the product, and compare its answers with `score` over `layouts`.
    """

    WITHIN = 40  # A detection counts towards coverage if it comes within this many minutes.
    TAIL = 0.25  # The statistic `cvar` is the mean of this worst share of the scenarios.

    def __init__(self, seed, scenarios=14, locations=8, redundancy=1, weighted=True, awkward=()):
        rng = self.rng = np.random.default_rng(seed)
        shape = scenarios, locations
        is_detected = rng.random(shape) < rng.uniform(0.15, 0.6)
        self.minutes = np.where(is_detected, 5.0 * rng.integers(0, 16, shape), np.inf)
        self.minutes[0, 0] = 5.0  # There must be at least one detection.
        self.missed_mass = rng.uniform(50, 500, scenarios)
        self.mass = self.missed_mass[:, None] * rng.uniform(0, 1, shape)
        if weighted:
            self.weight = rng.integers(0, 4, scenarios) * rng.choice([1, 0.37])
        else:
            self.weight = np.ones(scenarios)
        self.weight[0] = 1
        self.criticality = rng.integers(0, 6, scenarios) / 5
        self.costs = rng.integers(0, 10, locations) * rng.choice([1, 0.1])
        self.redundancy = redundancy
        for kind in awkward:
            AWKWARD[kind](self, rng)
        self.restate()

    def restate(self):
        """Rebuild `table` and `options`, after a change to the arrays."""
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
        """Convert the IDs of locations to their positions."""
        return [self.table.locations.index(name) for name in sensors]

    def layouts(self, least, most):
        """Return every layout with a number of sensors in this range, as a list of positions."""
        return [
            list(layout)
            for size in range(least, most + 1)
            for layout in combinations(range(len(self.costs)), size)
        ]

    def score(self, name, layout):
        """Compute an objective, such as "mass:cvar", directly from its definition."""
        base, _, statistic = name.partition(":")
        if base == "count":
            return len(layout)
        if base == "cost":
            return self.costs[layout].sum()

        is_detected = np.isfinite(self.minutes[:, layout]).any(axis=1)
        if base == "worst-missed":
            return self.criticality[~is_detected].max(initial=0)
        if base == "criticality-covered":
            return self.criticality[is_detected].sum()

        weight = self.weight
        if base == "time":
            # Only the detected scenarios count towards the time to detection.
            weight = weight * is_detected
            if not weight.any():
                return HORIZON
        losses = self._losses(base, layout)
        if base not in ("likelihood", "coverage"):
            return self._statistic(statistic, losses, weight)
        if not statistic:
            return np.average(1 - losses, weights=weight)
        return 1 - self._statistic(statistic, losses, weight)

    def _losses(self, base, layout):
        """Return each scenario's loss. For likelihood and coverage, a miss is a loss of 1."""
        minutes = self.minutes[:, layout]
        if base == "likelihood":
            return np.isinf(minutes).all(axis=1).astype(float)
        if base == "coverage":
            timely_detections = (minutes <= self.WITHIN).sum(axis=1)
            return (timely_detections < self.redundancy).astype(float)
        if base in ("time", "penalised-time"):
            return minutes.min(axis=1, initial=HORIZON)
        assert base == "mass"
        mass = np.where(np.isfinite(minutes), self.mass[:, layout], np.inf)
        return np.minimum(mass.min(axis=1, initial=np.inf), self.missed_mass)

    def _statistic(self, statistic, losses, weight):
        if statistic == "worst":
            return losses[weight > 0].max()
        if statistic == "cvar":
            # By Rockafellar and Uryasev's formula, CVaR is a minimum over thresholds. It is enough
            # to try each loss as the threshold.
            excess = np.maximum(losses - losses[:, None], 0)
            return (losses + np.average(excess, axis=1, weights=weight) / self.TAIL).min()
        return np.average(losses, weights=weight)

    @staticmethod
    def sign(name):
        """Return -1 for an objective that is maximised, and 1 for one that is minimised."""
        if name.partition(":")[0] in ("likelihood", "coverage"):
            return -1
        return 1
