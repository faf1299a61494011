"""A register: a sheet of sites in which each row may have a point."""

from collections.abc import Sequence
from typing import NamedTuple

from problems.io.sheets.resolver import Body
from problems.support.compute.arrays import Floats


class Coordinates(NamedTuple):
    """One way of reading the points of a register."""

    xy: Floats  # (rows, 2) NaN where a row has no point
    crs: str = ""  # the coordinate system that the file states, if any


class Register(NamedTuple):
    """The rows of a file of sites, and their points.

    Attributes:
        body: The headings and the rows. In a GIS file, these are the attributes of the features.
        readings: The ways of reading the points, the likeliest first. A sheet has several if it
            holds two pairs of coordinates, or if its decimal mark is in doubt.
        coordinate_columns: The positions of the columns that hold the points.
        faults: Why a row's point cannot be read, by the position of the row.
    """

    body: Body
    readings: Sequence[Coordinates]
    coordinate_columns: Sequence[int]
    faults: dict[int, str]
