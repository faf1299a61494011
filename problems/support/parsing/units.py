"""Quantities as users type them (`90min`, `0.3mg/L`, `0,3mg/l`), converted to one unit each."""

import math
import re
from typing import ClassVar, NamedTuple, Self

from problems.support.messages.errors import InputError
from problems.support.parsing.numerals import in_ascii, typed_number

_NUMBER_AND_UNIT = re.compile(
    r"\s*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)\s*(.*?)\s*", re.IGNORECASE
)
_PLAIN = re.compile(r"[^.,]*\.?[^.,]*")
_PLAIN_UNIT = str.maketrans(
    "³²₂\u00b5\u03bc\u2113", "322uul", " ^"
)  # so that m³/h is m3/h, and either mu is a u
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_MILLIGRAMS = {"ng": 1e-6, "ug": 1e-3, "mg": 1.0, "g": 1e3, "kg": 1e6, "lb": 453_592.37}
_LITRES = {"l": 1.0, "m3": 1e3, "gal": 3.785411784, "ft3": 28.316846592}
_DAY = _SECONDS["d"]
_PASCAL = 1.0197162e-4  # metres of water


class Quantity(float):
    """A number in its class's base unit, which prints as it was typed, but with a decimal point.

    A bare number other than zero is refused, since `24` could be hours or minutes.
    """

    units: ClassVar[dict[str, float]]
    example: ClassVar[str]
    largest: ClassVar[float] = math.inf
    text: str

    def __new__(cls, typed: object) -> Self:
        text = in_ascii(str(typed).strip())
        match = _NUMBER_AND_UNIT.fullmatch(text)
        if not match or not _PLAIN.fullmatch(digits := typed_number(match[1])):
            raise InputError(f'"{text}" is not a number with a unit, such as {cls.example}.')
        number, unit = float(digits), match[2].lower().translate(_PLAIN_UNIT)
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
    """Seconds."""

    units: ClassVar = _SECONDS | {"week": 7 * _DAY, "weeks": 7 * _DAY}
    example = "30s, 90min, 1.5h or 2d"

    @property
    def minutes(self) -> float:
        return self / 60


class Mass(Quantity):
    """Milligrams."""

    units = _MILLIGRAMS
    example = "0.5mg or 2g"


class BodyMass(Mass):
    example = "70kg"


class BodyDose(Quantity):
    """Milligrams for each kilogram of body mass."""

    units: ClassVar = {f"{m}/kg": mg for m, mg in _MILLIGRAMS.items()}
    example = "41mg/kg"


class MassRate(Quantity):
    """Milligrams a second."""

    units: ClassVar = {
        f"{m}/{t}": mg / s for m, mg in _MILLIGRAMS.items() for t, s in _SECONDS.items()
    }
    example = "200g/min or 50mg/s"
    largest = 1e24  # beyond which masses overflow single precision


class Concentration(Quantity):
    """Milligrams a litre."""

    units: ClassVar = {
        **{f"{m}/{v}": mg / _LITRES[v] for m, mg in _MILLIGRAMS.items() for v in ("l", "m3")},
        "ppm": 1.0,
        "ppb": 1e-3,
    }
    example = "0.3mg/L or 10ug/L"


class DecayRate(Quantity):
    """A first-order rate constant, per second."""

    units: ClassVar = {f"/{t}": 1 / s for t, s in _SECONDS.items()}
    example = "0.5/d or 0.02/h"


class Flow(Quantity):
    """Litres a second."""

    units: ClassVar = {
        **{f"{v}/{t}": litres / s for v, litres in _LITRES.items() for t, s in _SECONDS.items()},
        "m3/h": 1 / 3.6,
        "ml/d": 1e6 / _DAY,  # megalitres
        # EPANET's names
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
    largest = 1e9  # beyond which EPANET's heads are rounding noise


class Pressure(Quantity):
    """Metres of water."""

    units: ClassVar = {
        **{
            length + water: metres
            for length, metres in {
                "mm": 0.001,
                "cm": 0.01,
                "m": 1.0,
                "in": 0.0254,
                "ft": 0.3048,
            }.items()
            for water in (
                "",
                "h2o",
                "wc",
                "wg",
                "ws",
                "ce",
                "ca",
            )  # "of water", in several languages
        },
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
    """Metres."""

    units: ClassVar = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
    example = "300m or 1000ft"


class FlowRange(NamedTuple):
    least: Flow
    most: Flow

    @classmethod
    def of(cls, typed: object) -> "FlowRange":
        """`5-28m3/h`, `1L/s-28m3/h`, or one flow."""
        first, *rest = re.split(
            r"(?<![eE])\s*(?:-|–|\.\.)\s*(?=[\d.])", str(typed).strip(), maxsplit=1
        )
        most = Flow(rest[0] if rest else first)
        unit = re.sub(r"^[\d.,]+\s*", "", most.text) if re.fullmatch(r"[\d.,]+", first) else ""
        least = Flow(first + unit)
        if not 0 < most >= least:
            raise InputError(f'"{typed}" is not a rising range of flows, such as 5-28m3/h.')
        return cls(least, most)

    @property
    def middle(self) -> float:
        return (self.least + self.most) / 2

    def __str__(self) -> str:
        return str(self.most) if self.least == self.most else f"{self.least}-{self.most}"
