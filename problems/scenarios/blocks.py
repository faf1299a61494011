"""Tables are built in blocks of scenarios, which can be spread over workers and kept across an interruption."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from problems.support.arrays import Indices, Offsets
from problems.tables.table import Impact, Scenarios

_BLOCKS_WANTED = 64


class Block(NamedTuple):
    sizes: Offsets  # (scenarios,) detections of each
    location: Indices  # (detections,)
    impacts: dict[str, Impact]
    doubts: tuple[tuple[str, int], ...] = ()  # notices with a `{scenarios}` to fill, and how many each concerns


class Plan(NamedTuple):
    """A kind of scenario, cut into spans that do not depend on the number of workers."""

    scenarios: Scenarios
    simulate: Callable[[slice], Block]  # thread-safe, and able to travel to another machine
    spans: list[slice]
    notices: tuple[str, ...]
    position: Offsets | None = None  # (scenarios,) where each comes in the spans, if not in order
    idle: bool = False  # no scenario puts anything into the network, and the notices say why


def even_spans(count: int, least: int, most: int) -> list[slice]:
    size = min(max(count // _BLOCKS_WANTED, least), most)
    return [slice(begin, min(begin + size, count)) for begin in range(0, count, size)]


def join(blocks: list[Block]) -> Block:
    """Empties the list as it goes, so that a large table is not held twice."""
    sizes = np.concatenate([block.sizes for block in blocks])
    end, doubts = int(sizes.sum()), sum((Counter(dict(block.doubts)) for block in blocks), Counter[str]())
    location = np.empty(end, np.int32)
    impacts = {
        name: Impact(np.empty(end, np.float32), np.concatenate([block.impacts[name].undetected for block in blocks]))
        for name in blocks[0].impacts
    }
    while blocks:
        block = blocks.pop()
        span = slice(end - len(block.location), end)
        location[span] = block.location
        for name, impact in block.impacts.items():
            impacts[name].detected[span] = impact.detected
        end = span.start
    return Block(sizes, location, impacts, tuple(sorted(doubts.items())))
