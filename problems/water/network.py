"""A network as arrays, in metres, litres and seconds."""

import ctypes
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from problems.io.recognition import refuse_other_kinds
from problems.network_map import RESERVOIR, NetworkMap
from problems.support.compute.arrays import Floats, Indices, Offsets, offsets_of
from problems.support.files.atomic import AnyPath
from problems.support.files.text import read_text
from problems.support.messages.errors import InputError, suggestion
from problems.support.messages.notices import gathering
from problems.water.epanet import library
from problems.water.epanet.codes import LITRES_PER_FT3, METRES_PER_FT, PIPE, Count, Link, Node, Time
from problems.water.epanet.project import Deck, Project, RejectedError
from problems.water.inp.lines import Inp
from problems.water.inp.reader import parse_inp
from problems.water.inp.rejection import explain
from problems.water.inp.versions import readings
from problems.water.inp.wntr_model import inp_of_wntr_model, is_wntr_model

_QUARTER_PI = 0.785398  # as EPANET rounds it


class Tanks(NamedTuple):
    """Arrays of shape (nodes,), which mean nothing at other kinds of node."""

    mixing: Indices
    volume: Floats  # L at the start
    mixing_zone: Floats  # L, for the two-compartment model
    capacity: Floats  # L
    as_in_2_3: bool  # EPANET 2.3 spills what exceeds the capacity, and lets a mixing zone shrink; 2.2 does neither


class Adjacency(NamedTuple):
    """Each node's links, last link first as EPANET lists them, which decides where it breaks a cycle."""

    offsets: Offsets  # (nodes + 1,)
    link: Indices  # (2 × links,)


@dataclass(frozen=True, eq=False)
class Network:
    deck: Deck
    map: NetworkMap
    link_kind: Indices  # (links,)
    length: Floats  # (links,) m; zero for pumps and valves
    volume: Floats  # (links,) L; likewise
    elevation: Floats  # (nodes,) m
    tanks: Tanks
    duration: int  # seconds, as the file has it
    hydraulic_step: int  # seconds
    notices: tuple[str, ...]

    @property
    def name(self) -> str:
        return Path(self.deck.name).name

    def middle_elevation(self, pipes: Indices) -> Floats:
        """In m. A reservoir's elevation is its head, so that end counts only if both are reservoirs."""
        ends = self.map.ends[pipes]
        is_ground = self.map.node_kind[ends] != RESERVOIR
        is_ground |= ~is_ground.any(axis=-1, keepdims=True)
        return np.sum(self.elevation[ends] * is_ground, axis=-1) / np.sum(is_ground, axis=-1)

    @cached_property
    def adjacency(self) -> Adjacency:
        node = self.map.ends.ravel()
        link = np.repeat(np.arange(len(self.map.links), dtype=np.int32), 2)
        offsets = offsets_of(np.bincount(node, minlength=len(self.map.nodes)))
        return Adjacency(offsets, link[np.lexsort((-link, node))])


def locate(source: AnyPath) -> Path:
    """The file itself, or else the example network of that name."""
    if Path(source).is_file():
        return Path(source)
    examples = library.example_networks()
    for name, path in examples.items():
        if name.casefold() == str(source).casefold():
            return path
    if Path(source).is_dir():
        raise InputError.at(
            source, None, "is a folder. Name a network, a table or an experiment file."
        )
    hint = suggestion(str(source), [*examples, *map(str, Path(source).parent.glob("*.*"))])
    raise InputError.at(
        source,
        None,
        f"there is no such file.{hint} The example networks are {', '.join(examples)}.",
    )


def open_network(source: Any) -> Network:
    """From an .inp file, the name of one of WNTR's examples, or a `WaterNetworkModel`, which is left unchanged."""
    with gathering() as notices:
        if is_wntr_model(source):
            parsed = inp_of_wntr_model(source)
        else:
            path = locate(source)
            refuse_other_kinds(path)
            parsed = parse_inp(str(source), read_text(path, plain_blanks=False))
    refusals = []
    for inp, newer, why in readings(
        parsed
    ):  # the first EPANET that may run the model and accepts it
        deck = Deck(inp.path, inp.text(), newer)
        try:
            return _read(inp, deck, Project(deck, vetted=False), (*notices, *why))
        except RejectedError as rejection:
            refusals.append(explain(inp, rejection))
    raise refusals[0]


def _read(inp: Inp, deck: Deck, project: Project, notices: tuple[str, ...]) -> Network:
    with project:
        drawing, units = _read_map(inp, project), project.units
        kind = _integers(project, "getlinktype", len(drawing.links))
        length = np.where(kind <= PIPE, project.links(Link.LENGTH) * units.length, 0.0)
        diameter = project.links(Link.DIAMETER) * units.diameter
        volume = _QUARTER_PI * diameter**2 * length / METRES_PER_FT**3 * LITRES_PER_FT3
        tanks = Tanks(
            project.nodes(Node.MIXING).astype(np.int32),
            project.nodes(Node.INITIAL_VOLUME) * units.volume,
            project.nodes(Node.MIXING_ZONE) * units.volume,
            project.nodes(Node.MAX_VOLUME) * units.volume,
            project.is_newer,
        )
        elevation = project.nodes(Node.ELEVATION) * units.length
        duration, step = project.time(Time.DURATION), project.time(Time.HYDRAULIC_STEP)
    return Network(deck, drawing, kind, length, volume, elevation, tanks, duration, step, notices)


def _integers(project: Project, function: str, count: int) -> Indices:
    return np.array(
        [project.get(function, index + 1, kind=ctypes.c_int) for index in range(count)], np.int32
    )


def _read_map(inp: Inp, project: Project) -> NetworkMap:
    typed = {alias: word for word, alias in inp.aliases.items()}

    def names(function: str, what: Count) -> tuple[str, ...]:
        held = (project.identifier(function, index) for index in range(project.count(what)))
        return tuple(typed.get(name, name) for name in held)

    nodes, links = names("getnodeid", Count.NODES), names("getlinkid", Count.LINKS)
    ends = [
        project.several("getlinknodes", link + 1, count=2, kind=ctypes.c_int)
        for link in range(len(links))
    ]
    xy = np.array([inp.coordinates.get(node, (np.nan, np.nan)) for node in nodes])
    kind = _integers(project, "getnodetype", len(nodes))
    link_at = {name: at for at, name in enumerate(links)}
    vertices = np.array(
        [(link_at[name], x, y) for name, x, y in inp.vertices if name in link_at]
    ).reshape(-1, 3)
    bent, bends = (
        (vertices[:, 0].astype(np.int32), vertices[:, 1:]) if len(vertices) else (None, None)
    )
    return NetworkMap(
        inp.title,
        nodes,
        kind,
        xy,
        links,
        np.array(ends, np.int32).reshape(-1, 2) - 1,
        bent,
        bends,
        inp.crs,
    )
