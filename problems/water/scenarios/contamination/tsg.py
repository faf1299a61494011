"""Reads WST's scenario files, whose times are in seconds.

A `.tsg` line is `locations type [species] strength start stop`, and stands for every combination of its locations.
A `.tsi` line is one scenario: `node type species strength start stop` for each source, with numbers for the type and
the species.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from problems.network_map import JUNCTION
from problems.support.files.atomic import AnyPath
from problems.support.files.text import read_text
from problems.support.messages.errors import InputError, suggestion
from problems.support.sizes import check_scenarios
from problems.water.epanet.codes import CONCEN, FLOWPACED, MASS, SETPOINT
from problems.water.hydraulics.extended_period import Hydraulics
from problems.water.inp.lines import number_in
from problems.water.inp.words import words_of
from problems.water.network import Network
from problems.water.quality import Injection

_KINDS = {"CONCEN": CONCEN, "MASS": MASS, "SETPOINT": SETPOINT, "FLOWPACED": FLOWPACED}
_TSI_WORDS = 6  # for each source

Scenario = tuple[Injection, ...]


def read_tsg(
    path: AnyPath, network: Network, hydraulics: Hydraulics, horizon: float
) -> list[Scenario]:
    """Scenarios in the file's order, as WST numbers them."""
    reader = _Reader(network, hydraulics, horizon)
    for number, line in enumerate(read_text(path, reader.index).lines, 1):
        try:
            reader.read(words_of(line.partition(";")[0]))
        except InputError as error:
            raise InputError.at(path, number, str(error)) from None
    if not reader.scenarios:
        raise InputError.at(path, None, "holds no scenario.")
    return reader.scenarios


class _Reader:
    def __init__(self, network: Network, hydraulics: Hydraulics, horizon: float) -> None:
        self.index = {node: at for at, node in enumerate(network.map.nodes)}
        self.scenarios: list[Scenario] = []
        self._network, self._horizon = network, horizon
        self._groups = {
            "ALL": network.map.node_kind == JUNCTION,
            "NZD": hydraulics.consumed.any(axis=0),
        }
        self._species: str | None = None

    def read(self, words: list[str]) -> None:
        typed_at = next(
            (at for at, word in enumerate(words) if at and word.upper() in _KINDS), None
        )
        if not words:
            return
        if (
            typed_at is None
            and len(words) % _TSI_WORDS == 0
            and all(it.isdecimal() for it in words[1::_TSI_WORDS])
        ):
            self.scenarios.append(self._listed(words))
        else:
            self.scenarios += self._combined(words[: typed_at or 1], words[typed_at or 1 :])

    def _combined(self, locations: list[str], rest: list[str]) -> Iterator[Scenario]:
        """As in WST, `ALL ALL` gives each pair in both orders, and a node that is paired with itself injects once."""
        # A number where the species stands is more likely a number too many, as in `1 000`.
        if len(rest) != 4 and (len(rest) != 5 or number_in(rest[1]) is not None):
            raise InputError(
                "expected locations, a type, perhaps the name of a species, a strength, a start and a stop, "
                f"but found {len(locations) + len(rest)} words."
            )
        kind, *species = rest[:-3]
        if kind.upper() not in _KINDS:
            raise InputError(f'"{kind}" is not a source type. Use one of {", ".join(_KINDS)}.')
        for name in species:
            self._keep_to_one(name)
        course, choices = self._course(rest[-3:]), [self._nodes(location) for location in locations]
        check_scenarios(len(self.scenarios) + math.prod(map(len, choices)))
        at = {
            node: Injection(node, _KINDS[kind.upper()], *course)
            for nodes in choices
            for node in nodes
        }
        return (tuple(at[node] for node in dict.fromkeys(nodes)) for nodes in product(*choices))

    def _listed(self, words: list[str]) -> Scenario:
        injections = []
        for begin in range(0, len(words), _TSI_WORDS):
            node, kind, species, *course = words[begin : begin + _TSI_WORDS]
            if node not in self.index:
                raise InputError(f'"{node}" is not a node.{suggestion(node, self.index)}')
            if int(kind) not in _KINDS.values():
                codes = ", ".join(f"{code} for {name}" for name, code in _KINDS.items())
                raise InputError(f'"{kind}" is not the number of a source type. Use {codes}.')
            self._keep_to_one(species)
            injections.append(Injection(self.index[node], int(kind), *self._course(course)))
        scenario = tuple(dict.fromkeys(injections))
        for one, other in combinations(scenario, 2):
            if one.node == other.node and one.start < other.stop and other.start < one.stop:
                name = self._network.map.nodes[one.node]
                raise InputError(
                    f'two injections at "{name}" overlap in time, and a node has one source at a time.'
                )
        return scenario

    def _keep_to_one(self, species: str) -> None:
        self._species = self._species or species
        if species.casefold() != self._species.casefold():
            raise InputError(
                f"{self._species} and {species} are two species, and only one can be simulated. Give each its own file."
            )

    def _nodes(self, location: str) -> list[int]:
        if location in self.index:
            return [self.index[location]]
        if location.upper() not in self._groups:
            raise InputError(
                f'"{location}" is not a node, ALL or NZD.{suggestion(location, self.index)}'
            )
        if not (nodes := np.flatnonzero(self._groups[location.upper()]).tolist()):
            raise InputError(f"{location} selects no node of {self._network.name}.")
        return nodes

    def _course(self, words: list[str]) -> tuple[float, int, int]:
        """The strength, the start and the stop."""
        try:
            strength, start, stop = map(float, words)
        except ValueError:
            raise InputError(
                f'"{" ".join(words)}" should be three numbers: strength, start and stop.'
            ) from None
        if not (
            0 < strength < math.inf
            and 0 <= start < stop
            and start.is_integer()
            and stop.is_integer()
        ):
            raise InputError(
                "the strength must be positive, and the start and stop whole seconds, in that order."
            )
        if start >= self._horizon:
            raise InputError(
                f"the injection starts at {start:,.0f} s, after the simulation ends. Lengthen --horizon."
            )
        return strength, int(start), int(min(stop, math.ceil(self._horizon)))
