"""Reads the unit that a heading states, as in `range (ft)`, `time_s` or `cost in k€`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from problems.support.messages.errors import InputError
from problems.support.parsing.numerals import currency_of, is_currency
from problems.support.parsing.units import Concentration, Duration, Flow, Length, Mass, Pressure


@dataclass(frozen=True, eq=False)
class QuantityKind:
    """The kind of quantity that a column holds.

    Attributes:
        expected: Describes the units that fit, for a refusal.
        base: The name of the unit that values are converted to, if they have one.
        units: The size of each unit that fits, by its spelling in lower case.
        takes_multiples: Whether a heading may say that the values are in thousands or millions.
        takes_currency: Whether a heading may name a currency, which is never converted.
        takes_any_unit: Whether only the ratios of the values matter, so that every unit fits.
    """

    expected: str
    base: str = ""
    units: Mapping[str, float] = field(default_factory=dict)
    takes_multiples: bool = False
    takes_currency: bool = False
    takes_any_unit: bool = False


class Unit(NamedTuple):
    """What a heading says about the unit of its column."""

    text: str = ""  # as the heading has it; empty if the heading states no unit
    size: float = 1.0  # in the base unit of the measure
    unread: str = ""  # any text in brackets that is not a known unit


_PERCENT = {"%": 0.01, "‰": 0.001}
LENGTH = QuantityKind(
    "a length, such as m or ft", "metres", {**Length.units, "cm": 0.01, "mm": 0.001, "in": 0.0254}
)
TIME = QuantityKind("a time, such as s, min or h", "seconds", {**Duration.units, "ms": 0.001})
FLOW = QuantityKind("a flow, such as L/s or gpm", "L/s", Flow.units)
PRESSURE = QuantityKind("a pressure, such as m, bar or psi", "metres of water", Pressure.units)
CONCENTRATION = QuantityKind("a concentration, such as mg/L", "mg/L", Concentration.units)
MASS = QuantityKind("a mass, such as mg or kg", "mg", Mass.units)
VOLUME = QuantityKind(
    "a volume, such as L or m3",
    "litres",
    {"l": 1.0, "m3": 1e3, "gal": 3.785411784, "ft3": 28.316846592},
)
SHARE = QuantityKind("a share or a percentage", units=_PERCENT)
MONEY = QuantityKind("a sum of money, such as $ or k€", takes_multiples=True, takes_currency=True)
COUNT = QuantityKind("a count, which may be in thousands", takes_multiples=True)
RELATIVE = QuantityKind("a number", units=_PERCENT, takes_multiples=True, takes_any_unit=True)

_ALL_UNITS = {
    *(
        unit
        for measure in (LENGTH, TIME, FLOW, PRESSURE, CONCENTRATION, MASS, VOLUME)
        for unit in measure.units
    ),
    *_PERCENT,
    "mil",  # which is a thousand in Spanish and a million in English, so it is always refused
    *("m2", "ha", "°c", "°f", "degc", "ntu", "us/cm", "m/s", "ft/s", "kw", "kwh"),
}
# These units are also ordinary words, as in "people (day)" and "cost (pa)".
_ORDINARY_WORDS = ("in", "day", "pa", "second")
_SPELLED_OUT = {
    "m": "metre metres meter meters metro metros metri mètre mètres м 米",
    "km": "kms kilometre kilometres kilometer kilometers км",
    "cm": "centimetres centimeters",
    "mm": "millimetres millimeters",
    "ft": "foot feet pies pieds fuss",
    "in": "inch inches",
    "yd": "yds yard yards",
    "mi": "mile miles",
    "l": "litre litres liter liters",
    "gal": "gallon gallons",
    "lb": "lbs",
    "ms": "msec millisecond milliseconds",
    "s": "sek sekunden segundos secondes",
    "min": "minuten minutos",
    "h": "std stunden horas heures",
    "%": "percent percentage pct",
    "psi": "psig",
    "bar": "barg bars",
    "kpa": "kpag",
}
_SYMBOLS = {word: symbol for symbol, words in _SPELLED_OUT.items() for word in words.split()}
# This table replaces superscripts, the micro sign and the script l, and deletes spaces and carets.
_PLAIN_LETTERS = str.maketrans("³²₂\u00b5\u03bc\u2113", "322uul", " ^")
# Each pattern matches the ways of writing one multiple, such as `k`, `'000s` or `10^3` for 1000.
_MULTIPLES = (
    (r"cents?|pence", 0.01),
    (r"hundreds?", 1e2),
    (r"k|thousands?|tsd|tausend|tys|[kt]kr|milliers?|千|тыс", 1e3),
    (r"['’,]?000['’]?s?|1[,.']?000['’]?s?|10\^3|10³|1e3", 1e3),
    (r"万", 1e4),
    (r"lakhs?", 1e5),
    (r"millions?|millionen|millones|mio|mkr|mn|mln|百万|млн|1[,.']?000[,.']?000s?|10\^6|1e6", 1e6),
    (r"crores?", 1e7),
    (r"billions?|bn", 1e9),
)
# Matches `(ft)` or `[ft]`, also with full-width brackets, and captures the text inside.
_BRACKETS = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")  # noqa: RUF001
# Matches a concentration that is written without a slash, such as `mg_l`, `ug per l` or `mg L-1`.
_PER_LITRE = re.compile(
    r"(?<![a-z])([mnu\u00b5\u03bc]g)[_ .]?(?:per[_ ])?l(?:-1|⁻¹)?(?![a-z])", re.IGNORECASE
)
# Matches the end of a rate such as `$/km` or `cost per foot`.
_PER_LENGTH = re.compile(r"(?:/|\bper )\s*(k?m2?|km²|ft|foot|met(?:re|er)|mile)\b", re.IGNORECASE)
_BETWEEN_WORDS = re.compile(
    r"""
    [\s_;:]+                          # time_s
    | ,(?!\d{3})                      # time,s (but not 1,000)
    | (?<=[^\W\d])(?=%)               # reliability%
    | (?<=[a-z]{3})[-.]               # range-ft
    | (?<=[a-z]{3})(?=[A-Z][a-z]*$)   # rangeFt
    """,
    re.VERBOSE,
)
# Matches an amount such as `1000` or `$1,000`, which is a cell's value rather than a multiple.
_AMOUNT = re.compile(r"\D{0,4}[1-9][\d.,'’e]*\W?\D{0,4}")
# Matches the factor in a unit such as `100 m` or `x10 ft`.
_POWER_OF_TEN = re.compile(r"[x×]?10+")
# Matches a multiple that could also be part of a name: `K`, `M`, or a number such as `1000`.
_AMBIGUOUS_MULTIPLE = re.compile(r"[KM]|1[\d,.]*")
# Matches the space in `1 000` and in `per cent`.
_SPACE_WITHIN_A_WORD = re.compile(r"(?<=\d) (?=000)|(?<=[pP]er) (?=cent)")


def symbol_of(text: str) -> str:
    """Return a unit as the tables of units spell it: `Feet` is `ft`, and `m³ / h` is `m3/h`."""
    plain = text.casefold().translate(_PLAIN_LETTERS).rstrip(".")
    return _SYMBOLS.get(plain, plain)


def is_unit(text: str) -> bool:
    """Tell whether the whole text is a unit, a currency, or a multiple such as `k€`."""
    if symbol_of(text) in _ALL_UNITS or is_currency(text):
        return True
    is_a_number = _AMOUNT.fullmatch(text) and text[0] not in "x×"
    return not is_a_number and len(text) > 1 and _multiple(text) is not None


@lru_cache(maxsize=1024)
def unit_in(title: str, measure: QuantityKind) -> Unit:
    """Read the unit of a heading.

    Raises:
        InputError: The heading states a unit of another kind of quantity, or two different units.
    """
    title = _PER_LITRE.sub(r"\1/L", title)
    rate = _PER_LENGTH.search(title)
    if rate and measure.takes_multiples and not measure.takes_any_unit:
        raise _misfit(rate[0], measure)

    # Both dictionaries give the text of each unit or multiple by its size.
    units: dict[float, str] = {}
    multiples: dict[float, str] = {}
    remarks = [remark.strip() for remark in _BRACKETS.findall(title)]
    phrases = [(remark, True) for remark in remarks]
    phrases.append((_BRACKETS.sub(" ", title), False))
    for phrase, is_bracketed in phrases:
        own_units, own_multiples = _units_and_multiples(phrase, measure, is_bracketed)
        units |= own_units
        multiples |= own_multiples

    for stated in (units, multiples):
        if len(stated) > 1:
            first, second, *_ = stated.values()
            raise InputError(f'it states both "{first}" and "{second}". Keep one unit.')
    if not units and not multiples:
        return Unit(unread=next(filter(None, remarks), ""))
    size = next(iter(units), 1.0) * next(iter(multiples), 1.0)
    return Unit(" ".join([*multiples.values(), *units.values()]), size)


def _units_and_multiples(
    phrase: str, measure: QuantityKind, is_bracketed: bool
) -> tuple[dict[float, str], dict[float, str]]:
    """Return the units and the multiples in one part of a heading, each keyed by its size."""
    units = {}
    multiples = {}
    words = _words(phrase, measure)
    for position, word in enumerate(words):
        # "in" means inches only when it stands alone, unlike in "range in m".
        if word.casefold() == "in" and phrase.casefold() != "in":
            continue
        symbol = symbol_of(word)
        if symbol in measure.units:
            has_a_factor = position > 0 and _POWER_OF_TEN.fullmatch(words[position - 1])
            if has_a_factor and is_bracketed and measure.base:
                raise _misfit(f"{words[position - 1]} {word}", measure)
            units[measure.units[symbol]] = word
        elif measure.takes_multiples and (multiple := _multiple(word)):
            if is_bracketed or _is_meant_as_multiple(words, position):
                multiples[multiple] = word
        elif _does_not_fit(word, measure, is_bracketed):
            raise _misfit(word, measure)
    return units, multiples


def _misfit(text: str, measure: QuantityKind) -> InputError:
    return InputError(
        f'"{text}" is not a unit that fits here. The column must hold {measure.expected}.'
    )


def _is_meant_as_multiple(words: list[str], position: int) -> bool:
    """Tell whether a word outside brackets is a multiple.

    A letter or a number may be part of a name, as in `Type K cost` or `cost of 1000 series`.
    """
    word = words[position]
    if not _AMBIGUOUS_MULTIPLE.fullmatch(word):
        return True
    if word == "K" and words[1:] == ["K"]:  # as in "COST_K"
        return True
    neighbours = words[max(position - 1, 0) : position + 2]
    return any(
        is_currency(neighbour) or neighbour.casefold() in ("in", "x") for neighbour in neighbours
    )


def _words(phrase: str, measure: QuantityKind) -> list[str]:
    """Split a phrase into words that could be units.

    What follows `per`, as in `$ per year`, is left out.
    """
    if symbol_of(phrase) in _ALL_UNITS:
        return [phrase.strip()]
    phrase = _SPACE_WITHIN_A_WORD.sub("", phrase)
    phrase = re.split(r"(?i)\bper\b", phrase)[0]
    words = []
    for word in filter(None, _BETWEEN_WORDS.split(phrase)):
        above, slash, below = word.partition("/")
        if not slash or symbol_of(word) in _ALL_UNITS:
            words.append(word)
        elif measure.base and symbol_of(below) in measure.units:  # as in "range/ft"
            words += [above, below]
        else:
            words.append(above)
    return [word for word in words if word]


def _multiple(word: str) -> float | None:
    """Return the size of a multiple, such as 1000 for `thousands`, `kEUR`, `$'000` or `x1000`."""
    if word[0] in "kKTM" and len(word) == 4 and is_currency(word[1:]):
        if word[0] == "M":
            return 1e6
        return 1e3
    currency = currency_of(word)
    rest = word.replace(currency, "").lstrip("x×*").rstrip(".")
    if rest == "M" or (currency and rest.casefold() in ("m", "mm")):
        return 1e6
    for pattern, size in _MULTIPLES:
        if re.fullmatch(pattern, rest, re.IGNORECASE):
            return size
    return None


def _does_not_fit(word: str, measure: QuantityKind, is_bracketed: bool) -> bool:
    """Tell whether a word that is not one of the measure's units is a unit of something else."""
    if measure.takes_any_unit or word.casefold() in _ORDINARY_WORDS:
        return False
    if is_currency(word):
        return is_bracketed and not measure.takes_currency
    # Outside brackets, these are seldom units, as "option d" and "min cost" show.
    if not is_bracketed and (len(word) == 1 or word.casefold() == "min"):
        return word == "%"
    return symbol_of(word) in _ALL_UNITS or (is_bracketed and _multiple(word) is not None)
