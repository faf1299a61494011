"""Corrects a solution in which EPANET 2.2 stopped before its pressure-driven demands had settled.

EPANET starts every solution with each demand met in full, and needs one iteration at a low pressure
before it begins to reduce that demand. Version 2.2 stops as soon as the flows stop changing. In a
branched network this can be the very iteration in which a pressure first falls too low, so that the
junction keeps its whole demand. Version 2.3 checks the demands before it stops.
"""

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from problems.water.epanet.codes import Count, Node, Option
from problems.water.epanet.project import Project
from problems.water.hydraulics.consumption import Consumption

_PRESSURE_TOLERANCE = 1e-3  # in the model's unit of pressure
_FLOW_TOLERANCE = 1e-4  # L/s
# This factor on the demands is large enough that EPANET sees the flows change, and small enough
# that one step finds the heads.
_NUDGE = 1.01


class DemandModel(NamedTuple):
    """How demand depends on pressure, in the model's unit of pressure."""

    is_pressure_driven: bool
    minimum: float
    required: float
    exponent: float

    @classmethod
    def of(cls, project: Project) -> "DemandModel":
        kind = ctypes.c_int()
        numbers = project.several("getdemandmodel", ctypes.byref(kind), count=3)
        return cls(bool(kind.value), *numbers)


def settle_demands(project: Project, now: int) -> None:
    """Solve the moment again if a junction gets more water than its pressure allows.

    One iteration at slightly higher demands gives a start from which EPANET finds the low pressures
    in its first iteration, while the flows are still changing.
    """
    if project.is_newer or not _has_unsettled_demand(project, now):
        return
    multiplier = _NUDGE * project.option(Option.DEMAND_MULTIPLIER)
    one_iteration = {Option.DEMAND_MULTIPLIER: multiplier, Option.TRIALS: 1, Option.EXTRA_TRIALS: 0}
    with options_set(project, one_iteration):
        project.advance("runH")
    project.advance("runH")


def _has_unsettled_demand(project: Project, now: int) -> bool:
    """Return whether any junction receives more than the share that its pressure allows."""
    model = DemandModel.of(project)
    if not model.is_pressure_driven:
        return False
    junctions = slice(project.count(Count.NODES) - project.count(Count.TANKS))
    delivered = Consumption(project).at(now)
    requested = delivered + project.nodes(Node.DEFICIT)
    above_minimum = project.nodes(Node.PRESSURE) + _PRESSURE_TOLERANCE - model.minimum
    share = np.clip(above_minimum / (model.required - model.minimum), 0, 1) ** model.exponent
    excess = (delivered - share * requested) * project.units.flow
    return bool(np.any(excess[junctions] > _FLOW_TOLERANCE))


@contextmanager
def options_set(project: Project, options: Mapping[Option, float]) -> Iterator[None]:
    """Set some of a project's options for the duration of a `with` block."""
    usual = {code: project.option(code) for code in options}
    try:
        for code, value in options.items():
            project.call("setoption", code, float(value))
        yield
    finally:
        for code, value in usual.items():
            project.call("setoption", code, value)
