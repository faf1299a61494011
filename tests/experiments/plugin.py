"""A plug-in with one of each kind."""

from pymoo.algorithms.moo.spea2 import SPEA2

import evo

evo.algorithm("mine")(SPEA2)


@evo.mutation("hop")
def hop(problem, layout, rng):
    return [*layout[1:], rng.choice(problem.limits.free)]


@evo.layout_objective("spread", maximise=True)
def spread(table, layout):
    return table.network.xy[layout].std(axis=0).sum()
