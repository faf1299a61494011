"""Parses physical quantities as users type them, such as `90min` or `0,3mg/l`.

Each kind of quantity is a subclass of `float`, whose value is in one base unit.
"""

import math
import re
from typing import ClassVar, NamedTuple, Self

from problems.support.messages.errors import InputError
from problems.support.parsing.numerals import in_ascii, typed_number

_NUMBER_AND_UNIT = re.compile(
    r"\s*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)\s*(.*?)\s*", re.IGNORECASE
)
# A number is ready for `float` if it has no comma and at most one point.
_PLAIN_NUMBER = re.compile(r"[^.,]*\.?[^.,]*")
# This turns m³/h into m3/h and either form of mu into u, and removes spaces and carets.
_PLAIN_UNIT = str.maketrans("³²₂\u00b5\u03bc\u2113", "322uul", " ^")
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_MILLIGRAMS = {"ng": 1e-6, "ug": 1e-3, "mg": 1.0, "g": 1e3, "kg": 1e6, "lb": 453_592.37}
_LITRES = {"l": 1.0, "m3": 1e3, "gal": 3.785411784, "ft3": 28.316846592}
_DAY = _SECONDS["d"]
# One pascal is this many metres of water.
_PASCAL = 1.0197162e-4
# A pressure may be given as a height, alone or followed by "of water" in one of several languages.
_HEIGHTS = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_OF_WATER = ("", "h2o", "wc", "wg", "ws", "ce", "ca")


def _ratios(numerators: dict[str, float], denominators: dict[str, float]) -> dict[str, float]:
    """Return the size of every unit of the form `numerator/denominator`."""
    return {
        f"{numerator}/{denominator}": numerator_size / denominator_size
        for numerator, numerator_size in numerators.items()
        for denominator, denominator_size in denominators.items()
    }


class Quantity(float):
    """A number in its class's base unit, which prints as it was typed, but with a decimal point.

    A bare number other than zero is refused, since `24` could be hours or minutes.

    Attributes:
        units: The size in the base unit of each unit that is accepted, by its lower-case name.
        example: Typical values, for error messages.
        largest: The largest value that can be simulated.
        text: The quantity as it prints.
    """

    units: ClassVar[dict[str, float]]
    example: ClassVar[str]
    largest: ClassVar[float] = math.inf
    text: str

    def __new__(cls, typed: object) -> Self:
        text = in_ascii(str(typed).strip())
        match = _NUMBER_AND_UNIT.fullmatch(text)
        if not match or not _PLAIN_NUMBER.fullmatch(digits := typed_number(match[1])):
            raise InputError(f'"{text}" is not a number with a unit, such as {cls.example}.')
        number = float(digits)
        unit = match[2].lower().translate(_PLAIN_UNIT)
        if not unit and number != 0:
            raise InputError(f'"{text}" needs a unit, as in {cls.example}.')
        if unit and unit not in cls.units:
            raise InputError(
                f'"{match[2]}" is not a unit that fits here. Write it like {cls.example}.'
            )
        value = number * cls.units.get(unit, 1.0)
        if value < 0 or not math.isfinite(value):
            raise InputError(f'"{text}" must be finite and not negative.')
        if value > cls.largest:
            raise InputError(f'"{text}" is too large to simulate. A usual value is {cls.example}.')
        self = super().__new__(cls, value)
        self.text = text.replace(match[1], digits, 1)
        return self

    def __getnewargs__(self) -> tuple[str]:  # type: ignore[override]
        return (self.text,)

    def __str__(self) -> str:
        return self.text


class Duration(Quantity):
    """A length of time, in seconds."""

    units: ClassVar = _SECONDS | {"week": 7 * _DAY, "weeks": 7 * _DAY}
    example = "30s, 90min, 1.5h or 2d"

    @property
    def minutes(self) -> float:
        return self / 60


class Mass(Quantity):
    """A mass, in milligrams."""

    units = _MILLIGRAMS
    example = "0.5mg or 2g"


class BodyMass(Mass):
    """A person's mass, in milligrams."""

    example = "70kg"


class BodyDose(Quantity):
    """A dose, in milligrams per kilogram of body mass."""

    units: ClassVar = _ratios(_MILLIGRAMS, {"kg": 1.0})
    example = "41mg/kg"


class MassRate(Quantity):
    """A mass flow, in milligrams per second."""

    units: ClassVar = _ratios(_MILLIGRAMS, _SECONDS)
    example = "200g/min or 50mg/s"
    # Beyond this rate, masses overflow single precision.
    largest = 1e24


class Concentration(Quantity):
    """A concentration, in milligrams per litre."""

    units: ClassVar = {
        **_ratios(_MILLIGRAMS, {"l": _LITRES["l"], "m3": _LITRES["m3"]}),
        "ppm": 1.0,
        "ppb": 1e-3,
    }
    example = "0.3mg/L or 10ug/L"


class DecayRate(Quantity):
    """A first-order rate constant, per second."""

    units: ClassVar = _ratios({"": 1.0}, _SECONDS)
    example = "0.5/d or 0.02/h"


class Flow(Quantity):
    """A flow, in litres per second."""

    units: ClassVar = {
        **_ratios(_LITRES, _SECONDS),
        "m3/h": 1 / 3.6,
        "ml/d": 1e6 / _DAY,  # megalitres
        # The remaining names are EPANET's.
        "lps": 1.0,
        "lpm": 1 / 60,
        "lph": 1 / 3600,
        "mld": 1e6 / _DAY,
        "cms": 1e3,
        "cmh": 1 / 3.6,
        "cmd": 1e3 / _DAY,
        "cfs": _LITRES["ft3"],
        "gpm": 0.0630901964,
        "mgd": 1e6 * _LITRES["gal"] / _DAY,
        "imgd": 4.54609e6 / _DAY,
        "afd": 43_560 * _LITRES["ft3"] / _DAY,
    }
    example = "10L/s, 36m3/h or 150gpm"
    # Beyond this flow, EPANET's heads are only rounding noise.
    largest = 1e9


class Pressure(Quantity):
    """A pressure, in metres of water."""

    units: ClassVar = {
        **{unit + suffix: metres for unit, metres in _HEIGHTS.items() for suffix in _OF_WATER},
        "pa": _PASCAL,
        "hpa": 100 * _PASCAL,
        "mbar": 100 * _PASCAL,
        "kpa": 0.10197162,
        "mpa": 1e6 * _PASCAL,
        "bar": 10.197162,
        "atm": 101_325 * _PASCAL,
        "psi": 0.70306958,
        "kgf/cm2": 10.0,
        "kg/cm2": 10.0,
    }
    example = "0.5m, 1psi or 5kPa"


class Length(Quantity):
    """A length, in metres."""

    units: ClassVar = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
    example = "300m or 1000ft"


class FlowRange(NamedTuple):
    """The least and the most of a range of flows."""

    least: Flow
    most: Flow

    @classmethod
    def of(cls, typed: object) -> "FlowRange":
        """Parse a range such as `5-28m3/h` or `1L/s-28m3/h`, or a single flow."""
        # A minus sign in an exponent does not separate the two ends.
        ends = re.split(r"(?<![eE])\s*(?:-|–|\.\.)\s*(?=[\d.])", str(typed).strip(), maxsplit=1)
        most = Flow(ends[-1])
        first = ends[0]
        if re.fullmatch(r"[\d.,]+", first):
            # A bare first number takes the unit of the second.
            first += re.sub(r"^[\d.,]+\s*", "", most.text)
        least = Flow(first)
        if most <= 0 or most < least:
            raise InputError(f'"{typed}" is not a rising range of flows, such as 5-28m3/h.')
        return cls(least, most)

    @property
    def middle(self) -> float:
        return (self.least + self.most) / 2

    def __str__(self) -> str:
        if self.least == self.most:
            return str(self.most)
        return f"{self.least}-{self.most}"
