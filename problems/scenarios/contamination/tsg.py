"""Reads WST's scenario files: `location type strength start stop` on each line, in seconds."""

import math

from problems.errors import InputError, suggestion
from problems.files import AnyPath
from problems.network.codes import CONCEN, FLOWPACED, MASS, SETPOINT
from problems.network.hydraulics import Hydraulics
from problems.network.model import Network
from problems.network.quality import Injection
from problems.scenarios.sources import source_nodes
from problems.sizes import check_scenarios
from problems.text import read_text

_KINDS = {"MASS": MASS, "CONCEN": CONCEN, "SETPOINT": SETPOINT, "FLOWPACED": FLOWPACED}
_GROUPS = {"ALL": "junctions", "NZD": "demand"}


def read_tsg(path: AnyPath, network: Network, hydraulics: Hydraulics, horizon: float) -> list[Injection]:
    """Scenarios in the file's order, as WST numbers them."""
    index = {node: at for at, node in enumerate(network.map.nodes)}
    injections: list[Injection] = []
    for number, line in enumerate(read_text(path).lines, 1):
        words = line.partition(";")[0].split()
        if not words:
            continue
        try:
            kind, strength, start, stop = _event(words, horizon)
            if words[0] in index:
                nodes = [index[words[0]]]
            elif words[0].upper() in _GROUPS:
                nodes = source_nodes(network, _GROUPS[words[0].upper()], hydraulics).tolist()
            else:
                raise InputError(f'"{words[0]}" is not a node, ALL or NZD.{suggestion(words[0], index)}')
        except InputError as error:
            raise InputError.at(path, number, str(error)) from None
        check_scenarios(len(injections) + len(nodes))
        injections += [Injection(node, kind, strength, start, stop) for node in nodes]
    if not injections:
        raise InputError.at(path, None, "holds no scenario.")
    return injections


def _event(words: list[str], horizon: float) -> tuple[int, float, int, int]:
    if len(words) != 5:
        raise InputError(
            f"expected one location, a type, a strength, a start and a stop, but found {len(words)} words."
        )
    if words[1].upper() not in _KINDS:
        raise InputError(f'"{words[1]}" is not a source type. Use one of {", ".join(_KINDS)}.')
    try:
        strength, start, stop = map(float, words[2:])
    except ValueError:
        raise InputError(f'"{" ".join(words[2:])}" should be three numbers: strength, start and stop.') from None
    if not (0 < strength < math.inf and 0 <= start < stop and start.is_integer() and stop.is_integer()):
        raise InputError("the strength must be positive, and the start and stop whole seconds, in that order.")
    if start >= horizon:
        raise InputError(f"the injection starts at {start:,.0f} s, after the simulation ends. Lengthen --horizon.")
    return _KINDS[words[1].upper()], strength, int(start), int(min(stop, math.ceil(horizon)))
