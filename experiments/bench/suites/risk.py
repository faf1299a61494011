"""The default search on worst cases and tails, against the exact solver."""

from collections.abc import Iterator

import evo
from experiments.bench import tables
from experiments.bench.measurement import Measurement
from experiments.reproductions.public_data import Data
from problems.table import ImpactTable

_P_CENTER_SIZES = (  # points and sensors
    *((100, 5), (100, 10), (100, 33), (200, 10), (200, 40)),
    *((300, 30), (300, 60), (400, 40), (500, 50), (600, 60)),
)
_FIRST_SEED = 100  # the search was developed on instances with other seeds
_OBJECTIVES = ("mass:worst", "extent:worst", "mass:cvar", "extent:cvar")
_EXACT_TIME = "20s"  # for all counts of one objective


def measure(data: Data) -> Iterator[Measurement]:
    yield _p_center()
    for name, source in (("BWSN 1", data["BWSN_Network_1.inp"]), ("ky2", data["ky2.inp"])):
        table = evo.simulate(source, impacts="mass,extent", start_every="12h")
        for objective in _OBJECTIVES:
            yield _water_network(name, table, objective)


def _p_center() -> Measurement:
    reached = proven = 0
    for seed, (points, sensors) in enumerate(_P_CENTER_SIZES, _FIRST_SEED):
        table = tables.p_center(points, seed)
        (exact,) = evo.solve(table, objective="impact:worst", sensors=sensors).layouts
        (found,) = evo.run(
            table, objectives="impact:worst", sensors=sensors, no_references=True
        ).layouts
        proven += bool(exact.proven)
        reached += found.values["impact:worst"] <= exact.values["impact:worst"]
    instances = f"of {len(_P_CENTER_SIZES)}"
    return Measurement(
        "p-center: optima reached", instances, f"{proven} proven", reached, "instances", 9
    )


def _water_network(name: str, table: ImpactTable, objective: str) -> Measurement:
    """Compare the front with the exact solver's best layout at each count, whether or not that is proven."""
    exact = evo.solve(table, objective=objective, sensors="1-20", time_limit=_EXACT_TIME).layouts
    front = evo.run(
        table, objectives=[objective, "count"], sensors="1-20", no_references=True
    ).layouts
    gaps = []
    for reference in exact:
        best = min(
            layout.values[objective]
            for layout in front
            if len(layout.sensors) <= len(reference.sensors)
        )
        gaps.append(best / reference.values[objective] - 1)
    ours = f"as good at {sum(gap < 1e-9 for gap in gaps)} of {len(gaps)} counts"
    peer = f"{sum(bool(reference.proven) for reference in exact)} proven in {_EXACT_TIME}"
    return Measurement(
        f"{name}, {objective}: largest gap", ours, peer, 100 * max(gaps), "%", 0.3, at_most=True
    )
