"""EPANET's numeric codes and unit factors."""

from enum import IntEnum
from typing import NamedTuple

CHECK_VALVE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV, PCV = range(10)
MIXED, TWO_COMPARTMENT, FIFO, LIFO = range(4)
CONCEN, MASS, SETPOINT, FLOWPACED = range(4)
HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = range(3)
CONSTANT_POWER, POWER_FUNCTION = 0, 1  # types of pump
# Values of Link.STATE. Those under CLOSED are closed for the moment only.
CANNOT_LIFT, CLOSED_FOR_TANK, CLOSED, OPEN, ACTIVE = range(5)
CANNOT_REGULATE = 7  # the state of a pressure valve that is open because it cannot hold its setting
FIRST_ERROR = 100  # lower return codes are warnings

# EPANET's own rounded factors, so that volumes and flows stand in the ratio that they have inside it.
LITRES_PER_FT3 = 28.317
METRES_PER_FT = 0.3048
CLOSED_CONDUCTANCE = (
    1e-8 * LITRES_PER_FT3 / METRES_PER_FT
)  # L/s through a closed link for each metre of head
STAGNANT = 0.005 / 448.831 * LITRES_PER_FT3  # L/s; a smaller flow has no direction
_FLOW_UNITS_PER_CFS = (
    1.0,
    448.831,
    0.64632,
    0.5382,
    1.9837,
    28.317,
    1699.0,
    2.4466,
    101.94,
    2446.6,
    0.028317,
)
_FIRST_METRIC_UNIT = 5


class Units(NamedTuple):
    """What to multiply the model's values by."""

    flow: float  # to L/s
    length: float  # to m; also heads
    diameter: float  # to m
    volume: float  # to L

    @classmethod
    def of(cls, flow_code: int) -> "Units":
        flow = LITRES_PER_FT3 / _FLOW_UNITS_PER_CFS[flow_code]
        if flow_code >= _FIRST_METRIC_UNIT:
            return cls(flow, 1.0, 0.001, 1000.0)
        return cls(flow, METRES_PER_FT, METRES_PER_FT / 12, LITRES_PER_FT3)


class Count(IntEnum):
    NODES = 0
    TANKS = 1  # with the reservoirs
    LINKS = 2
    CONTROLS = 5
    RULES = 6


class Node(IntEnum):
    ELEVATION = 0
    BASE_DEMAND = 1
    EMITTER = 3
    SOURCE_STRENGTH = 5
    SOURCE_TYPE = 7
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    PRESSURE = 11
    QUALITY = 12
    INITIAL_VOLUME = 14
    MIXING = 15
    MIXING_ZONE = 16
    DIAMETER = 17
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    MAX_VOLUME = 25
    CAN_OVERFLOW = 26
    DEFICIT = 27
    LEAKED = 30  # this and the next are EPANET 2.3's
    DELIVERED = 31


class Link(IntEnum):
    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    HEAD_LOSS = 10
    STATUS = 11
    SETTING = 12
    SPEED_PATTERN = 15
    STATE = 16
    LEAK_AREA = 26  # this and the rest are EPANET 2.3's
    LEAK_EXPANSION = 27
    LEAKAGE = 28


class Time(IntEnum):
    DURATION = 0
    HYDRAULIC_STEP = 1
    QUALITY_STEP = 2
    PATTERN_STEP = 3
    PATTERN_START = 4
    START_CLOCK = 10


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEADLOSS_FORMULA = 7
    VISCOSITY = 13
    EXTRA_TRIALS = 14


class SolverStatistic(IntEnum):
    ITERATIONS = 0
    RELATIVE_ERROR = 1
