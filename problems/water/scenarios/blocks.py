"""Tables are built in blocks of scenarios, which can be spread over workers and kept across an interruption."""

from collections import Counter
from typing import NamedTuple, Protocol

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Offsets, offsets_of
from problems.table import Impact, Scenarios
from problems.water.network import Network

_BLOCKS_WANTED = 64  # enough to keep many workers busy, and to lose little at an interruption


class Block(NamedTuple):
    sizes: Offsets  # (scenarios,) detections of each
    location: Indices  # (detections,)
    impacts: dict[str, Impact]
    tallied_notices: tuple[
        tuple[str, int], ...
    ] = ()  # notices with a `{scenarios}` to fill, and how many each concerns
    unsolved: tuple[
        int, ...
    ] = ()  # the block's scenarios for which the hydraulics have no solution
    drop: Floats | None = None  # (detections,) m, of bursts
    fell_back: tuple[int, ...] = ()  # the block's scenarios that our own solver handed to EPANET


class Simulator(Protocol):
    """It is thread-safe, and able to travel to another machine."""

    def __call__(self, span: slice) -> Block: ...

    def on(self, network: Network) -> tuple["Simulator", tuple[str, ...]]:
        """For the same scenarios under other demands, with any notices of hydraulic trouble."""
        ...


class Plan(NamedTuple):
    """A kind of scenario, cut into spans that do not depend on the number of workers."""

    scenarios: Scenarios
    simulate: Simulator
    spans: list[slice]
    notices: tuple[str, ...]
    order: Offsets | None = None  # (scenarios,) as the spans take them, if not as they are listed
    idle: bool = False  # no scenario puts anything into the network, and the notices say why


def even_spans(count: int, least: int, most: int) -> list[slice]:
    size = min(max(count // _BLOCKS_WANTED, least), most)
    return [slice(begin, min(begin + size, count)) for begin in range(0, count, size)]


def join(blocks: list[Block], order: Offsets | None = None) -> Block:
    """The blocks hold the scenarios of `order`. The list is emptied meanwhile, so that no table is held twice."""
    taken = np.concatenate([block.sizes for block in blocks])
    order = np.arange(len(taken)) if order is None else order
    sizes = taken[np.argsort(order)]
    tallied_notices = sum(
        (Counter(dict(block.tallied_notices)) for block in blocks), Counter[str]()
    )
    offsets, end = offsets_of(sizes), len(sizes)
    location, unsolved, fell_back = np.empty(offsets[-1], np.int32), list[int](), list[int]()
    drop = None if blocks[0].drop is None else np.empty(offsets[-1], np.float32)
    impacts = {
        name: Impact(np.empty(offsets[-1], np.float32), np.empty(end, impact.undetected.dtype))
        for name, impact in blocks[0].impacts.items()
    }
    while blocks:
        block = blocks.pop()
        scenarios, end = order[end - len(block.sizes) : end], end - len(block.sizes)
        entries = np.arange(len(block.location)) + np.repeat(
            offsets[scenarios] - offsets_of(block.sizes)[:-1], block.sizes
        )
        location[entries] = block.location
        unsolved += scenarios[list(block.unsolved)].tolist()
        fell_back += scenarios[list(block.fell_back)].tolist()
        if drop is not None:
            drop[entries] = block.drop
        for name, impact in block.impacts.items():
            impacts[name].detected[entries], impacts[name].undetected[scenarios] = impact
    notices = tuple(sorted(tallied_notices.items()))
    return Block(
        sizes, location, impacts, notices, tuple(sorted(unsolved)), drop, tuple(sorted(fell_back))
    )
