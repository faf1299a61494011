"""The default search on worst cases and tails, against the exact solver."""

from collections.abc import Iterator

import evo
from experiments.bench import tables
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from problems.table import ImpactTable

# Each p-center instance has this number of points and of sensors.
_P_CENTER_SIZES = (
    (100, 5),
    (100, 10),
    (100, 33),
    (200, 10),
    (200, 40),
    (300, 30),
    (300, 60),
    (400, 40),
    (500, 50),
    (600, 60),
)
# The search was developed on instances with other seeds.
_FIRST_SEED = 100
_OBJECTIVES = ("mass:worst", "extent:worst", "mass:cvar", "extent:cvar")
# The exact solver has this long for all the counts of one objective.
_EXACT_TIME = "20s"


def measure(data: Data) -> Iterator[Measurement]:
    """Yield how close the search comes to the optima of p-center problems and of two networks."""
    yield _p_center()
    for name, source in (("BWSN 1", data["BWSN_Network_1.inp"]), ("ky2", data["ky2.inp"])):
        table = evo.simulate(source, impacts="mass,extent", start_every="12h")
        for objective in _OBJECTIVES:
            yield _water_network(name, table, objective)


def _p_center() -> Measurement:
    objective = "impact:worst"
    reached = 0
    proven = 0
    for seed, (points, sensors) in enumerate(_P_CENTER_SIZES, _FIRST_SEED):
        table = tables.p_center(points, seed)
        (exact,) = evo.solve(table, objective=objective, sensors=sensors).layouts
        (found,) = evo.run(table, objectives=objective, sensors=sensors, no_references=True).layouts
        if exact.proven:
            proven += 1
        if found.values[objective] <= exact.values[objective]:
            reached += 1
    ours = f"of {len(_P_CENTER_SIZES)}"
    peer = f"{proven} proven"
    return Measurement("p-center: optima reached", ours, peer, reached, "instances", 9)


def _water_network(name: str, table: ImpactTable, objective: str) -> Measurement:
    """Compare the front with the exact solver's best layout at each count, proven or not."""
    exact = evo.solve(table, objective=objective, sensors="1-20", time_limit=_EXACT_TIME)
    front = evo.run(table, objectives=[objective, "count"], sensors="1-20", no_references=True)
    gaps = []
    for reference in exact.layouts:
        count = len(reference.sensors)
        allowed = [layout for layout in front.layouts if len(layout.sensors) <= count]
        best = min(layout.values[objective] for layout in allowed)
        gaps.append(best / reference.values[objective] - 1)

    what = f"{name}, {objective}: largest gap"
    ours = f"as good at {sum(gap < 1e-9 for gap in gaps)} of {len(gaps)} counts"
    peer = f"{sum(reference.proven for reference in exact.layouts)} proven in {_EXACT_TIME}"
    return Measurement(what, ours, peer, 100 * max(gaps), "%", 0.3, at_most=True)
