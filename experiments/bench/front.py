"""Matched share of the best known front at equal time: the default search, the plain one, and stock pymoo."""

from collections.abc import Iterator
from pathlib import Path

import evo
from experiments.bench.fronts import LONG_SEED, known_front, matched, search
from experiments.bench.measurement import Measurement
from experiments.bench.solver_peers import stock_nsga2
from experiments.reproductions.public_data import Data

_LONGER = 2  # times the default run, for a front to judge by where none is known


def measure(data: Data) -> Iterator[Measurement]:
    """No default was tuned on any network but Net3, Net6 and BWSN 2."""
    networks: dict[str, tuple[str | Path, int]] = {
        "Net3": ("Net3", 99),
        "CTOWN": (data["CTOWN.inp"], 95),
        "ky4": ("ky4", 95),
        "L-TOWN": (data["L-TOWN.inp"], 95),
        "BWSN_Network_2": (data["BWSN_Network_2.inp"], 95),
    }
    for name, (source, target) in networks.items():
        table = evo.simulate(source)
        search(table, generations=2)  # compiles, if that is yet to be done
        ours = search(table)
        problem, seconds, known = ours.problem, ours.seconds, known_front(data, name, table)
        peers = {"plain": search(table, seconds, plain=True).archive.keys, "stock": stock_nsga2(problem, seconds)}
        long_run = [] if known is not None else [search(table, _LONGER * seconds, seed=LONG_SEED).archive.keys]
        rivals = [known] if known is not None else [*long_run, *peers.values(), ours.archive.keys]
        told = "; ".join(f"{peer}: {matched(problem, keys, rivals):.1f}%" for peer, keys in peers.items())
        what = f"{name}: matched, of {'the best known front' if known is not None else 'all runs together'}"
        yield Measurement(what, f"{seconds:.3g} s", told, matched(problem, ours.archive.keys, rivals), "%", target)
