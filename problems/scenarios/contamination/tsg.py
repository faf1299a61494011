"""Reads WST's scenario files: `location type [species] strength start stop` on each line, in seconds."""

import math
from typing import NamedTuple

import numpy as np

from problems.network.codes import CONCEN, FLOWPACED, JUNCTION, MASS, SETPOINT
from problems.network.hydraulics import Hydraulics
from problems.network.lines import number_in
from problems.network.model import Network
from problems.network.quality import Injection
from problems.network.words import words_of
from problems.support.errors import InputError, suggestion
from problems.support.files import AnyPath
from problems.support.sizes import check_scenarios
from problems.support.text import read_text

_KINDS = {"MASS": MASS, "CONCEN": CONCEN, "SETPOINT": SETPOINT, "FLOWPACED": FLOWPACED}
_TSI_WORDS = 6  # for each source


class _Event(NamedTuple):
    location: str
    species: str | None
    kind: int
    strength: float
    start: int
    stop: int


def read_tsg(path: AnyPath, network: Network, hydraulics: Hydraulics, horizon: float) -> list[Injection]:
    """Scenarios in the file's order, as WST numbers them."""
    index = {node: at for at, node in enumerate(network.map.nodes)}
    groups = {"ALL": network.map.node_kind == JUNCTION, "NZD": hydraulics.consumed.any(axis=0)}
    injections: list[Injection] = []
    species: dict[str, str] = {}
    for number, line in enumerate(read_text(path, index).lines, 1):
        words = words_of(line.partition(";")[0])
        if not words:
            continue
        try:
            event = _event(words, horizon)
            if event.species:
                species.setdefault(event.species.casefold(), event.species)
            if len(species) > 1:
                names = " and ".join(species.values())
                raise InputError(f"{names} are two species, and only one can be simulated. Give each its own file.")
            if event.location in index:
                nodes = [index[event.location]]
            elif event.location.upper() in groups:
                nodes = np.flatnonzero(groups[event.location.upper()]).tolist()
            else:
                raise InputError(f'"{event.location}" is not a node, ALL or NZD.{suggestion(event.location, index)}')
            if not nodes:
                raise InputError(f"{event.location} selects no node of {network.name}.")
        except InputError as error:
            raise InputError.at(path, number, str(error)) from None
        check_scenarios(len(injections) + len(nodes))
        injections += [Injection(node, event.kind, event.strength, event.start, event.stop) for node in nodes]
    if not injections:
        raise InputError.at(path, None, "holds no scenario.")
    return injections


def _event(words: list[str], horizon: float) -> _Event:
    _refuse_other_forms(words)
    location, kind, *species = words[:-3]
    if kind.upper() not in _KINDS:
        raise InputError(f'"{kind}" is not a source type. Use one of {", ".join(_KINDS)}.')
    try:
        strength, start, stop = map(float, words[-3:])
    except ValueError:
        raise InputError(f'"{" ".join(words[-3:])}" should be three numbers: strength, start and stop.') from None
    if not (0 < strength < math.inf and 0 <= start < stop and start.is_integer() and stop.is_integer()):
        raise InputError("the strength must be positive, and the start and stop whole seconds, in that order.")
    if start >= horizon:
        raise InputError(f"the injection starts at {start:,.0f} s, after the simulation ends. Lengthen --horizon.")
    last = int(min(stop, math.ceil(horizon)))
    return _Event(location, species[0] if species else None, _KINDS[kind.upper()], strength, int(start), last)


def _refuse_other_forms(words: list[str]) -> None:
    typed_at = next((at for at, word in enumerate(words) if at and word.upper() in _KINDS), None)
    if typed_at is None and len(words) % _TSI_WORDS == 0 and all(word.isdigit() for word in words[1::_TSI_WORDS]):
        raise InputError(
            "this is a line of a .tsi file, which cannot be read. Give the .tsg file that it was made from, "
            "with one location on each line."
        )
    if typed_at is not None and typed_at > 1:
        raise InputError(
            f"{', '.join(words[:typed_at])} would be injected together, but a scenario can have only one location. "
            "For a scenario at each, give each its own line."
        )
    # A number where the species stands is more likely a number too many, as in `1 000`.
    if len(words) != 5 and (len(words) != 6 or number_in(words[2]) is not None):
        raise InputError(
            "expected one location, a type, perhaps the name of a species, a strength, a start and a stop, "
            f"but found {len(words)} words."
        )
