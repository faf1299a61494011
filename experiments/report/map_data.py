"""The network as the report's map draws it."""

import numpy as np

from problems.problem import Problem
from problems.support.compute.arrays import Floats
from problems.table import ON_PIPES
from problems.water.drawing import drawn_positions

_SIDE = 1_000_000  # of the square that the drawing fits, with y downwards


def map_data(problem: Problem) -> dict[str, object] | None:
    table, network = problem.table, problem.table.network
    if network is None:
        return None
    xy, note = drawn_positions(network)
    corner, side = np.array([xy[:, 0].min(), xy[:, 1].max()]), np.ptp(xy, axis=0).max() or 1.0

    def placed(points: Floats) -> list[list[int]]:
        return ((points - corner) * [1, -1] / side * _SIDE).round().astype(np.int64).tolist()

    bends: dict[int, list[list[int]]] = {}
    if network.bent is not None and network.bends is not None:
        is_true_to_model = np.all(xy == network.xy, axis=1)[network.ends].all(axis=1)
        for link, point in zip(network.bent.tolist(), placed(network.bends), strict=True):
            if is_true_to_model[link]:
                bends.setdefault(link, []).append(point)
    on_pipes = table.kind in ON_PIPES
    index = {name: at for at, name in enumerate(network.links if on_pipes else network.nodes)}
    return {
        "nodes": placed(xy),
        "kind": network.node_kind.tolist(),
        "links": network.links,
        "ends": network.ends.tolist(),
        "bends": bends,
        "note": note,
        "onPipes": on_pipes,
        "sources": [index[name] for name in table.scenarios.sources],
        "timed": "time" in table.impacts,
    }
