"""How head loss follows from flow in a link, and outflow from pressure at a junction. Units are m and L/s."""

import math
from typing import NamedTuple

from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import helper
from problems.water.simd import Vector, greater, if_less, logarithm, magnitude, power

SET_FLOW, POWER_LAW, DARCY, PIECEWISE = range(4)
LAMINAR, TURBULENT = (
    2000.0,
    4000.0,
)  # Reynolds numbers, between which the friction factor is a cubic
_LEAST_FLOW = 1e-12  # L/s, so that it has a logarithm
_LEAST_PRESSURE = 1e-9  # m, likewise
_SWAMEE_JAIN = -2 / math.log(
    10
)  # times a natural logarithm, it is the reciprocal root of the friction factor


class LinkLaws(NamedTuple):
    """The head that each link loses at a flow q: `minor × q|q|`, and then by its form:

    SET_FLOW: whatever it takes, as the link is closed or is a valve that regulates.
    POWER_LAW: `offset + resistance × q|q|^(exponent - 1)`. That is a pump too, with a negative offset or resistance.
    DARCY: `resistance × f × q|q|`. Its details are the Reynolds number of a unit flow, the relative roughness, and the
        cubic for the friction factor f, highest power first.
    PIECEWISE: Its details are, for each segment, the flow where it starts, the loss at no flow, and the slope.
    """

    form: Indices  # (links,)
    offset: Floats
    resistance: Floats
    exponent: Floats
    minor: Floats
    starts: Offsets  # (links + 1,) of each one's details
    details: Floats


class Outflows(NamedTuple):
    """Emitters, leaks and pressure-driven demands: `coefficient × p^exponent`, for p from 0 to `full` above `datum`."""

    node: Indices  # (terms,)
    coefficient: Floats
    exponent: Floats
    datum: Floats
    full: Floats  # infinite but for demands


@helper
def head_loss(laws: LinkLaws, link: int, flow: Vector) -> tuple[Vector, Vector]:
    """And its gradient."""
    size, form = greater(magnitude(flow), _LEAST_FLOW), laws.form[link]
    if form == POWER_LAW:
        per_flow = laws.resistance[link] * power(size, laws.exponent[link] - 1.0)
        loss, gradient = laws.offset[link] + per_flow * flow, laws.exponent[link] * per_flow
    elif form == DARCY:
        friction, elasticity = _friction_factor(laws.details, laws.starts[link], size)
        per_flow = laws.resistance[link] * friction * size
        loss, gradient = per_flow * flow, (2.0 + elasticity) * per_flow
    else:
        loss, gradient = _on_segment(laws.details, laws.starts[link], laws.starts[link + 1], flow)
    minor = laws.minor[link] * size
    return loss + minor * flow, gradient + 2.0 * minor


@helper
def _friction_factor(details: Floats, at: int, flow: Vector) -> tuple[Vector, Vector]:
    """Hagen and Poiseuille's, Dunlop's or Swamee and Jain's, as in EPANET; and d ln f / d ln q."""
    reynolds = flow * details[at]
    smooth = 5.74 * power(greater(reynolds, TURBULENT), -0.9)
    inside = details[at + 1] / 3.7 + smooth
    log = logarithm(inside)
    turbulent, turbulent_slope = 1.0 / (_SWAMEE_JAIN**2 * log * log), 1.8 * smooth / (inside * log)
    past = reynolds - LAMINAR
    cubic = ((details[at + 2] * past + details[at + 3]) * past + details[at + 4]) * past + details[
        at + 5
    ]
    cubic_slope = (
        ((3.0 * details[at + 2] * past + 2.0 * details[at + 3]) * past + details[at + 4])
        * reynolds
        / cubic
    )
    friction = if_less(
        reynolds, LAMINAR, 64.0 / reynolds, if_less(reynolds, TURBULENT, cubic, turbulent)
    )
    return friction, if_less(
        reynolds, LAMINAR, -1.0, if_less(reynolds, TURBULENT, cubic_slope, turbulent_slope)
    )


@helper
def _on_segment(details: Floats, begin: int, end: int, flow: Vector) -> tuple[Vector, Vector]:
    intercept, slope = 0.0 * flow + details[begin + 1], 0.0 * flow + details[begin + 2]
    for at in range(begin + 3, end, 3):
        intercept = if_less(details[at], flow, details[at + 1], intercept)
        slope = if_less(details[at], flow, details[at + 2], slope)
    return intercept + slope * flow, slope


@helper
def outflow(outflows: Outflows, term: int, head: Vector) -> tuple[Vector, Vector]:
    """For a coefficient of 1; and its gradient."""
    pressure, full, exponent = (
        head - outflows.datum[term],
        outflows.full[term],
        outflows.exponent[term],
    )
    driving = if_less(pressure, full, greater(pressure, _LEAST_PRESSURE), full)
    flow = if_less(0.0, pressure, power(driving, exponent), 0.0)
    return flow, if_less(pressure, full, exponent * flow / driving, 0.0)
