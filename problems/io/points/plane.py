"""Projects the network onto a plane, to measure the distances from points to nodes and pipes."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from problems.io.points.coordinate_columns import DEGREES
from problems.io.tables.geographic import system_named
from problems.network_map import JUNCTION, NetworkMap
from problems.support.compute.arrays import Floats, Indices
from problems.support.messages.errors import InputError

# A point is far from the network beyond twice the median link, since a model leaves out the
# smallest pipes.
# That limit is kept between these shares of the map's diagonal, for very detailed and very coarse
# models.
_LINKS_AWAY = 2
_SHARES_OF_DIAGONAL = (0.01, 0.05)
# A map is only taken to be in degrees if it is narrower than this, which is about 100 km.
_WIDEST_IN_DEGREES = 1.0
# These describe the WGS 84 ellipsoid. The radius is in metres.
_EQUATORIAL_RADIUS = 6_378_137.0
_SQUARED_ECCENTRICITY = 0.00669438
# Two distances are equal if they differ by no more than this share of the map's diagonal.
_TIE = 1e-9


def could_be_degrees(xy: Floats) -> bool:
    """Tell whether every point that is given is within the range of longitude and latitude."""
    return not np.any(abs(xy) > [180, 90])


def transformed(xy: Floats, source: str, target: str) -> Floats:
    """Convert points to another coordinate system. A point that fails becomes infinite."""
    place = "converting coordinates"
    systems = system_named(source, place), system_named(target, place)
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(*systems, always_xy=True)
        converted = np.column_stack(transformer.transform(*xy.T.tolist()))
    except pyproj.exceptions.ProjError:
        raise InputError(f"{systems[0].name} cannot be converted to {systems[1].name}.") from None
    return np.where(np.isnan(xy), np.nan, converted)


class Plane:
    """Measures the distances between points and a network.

    Distances are in metres if the model's coordinate system is known, and otherwise in the model's
    own units. Points are passed in the model's coordinates, as an array of shape (points, 2). At
    least one node must have coordinates.

    Attributes:
        placed: The positions of the nodes that have coordinates.
        is_in_degrees: Whether the model names no system, but is evidently drawn in degrees.
        diagonal: The length of the diagonal of the box around the nodes.
    """

    def __init__(self, network: NetworkMap) -> None:
        from scipy.spatial import KDTree  # Most commands never need it.

        self.network = network
        self.placed = np.flatnonzero(np.isfinite(network.xy).all(axis=1))
        self.is_in_degrees = not network.crs and _is_a_town_in_degrees(network.xy[self.placed])
        self._to_metres = self._conversion_to_metres()
        self._nodes = self._project(network.xy)
        self._tree = KDTree(self._nodes[self.placed])
        self.diagonal = float(np.hypot(*np.ptp(self._nodes[self.placed], axis=0)))

    def format_distance(self, distance: float) -> str:
        """Write a distance, with its unit if that is known."""
        is_in_metres = self._to_metres is not None
        if distance >= 100:
            number = f"{distance:,.0f}"
        elif is_in_metres:
            number = f"{distance:.1f}"
        else:
            number = f"{round(distance, 9):.3g}"
        if is_in_metres:
            return f"{number} m"
        return number

    @property
    def unit_remark(self) -> str:
        """Return the words that follow a distance whose unit is not known."""
        if self._to_metres:
            return ""
        return " in the model's units"

    @cached_property
    def limit(self) -> float:
        """Return the greatest distance from a pipe or node at which a point is on the network."""
        starts = self._nodes[self.network.ends[:, 0]]
        ends = self._nodes[self.network.ends[:, 1]]
        lengths = np.hypot(*(starts - ends).T)
        lengths = lengths[lengths > 0]
        typical = float(np.median(lengths)) if len(lengths) else np.inf
        least, most = (share * self.diagonal for share in _SHARES_OF_DIAGONAL)
        return min(max(_LINKS_AWAY * typical, least), most)

    def to_nearest_node(self, xy: Floats) -> Floats:
        """Return each point's distance to the nearest node, or infinity for a missing point."""
        points = self._project(xy)
        is_given = np.isfinite(points).all(axis=1)
        distances = np.full(len(points), np.inf)
        distances[is_given] = self._tree.query(points[is_given])[0]
        return distances

    def to_nodes(self, xy: Floats, nodes: Indices) -> Floats:
        """Return the distance from each point to the corresponding one of `nodes`."""
        return np.hypot(*(self._project(xy) - self._nodes[nodes]).T)

    def is_nearest(self, xy: Floats, nodes: Indices) -> np.ndarray:
        """Tell for each point whether the corresponding one of `nodes` is nearest to it."""
        return self.to_nodes(xy, nodes) <= self.to_nearest_node(xy) + _TIE * self.diagonal

    def nearest_nodes(self, xy: Floats) -> list[list[int]]:
        """Return the nearest nodes of each point: several if they tie, with junctions first."""
        radii = self.to_nearest_node(xy) + _TIE * self.diagonal
        kinds = self.network.node_kind
        within_radius = self._tree.query_ball_point(self._project(xy), radii)
        ties = [self.placed[found].tolist() for found in within_radius]
        return [sorted(nodes, key=lambda node: (kinds[node] != JUNCTION, node)) for nodes in ties]

    def is_near(self, xy: Floats) -> np.ndarray:
        """Tell for each point whether it is within the `limit` of a node or of a link."""
        to_node = self.to_nearest_node(xy)
        is_near = to_node <= self.limit
        points = self._project(xy)
        for position in np.flatnonzero(~is_near & (to_node <= self.diagonal)):
            is_near[position] = self._to_nearest_link(points[position]) <= self.limit
        return is_near

    def _to_nearest_link(self, point: Floats) -> float:
        starts, steps = self._segments
        along = np.clip(np.sum((point - starts) * steps, axis=1) / np.sum(steps**2, axis=1), 0, 1)
        closest_points = starts + along[:, None] * steps
        return float(np.hypot(*(closest_points - point).T).min(initial=np.inf))

    @cached_property
    def _segments(self) -> tuple[Floats, Floats]:
        """Return the start of each straight piece of a link, and the vector to its end."""
        network = self.network
        every_link = np.arange(len(network.links))
        bends: Floats
        if network.bent is None or network.bends is None:
            bent, bends = every_link[:0], np.empty((0, 2))
        else:
            bent, bends = network.bent, network.bends
        links = np.concatenate([every_link, bent, every_link])
        corners = np.concatenate(
            [network.xy[network.ends[:, 0]], bends, network.xy[network.ends[:, 1]]]
        )
        # A stable sort lists each link's corners in order: its start, its bends and its end.
        order = np.argsort(links, kind="stable")
        corners = self._project(corners[order])
        steps = np.diff(corners, axis=0)
        is_piece = (np.diff(links[order]) == 0) & (np.hypot(*steps.T) > 0)
        return corners[:-1][is_piece], steps[is_piece]

    def _project(self, xy: Floats) -> Floats:
        if self._to_metres:
            return self._to_metres(xy)
        return xy

    def _conversion_to_metres(self) -> Callable[[Floats], Floats] | None:
        """Return a function that converts the model's coordinates to metres, if that is possible.

        The conversion goes through degrees, because a projection such as Web Mercator stretches
        distances.
        """
        xy = self.network.xy[self.placed]
        crs = self.network.crs
        if self.is_in_degrees:
            return partial(_metres_from, np.median(xy, axis=0))
        if crs:
            # Without pyproj, points in the model's own system can still be snapped.
            with suppress(InputError):
                degrees = transformed(xy, crs, DEGREES)
                if could_be_degrees(degrees):
                    origin = np.median(degrees, axis=0)
                    return lambda points: _metres_from(origin, transformed(points, crs, DEGREES))
        return None


def _is_a_town_in_degrees(xy: Floats) -> bool:
    """Tell whether coordinates are evidently longitude and latitude.

    A schematic map may have small numbers too, but it is not a small patch far from the origin.
    """
    width = np.ptp(xy, axis=0).max()
    return could_be_degrees(xy) and bool(width < _WIDEST_IN_DEGREES and abs(xy).max() > 10 * width)


def _metres_from(origin: Floats, degrees: Floats) -> Floats:
    """Return the metres east and north of an origin, on the Earth's tangent plane there."""
    latitude = np.radians(origin[1])
    correction = 1 - _SQUARED_ECCENTRICITY * np.sin(latitude) ** 2
    # These are the metres per radian of longitude and of latitude.
    east = _EQUATORIAL_RADIUS * np.cos(latitude) / correction**0.5
    north = _EQUATORIAL_RADIUS * (1 - _SQUARED_ECCENTRICITY) / correction**1.5
    return np.radians(degrees - origin) * [east, north]
