"""The laws of a model's links and junctions, as they stand in a project that EPANET has just solved."""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from problems.network_map import JUNCTION, TANK
from problems.support.compute.arrays import Floats, Indices, Mask, offsets_of
from problems.water.epanet import codes
from problems.water.epanet.codes import LITRES_PER_FT3, METRES_PER_FT, Link, Node, Option
from problems.water.epanet.project import Project
from problems.water.hydraulics.consumption import Consumption
from problems.water.hydraulics.pressure_driven import DemandModel
from problems.water.network import Network
from problems.water.newton.laws import (
    DARCY,
    LAMINAR,
    PIECEWISE,
    POWER_LAW,
    SET_FLOW,
    TURBULENT,
    LinkLaws,
    Outflows,
)

# The formulas are worked in feet and cubic feet a second, with EPANET's constants.
_VISCOSITY = 1.1e-5  # of water in ft²/s
_MINOR_LOSS = 0.02517  # 8 / (g π²): times K Q² / d⁴, it is the head that a fitting loses
_TWICE_G = 64.4  # ft/s²
_NO_LOSS = (
    1e-6 * METRES_PER_FT / LITRES_PER_FT3
)  # m per L/s, the resistance of a valve that has none
_ONE_POINT_CURVE = np.array([[0, 1.33334], [1, 1], [2, 0]])  # times a pump's design flow and head
_SHUT_RESISTANCE = 1e7 * METRES_PER_FT / LITRES_PER_FT3**2  # a tenth of that of a PCV at zero
_SLIGHT_LOSS = 1e-8  # m, which may be rounding
_SAME_LOSS = 1e-4  # m
_LEAST_FLOW = 1e-3  # L/s, below which a flow does not show a coefficient


class Pipes(NamedTuple):
    """Arrays of shape (links,), which mean nothing at pumps and valves."""

    length: Floats  # ft
    diameter: Floats  # ft
    roughness: Floats  # the model's coefficient; ft for Darcy-Weisbach
    fittings: Floats  # the coefficient of minor loss
    formula: int
    viscosity: float  # ft²/s

    def minor_losses(self) -> Floats:
        """(links,) the metres that the fittings lose at 1 L/s."""
        return _in_our_units(_MINOR_LOSS * self.fittings / self.diameter**4, 2)

    def scaled(self, length: Floats, diameter: Floats, roughness: Floats) -> "Pipes":
        """By a factor for each link."""
        return self._replace(
            length=self.length * length,
            diameter=self.diameter * diameter,
            roughness=self.roughness * roughness,
        )


class Device(NamedTuple):
    """The law of one pump or valve."""

    form: int = POWER_LAW
    offset: float = 0.0
    resistance: float = _NO_LOSS
    exponent: float = 1.0
    minor: float = 0.0
    details: tuple[float, ...] = ()
    shutoff: float = np.inf  # m, the most that a pump can lift


class HydraulicSnapshot(NamedTuple):
    """In m and L/s."""

    head: Floats  # (nodes,)
    flow: Floats  # (links,)
    state: Indices  # (links,)
    pipes: Pipes
    devices: dict[int, Device]  # by link
    outflows: Outflows
    consumed: Floats  # (nodes,) the demands that do not depend on pressure
    leakage: Floats  # (links,) what each pipe leaks
    pressure_unit: float  # m
    full_pressure: float  # that a demand needs to be met; -inf if the demands do not depend on it
    is_complete: bool  # False if some law could not be read, or gives no one answer


def link_states(network: Network, project: Project) -> Floats:
    """Return the state of each link, corrected where EPANET calls it open although it is set to zero.

    Such a pump is closed. Such a PCV is active, and only its resistance tells it from one held open.
    """
    count = len(network.link_kind)
    state = project.links(Link.STATE)[:count]
    is_zero = project.links(Link.SETTING)[:count] == 0
    state[is_zero & (network.link_kind == codes.PUMP)] = codes.CLOSED
    for valve in np.flatnonzero(
        is_zero & (network.link_kind == codes.PCV) & (state == codes.OPEN)
    ).tolist():
        loss = project.get("getlinkvalue", valve + 1, Link.HEAD_LOSS) * project.units.length
        flow = project.get("getlinkvalue", valve + 1, Link.FLOW) * project.units.flow
        if loss > max(_SHUT_RESISTANCE * flow**2, _SLIGHT_LOSS):
            state[valve] = codes.ACTIVE
    return state


def read_snapshot(network: Network, project: Project, now: int) -> HydraulicSnapshot:
    units, is_junction = project.units, network.map.node_kind == JUNCTION
    head, flow = project.nodes(Node.HEAD) * units.length, project.links(Link.FLOW) * units.flow
    state, pipes = link_states(network, project).astype(np.int32), _pipes(network, project)
    pressure = np.where(is_junction, head - network.elevation, 0)
    highest = int(np.argmax(abs(pressure)))
    pressure_unit = (
        pressure[highest] / project.nodes(Node.PRESSURE)[highest] if pressure[highest] else 1.0
    )
    setting, loss = project.links(Link.SETTING), -np.diff(head[network.map.ends])[:, 0]
    devices, is_complete = {}, True
    for link in np.flatnonzero(network.link_kind > codes.PIPE).tolist():
        kind, seen = (
            network.link_kind[link],
            _Seen(state[link], setting[link], flow[link], loss[link]),
        )
        is_pump = kind == codes.PUMP
        devices[link] = (
            _pump(project, link, seen)
            if is_pump
            else _valve(project, kind, seen, pipes, link, pressure_unit)
        )
        if _ignores_closure(kind, seen, pressure_unit):
            state[link] = codes.OPEN
            is_complete = False  # EPANET reports no flow for it.
        is_complete &= not (
            kind == codes.PCV and seen.state > codes.CLOSED and abs(seen.flow) < _LEAST_FLOW
        )
        is_complete &= not (devices[link].exponent < 0 and _has_stalled(network, link, seen))
    consumed = np.where(is_junction, Consumption(project).at(now) * units.flow, 0)
    emitters, leaks = _losses(network, project, pressure, consumed)
    is_complete &= bool(np.all(pressure[project.nodes(Node.EMITTER) > 0] > 0))
    demands, full_pressure = _driven_demands(network, project, consumed, pressure_unit)
    consumed[demands.node] = 0
    outflows = Outflows(*map(np.concatenate, zip(emitters, *leaks, demands, strict=True)))
    leakage = _leakage(network, project)
    return HydraulicSnapshot(
        head,
        flow,
        state,
        pipes,
        devices,
        outflows,
        consumed,
        leakage,
        pressure_unit,
        full_pressure,
        is_complete,
    )


def link_laws(
    pipes: Pipes, devices: dict[int, Device], has_set_flow: Mask, order: Indices
) -> LinkLaws:
    """Of the links in `order`."""
    resistance, exponent, details = _friction(pipes)
    count, minor = len(resistance), pipes.minor_losses()
    form = np.full(count, DARCY if pipes.formula == codes.DARCY_WEISBACH else POWER_LAW, np.int32)
    columns: list[Any] = [form, np.zeros(count), resistance, np.full(count, exponent, float), minor]
    rows = list(details)
    for link, device in devices.items():
        rows[link] = np.array(device.details)
        for column, value in zip(columns, device, strict=False):
            column[link] = value
    form[has_set_flow] = SET_FLOW
    ordered = [rows[link] for link in order.tolist()]
    starts = offsets_of(np.array([len(row) for row in ordered]))
    return LinkLaws._make([*(column[order] for column in columns), starts, np.concatenate(ordered)])


def _in_our_units(resistance: Floats, exponent: float) -> Floats:
    return resistance * METRES_PER_FT / LITRES_PER_FT3**exponent


def _pipes(network: Network, project: Project) -> Pipes:
    units, formula = project.units, int(project.option(Option.HEADLOSS_FORMULA))
    diameter = np.maximum(project.links(Link.DIAMETER) * units.diameter / METRES_PER_FT, 1e-9)
    roughness = np.where(network.link_kind <= codes.PIPE, project.links(Link.ROUGHNESS), 1)
    if formula == codes.DARCY_WEISBACH:  # given in mm or thousandths of a foot
        roughness = roughness * units.length / METRES_PER_FT / 1000
    viscosity = _VISCOSITY * project.option(Option.VISCOSITY)
    return Pipes(
        network.length / METRES_PER_FT,
        diameter,
        roughness,
        project.links(Link.MINOR_LOSS),
        formula,
        viscosity,
    )


def _friction(pipes: Pipes) -> tuple[Floats, float, Floats]:
    """Each pipe's resistance, their exponent, and each one's details."""
    length, diameter, roughness = pipes[:3]
    area, no_details = np.pi * diameter**2 / 4, np.zeros((len(length), 0))
    if pipes.formula == codes.HAZEN_WILLIAMS:
        return (
            _in_our_units(4.727 * length / roughness**1.852 / diameter**4.871, 1.852),
            1.852,
            no_details,
        )
    if pipes.formula == codes.CHEZY_MANNING:
        return (
            _in_our_units((roughness / (1.49 * area)) ** 2 * (diameter / 4) ** -1.333 * length, 2),
            2,
            no_details,
        )
    reynolds, relative = diameter / area / pipes.viscosity / LITRES_PER_FT3, roughness / diameter
    details = np.column_stack([reynolds, relative, *_transition(relative)])
    return _in_our_units(length / diameter / area**2 / _TWICE_G, 2), 2, details


def _transition(relative_roughness: Floats) -> list[Floats]:
    """The cubic that meets the laminar and the turbulent friction factor smoothly, highest power first."""
    span, smooth = TURBULENT - LAMINAR, 5.74 / TURBULENT**0.9
    inside = relative_roughness / 3.7 + smooth
    start, start_slope = np.full(len(inside), 64 / LAMINAR), np.full(len(inside), -64 / LAMINAR**2)
    end = 0.25 / np.log10(inside) ** 2
    end_slope, mean_slope = (
        end * 1.8 * smooth / (inside * np.log(inside) * TURBULENT),
        (end - start) / span,
    )
    cubed, squared = (
        start_slope + end_slope - 2 * mean_slope,
        3 * mean_slope - 2 * start_slope - end_slope,
    )
    return [cubed / span**2, squared / span, start_slope, start]


class _Seen(NamedTuple):
    """Of one link."""

    state: int
    setting: float
    flow: float
    loss: float


def _curve(project: Project, index: float) -> Floats:
    """(points, 2) flow and head."""
    points = range(1, project.get("getcurvelen", int(index), kind=ctypes.c_int) + 1)
    values = np.array(
        [project.several("getcurvevalue", int(index), point, count=2) for point in points]
    )
    return values * [project.units.flow, project.units.length]


def _segments(flows: Floats, losses: Floats) -> Floats:
    """(segments, 3) as the details of a PIECEWISE law."""
    slopes = np.diff(losses) / np.diff(flows)
    return np.column_stack([flows[:-1], losses[:-1] - slopes * flows[:-1], slopes])


def _pump(project: Project, link: int, seen: _Seen) -> Device:
    kind, speed = project.get("getpumptype", link + 1, kind=ctypes.c_int), seen.setting
    if kind == codes.CONSTANT_POWER:  # lift times flow stays what it is
        return Device(resistance=seen.loss * seen.flow, exponent=-1.0)
    curve = _curve(project, project.get("getheadcurveindex", link + 1, kind=ctypes.c_int))
    curve = (_ONE_POINT_CURVE * curve if len(curve) == 1 else curve) * [
        speed or 1,
        (speed or 1) ** 2,
    ]
    if kind != codes.POWER_FUNCTION:
        return Device(
            PIECEWISE,
            details=tuple(_segments(curve[:, 0], -curve[:, 1]).ravel()),
            shutoff=curve[0, 1],
        )
    (_, shutoff), (flow1, head1), (flow2, head2) = curve
    exponent = np.log((shutoff - head2) / (shutoff - head1)) / np.log(flow2 / flow1)
    return Device(
        POWER_LAW, -shutoff, (shutoff - head1) / flow1**exponent, exponent, shutoff=shutoff
    )


def _has_stalled(network: Network, pump: int, seen: _Seen) -> bool:
    """A constant-power pump with no flow may give any head, and a burst may or may not set it going in EPANET."""
    is_at_a_tank = TANK in network.map.node_kind[network.map.ends[pump]]
    is_shut = seen.state == codes.CLOSED or (seen.state < codes.CLOSED and is_at_a_tank)
    return not is_shut and abs(seen.flow) < _LEAST_FLOW


def _ignores_closure(kind: int, seen: _Seen, pressure_unit: float) -> bool:
    """Return whether a valve passes water although EPANET has closed it for a full or empty tank.

    A GPV always does, and so does a PBV for as long as it loses the head of its setting.
    """
    if seen.state != codes.CLOSED_FOR_TANK:
        return False
    if kind == codes.PBV and seen.setting > 0:
        return abs(seen.loss - seen.setting * pressure_unit) < _SAME_LOSS
    return kind == codes.GPV


def _valve(
    project: Project, kind: int, seen: _Seen, pipes: Pipes, link: int, pressure_unit: float
) -> Device:
    """Return the law of a valve that passes water without regulating a head or a flow.

    A TCV or a PBV follows its setting whenever it has one, in the state OPEN as well as ACTIVE.
    """
    fittings = pipes.fittings[link]
    if kind == codes.TCV and (seen.setting != 0 or seen.state == codes.ACTIVE):
        fittings = max(seen.setting, 0.0)
    minor = float(_in_our_units(_MINOR_LOSS * fittings / pipes.diameter[link] ** 4, 2))
    if kind == codes.GPV:
        curve = _curve(project, seen.setting)
        forward = _segments(*(np.vstack([[0, 0], curve]) if len(curve) == 1 else curve).T)
        forward[0, 0] = 0
        forward[:, 2] = np.maximum(forward[:, 2], _NO_LOSS)  # EPANET flattens a segment that falls.
        backward = np.column_stack(
            [-np.append(forward[1:, 0], np.inf), -forward[:, 1], forward[:, 2]]
        )[::-1]
        return Device(PIECEWISE, details=tuple(np.vstack([backward, forward]).ravel()))
    if kind == codes.PBV and minor * seen.flow**2 < seen.setting * pressure_unit:
        return Device(offset=seen.setting * pressure_unit, resistance=0.0)
    if kind == codes.PCV:  # EPANET 2.3's positional control valve
        minor = abs(seen.loss) / max(abs(seen.flow), _LEAST_FLOW) ** 2
    return Device(resistance=0.0 if minor else _NO_LOSS, minor=minor)


def _terms(
    network: Network, coefficient: Floats, exponent: float, least: float = 0, full: float = np.inf
) -> Outflows:
    nodes = np.flatnonzero(coefficient > 0).astype(np.int32)
    same = np.ones(len(nodes))
    return Outflows(
        nodes, coefficient[nodes], exponent * same, network.elevation[nodes] + least, full * same
    )


def _losses(
    network: Network, project: Project, pressure: Floats, consumed: Floats
) -> tuple[Outflows, list[Outflows]]:
    """The emitters and the leaks, with the coefficients that give what EPANET lets out.

    A leak's flow goes as the root of the pressure times its area, part of which grows with the pressure.
    """
    size, flow_unit = len(pressure), project.units.flow
    driving, exponent = (
        np.where(pressure > 0, pressure, np.inf),
        project.option(Option.EMITTER_EXPONENT),
    )
    leaked = project.nodes(Node.LEAKED) * flow_unit if project.is_newer else np.zeros(size)
    emitted = (project.nodes(Node.DEMAND) * flow_unit - consumed - leaked) * (
        project.nodes(Node.EMITTER) > 0
    )
    emitters = _terms(network, emitted / driving**exponent, exponent)
    if not leaked.any():
        return emitters, []
    ends = network.map.ends
    share = network.length / np.maximum(np.sum(network.map.node_kind[ends] == JUNCTION, axis=1), 1)
    fixed, growth = (
        np.bincount(ends.ravel(), np.repeat(share * project.links(code), 2), size)
        for code in (Link.LEAK_AREA, Link.LEAK_EXPANSION)
    )
    per_area = (
        leaked / np.sqrt(driving) / np.maximum(fixed + growth * np.maximum(pressure, 0), 1e-300)
    )
    return emitters, [
        _terms(network, per_area * fixed, 0.5),
        _terms(network, per_area * growth, 1.5),
    ]


def _leakage(network: Network, project: Project) -> Floats:
    return (
        project.links(Link.LEAKAGE) * project.units.flow
        if project.is_newer
        else np.zeros(len(network.length))
    )


def _driven_demands(
    network: Network, project: Project, consumed: Floats, unit: float
) -> tuple[Outflows, float]:
    """With the pressure that meets them in full."""
    is_driven, least, required, exponent = DemandModel.of(project)
    if not is_driven:
        return _terms(network, 0 * consumed, 1.0), -np.inf
    deficit = np.where(
        network.map.node_kind == JUNCTION, project.nodes(Node.DEFICIT) * project.units.flow, 0
    )
    asked, span = consumed + np.maximum(deficit, 0), (required - least) * unit
    return _terms(network, asked / span**exponent, exponent, least * unit, span), required * unit
