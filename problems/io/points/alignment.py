"""Brings the points of a register into the model's coordinates."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from problems.io.points.coordinate_columns import DEGREES
from problems.io.points.plane import Plane, could_be_degrees, transformed
from problems.io.points.register import Coordinates
from problems.support.compute.arrays import Floats
from problems.support.messages.errors import InputError

# Fewer stray points than this may land on the network by chance when their axes are swapped.
_FEWEST_TO_SWAP = 3
_NAME_THE_SYSTEM = (
    "Name the model's coordinate system with --crs, so that the points can be converted."
)


class Alignment(NamedTuple):
    """The points of a register in the model's coordinates."""

    xy: Floats  # (rows, 2) NaN where a row has no point
    is_near: np.ndarray  # (rows,) whether each point is near the network
    assumption: str = ""  # what had to be assumed, for a notice
    advice: str = ""  # for the refusal of a point that is far from the network


def aligned(readings: Sequence[Coordinates], plane: Plane) -> Alignment:
    """Choose the reading and the coordinate system that put the most points near the network.

    The axes are swapped only if that puts every point near the network, and chance cannot explain
    it.
    """
    best, failure = _best_alignment(readings, plane)
    is_given = ~np.isnan(best.xy).any(axis=1)
    if best.is_near[is_given].all():
        return best
    swapped_readings = [reading._replace(xy=reading.xy[:, ::-1]) for reading in readings]
    swapped, _ = _best_alignment(swapped_readings, plane)
    if swapped.is_near[is_given].all():
        point_count = is_given.sum()
        are_many_off = point_count >= _FEWEST_TO_SWAP and 2 * best.is_near.sum() <= point_count
        are_far_off = plane.to_nearest_node(best.xy).min() > plane.diagonal
        if are_many_off or are_far_off:
            swap = "The two coordinates are swapped, since only then are the points on the network."
            return swapped._replace(assumption=f"{swap} {swapped.assumption}".strip())
        return best._replace(
            advice="It would be on the network with X and Y swapped. Check their order."
        )
    if best.is_near.any():
        return best._replace(advice="Correct its coordinates, or remove it.")
    return best._replace(advice=failure or _advice_on_systems(readings[0], plane))


def _best_alignment(readings: Sequence[Coordinates], plane: Plane) -> tuple[Alignment, str]:
    """Return the first alignment with the most points near the network.

    The second result says why a conversion failed, and is empty if none did.
    """
    candidates = []
    failure = ""
    for reading in readings:
        for source, assumption in _systems_to_try(reading, plane):
            xy = reading.xy
            if source:
                try:
                    xy = transformed(xy, source, _system_of(plane))
                except InputError as error:
                    failure = f"It may be in another coordinate system, but {error}"
                    continue
            candidate = Alignment(xy, plane.is_near(xy), assumption)
            if candidate.is_near.all():
                return candidate, failure
            candidates.append(candidate)
    return max(candidates, key=lambda candidate: candidate.is_near.sum()), failure


def _system_of(plane: Plane) -> str:
    if plane.is_in_degrees:
        return DEGREES
    return plane.network.crs


def _systems_to_try(reading: Coordinates, plane: Plane) -> Iterator[tuple[str, str]]:
    """Yield each system that the points may be in, with the assumption that it needs.

    An empty system means the model's own. That is always tried, since files often state a wrong
    system. A GeoJSON file, for example, may hold a model's coordinates.
    """
    system = _system_of(plane)
    if not reading.crs or reading.crs == system:
        yield "", ""
    elif system:
        yield reading.crs, ""
        yield (
            "",
            "The points are read in the model's coordinates, although the file states another "
            "system.",
        )
    else:
        yield (
            "",
            "The model names no coordinate system, so it is taken to be in the same system as the "
            "points.",
        )
    if not reading.crs and plane.network.crs and could_be_degrees(reading.xy):
        yield DEGREES, "The points are read as longitude and latitude."


def _advice_on_systems(reading: Coordinates, plane: Plane) -> str:
    """Return the advice for a file in which no point is near the network."""
    nodes = plane.network.xy[plane.placed]
    if not _system_of(plane):
        if reading.crs not in ("", DEGREES):
            return (
                f"The file states a coordinate system, and the model does not. {_NAME_THE_SYSTEM}"
            )
        if could_be_degrees(reading.xy) and (reading.crs or not could_be_degrees(nodes)):
            return f"The points look like longitude and latitude. {_NAME_THE_SYSTEM}"
    left, bottom = nodes.min(axis=0)
    right, top = nodes.max(axis=0)
    return (
        f"The model's X runs from {left:.8g} to {right:.8g} and its Y from {bottom:.8g} to "
        f"{top:.8g}. Check that the file is in the same coordinate system."
    )
