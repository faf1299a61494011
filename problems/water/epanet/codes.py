"""EPANET's numeric codes and unit factors."""

from enum import IntEnum
from typing import NamedTuple

# These are the types of link. A pipe with or without a check valve has `kind <= PIPE`. The valves
# are pressure-reducing, pressure-sustaining, pressure-breaking, flow control, throttle control,
# general purpose and (in EPANET 2.3) positional control.
CHECK_VALVE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV, PCV = range(10)
MIXED, TWO_COMPARTMENT, FIFO, LIFO = range(4)  # the mixing models of tanks
CONCEN, MASS, SETPOINT, FLOWPACED = range(4)  # the types of source
HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = range(3)  # the head loss formulas
CONSTANT_POWER, POWER_FUNCTION = range(2)  # the types of pump
# These are values of `Link.STATE`. A link passes water if its state is greater than CLOSED, and is
# closed only for the moment if its state is less.
CANNOT_LIFT, CLOSED_FOR_TANK, CLOSED, OPEN, ACTIVE = range(5)
CANNOT_REGULATE = 7  # A pressure valve in this state is open because it cannot hold its setting.
FIRST_ERROR = 100  # Lower return codes are warnings.

# These are EPANET's own rounded factors, which keep volumes and flows in the same ratio as it does.
LITRES_PER_FT3 = 28.317
METRES_PER_FT = 0.3048
# A closed link passes this many L/s for each metre of head across it.
CLOSED_CONDUCTANCE = 1e-8 * LITRES_PER_FT3 / METRES_PER_FT
STAGNANT = 0.005 / 448.831 * LITRES_PER_FT3  # L/s. A smaller flow has no direction.
# This is one cubic foot per second in each unit of flow, in the order of EPANET's codes.
_FLOW_UNITS_PER_CFS = (
    1.0,  # CFS
    448.831,  # GPM
    0.64632,  # MGD
    0.5382,  # IMGD
    1.9837,  # AFD
    28.317,  # LPS
    1699.0,  # LPM
    2.4466,  # MLD
    101.94,  # CMH
    2446.6,  # CMD
    0.028317,  # CMS
)
_FIRST_METRIC_UNIT = 5


class Units(NamedTuple):
    """The factors that convert a model's values to metres, litres and seconds."""

    flow: float  # to L/s
    length: float  # to m; also heads
    diameter: float  # to m
    volume: float  # to L

    @classmethod
    def of(cls, flow_code: int) -> "Units":
        """Return the factors for a model, whose unit of flow decides all its other units."""
        flow = LITRES_PER_FT3 / _FLOW_UNITS_PER_CFS[flow_code]
        if flow_code >= _FIRST_METRIC_UNIT:
            return cls(flow, 1.0, 0.001, 1000.0)
        return cls(flow, METRES_PER_FT, METRES_PER_FT / 12, LITRES_PER_FT3)


class Count(IntEnum):
    """The things that `EN_getcount` counts."""

    NODES = 0
    TANKS = 1  # This includes the reservoirs.
    LINKS = 2
    CONTROLS = 5
    RULES = 6


class Node(IntEnum):
    """The properties of a node."""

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
    LEAKED = 30  # Only EPANET 2.3 has this property and the next.
    DELIVERED = 31


class Link(IntEnum):
    """The properties of a link."""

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
    LEAK_AREA = 26  # Only EPANET 2.3 has this property and those after it.
    LEAK_EXPANSION = 27
    LEAKAGE = 28


class Time(IntEnum):
    """The time parameters of a model."""

    DURATION = 0
    HYDRAULIC_STEP = 1
    QUALITY_STEP = 2
    PATTERN_STEP = 3
    PATTERN_START = 4
    START_CLOCK = 10


class Option(IntEnum):
    """The analysis options of a model."""

    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEADLOSS_FORMULA = 7
    VISCOSITY = 13
    EXTRA_TRIALS = 14


class SolverStatistic(IntEnum):
    """The statistics of the latest hydraulic solution."""

    ITERATIONS = 0
    RELATIVE_ERROR = 1
