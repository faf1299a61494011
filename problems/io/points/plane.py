"""The network on a plane, where the distances from points to its nodes and its pipes are measured."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from problems.io.points.coordinate_columns import DEGREES
from problems.io.tables.geographic import system_named
from problems.network_map import JUNCTION, NetworkMap
from problems.support.compute.arrays import Floats, Indices
from problems.support.messages.errors import InputError

# A point is far from the network beyond twice the median link, since a model leaves out the smallest pipes.
# That limit is kept between these shares of the map's diagonal, for very detailed and very coarse models.
_LINKS_AWAY = 2
_SHARES_OF_DIAGONAL = (0.01, 0.05)
_WIDEST_IN_DEGREES = 1.0  # about 100 km
_EQUATORIAL_RADIUS, _SQUARED_ECCENTRICITY = 6_378_137.0, 0.00669438  # of WGS 84, in metres
_TIE = 1e-9  # as a share of the diagonal


def could_be_degrees(xy: Floats) -> bool:
    """Tell whether every point that is given is within the range of longitude and latitude."""
    return not np.any(abs(xy) > [180, 90])


def transformed(xy: Floats, source: str, target: str) -> Floats:
    """Convert points between coordinate systems. A point that cannot be converted becomes infinite."""
    place = "converting coordinates"
    systems = system_named(source, place), system_named(target, place)
    import pyproj

    try:
        converted = np.column_stack(
            pyproj.Transformer.from_crs(*systems, always_xy=True).transform(*xy.T.tolist())
        )
    except pyproj.exceptions.ProjError:
        raise InputError(f"{systems[0].name} cannot be converted to {systems[1].name}.") from None
    return np.where(np.isnan(xy), np.nan, converted)


class Plane:
    """Measures in metres if the model's coordinate system is known, and otherwise in the model's own units.

    Points are passed in the model's coordinates. At least one node must have coordinates.
    """

    def __init__(self, network: NetworkMap) -> None:
        from scipy.spatial import KDTree  # Most commands never need it.

        self.network = network
        self.placed = np.flatnonzero(np.isfinite(network.xy).all(axis=1))
        self.is_in_degrees = not network.crs and _is_a_town_in_degrees(network.xy[self.placed])
        self._to_metres = self._conversion_to_metres()
        self._nodes = self._flat(network.xy)
        self._tree = KDTree(self._nodes[self.placed])
        self.diagonal = float(np.hypot(*np.ptp(self._nodes[self.placed], axis=0)))

    def spoken(self, distance: float) -> str:
        """Write a distance, with its unit if that is known."""
        if self._to_metres is None:
            return f"{distance:,.0f}" if distance >= 100 else f"{round(distance, 9):.3g}"
        return f"{distance:,.0f} m" if distance >= 100 else f"{distance:.1f} m"

    @property
    def unit_remark(self) -> str:
        """The words that follow a distance whose unit is not known."""
        return "" if self._to_metres else " in the model's units"

    @cached_property
    def limit(self) -> float:
        """The greatest distance from a pipe or a node at which a point still belongs to the network."""
        lengths = np.hypot(
            *(self._nodes[self.network.ends[:, 0]] - self._nodes[self.network.ends[:, 1]]).T
        )
        lengths = lengths[lengths > 0]
        typical = float(np.median(lengths)) if len(lengths) else np.inf
        least, most = (share * self.diagonal for share in _SHARES_OF_DIAGONAL)
        return min(max(_LINKS_AWAY * typical, least), most)

    def to_nearest_node(self, xy: Floats) -> Floats:
        """Return each point's distance to the nearest node, which is infinite for a point that is missing."""
        points = self._flat(xy)
        is_given = np.isfinite(points).all(axis=1)
        distances = np.full(len(points), np.inf)
        distances[is_given] = self._tree.query(points[is_given])[0]
        return distances

    def to_nodes(self, xy: Floats, nodes: Indices) -> Floats:
        """Return each point's distance to the node at the same position."""
        return np.hypot(*(self._flat(xy) - self._nodes[nodes]).T)

    def is_nearest(self, xy: Floats, nodes: Indices) -> np.ndarray:
        """Tell for each point whether no node is nearer than the one at the same position."""
        return self.to_nodes(xy, nodes) <= self.to_nearest_node(xy) + _TIE * self.diagonal

    def nearest_nodes(self, xy: Floats) -> list[list[int]]:
        """Return each point's nearest node and any that are equally near, with the junctions first."""
        radii = self.to_nearest_node(xy) + _TIE * self.diagonal
        kinds = self.network.node_kind
        ties = (
            self.placed[found].tolist()
            for found in self._tree.query_ball_point(self._flat(xy), radii)
        )
        return [sorted(nodes, key=lambda node: (kinds[node] != JUNCTION, node)) for nodes in ties]

    def is_near(self, xy: Floats) -> np.ndarray:
        """Tell for each point whether it is within the `limit` of a node or of a link."""
        to_node = self.to_nearest_node(xy)
        is_near = to_node <= self.limit
        points = self._flat(xy)
        for position in np.flatnonzero(~is_near & (to_node <= self.diagonal)):
            is_near[position] = self._to_nearest_link(points[position]) <= self.limit
        return is_near

    def _to_nearest_link(self, point: Floats) -> float:
        starts, steps = self._segments
        along = np.clip(np.sum((point - starts) * steps, axis=1) / np.sum(steps**2, axis=1), 0, 1)
        return float(np.hypot(*(starts + along[:, None] * steps - point).T).min(initial=np.inf))

    @cached_property
    def _segments(self) -> tuple[Floats, Floats]:
        """The start of each straight piece of a link, and the step to its end."""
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
        order = np.argsort(links, kind="stable")
        corners = self._flat(corners[order])
        steps = np.diff(corners, axis=0)
        is_piece = (np.diff(links[order]) == 0) & (np.hypot(*steps.T) > 0)
        return corners[:-1][is_piece], steps[is_piece]

    def _flat(self, xy: Floats) -> Floats:
        return self._to_metres(xy) if self._to_metres else xy

    def _conversion_to_metres(self) -> Callable[[Floats], Floats] | None:
        """The way leads through degrees, because a projection such as Web Mercator stretches distances."""
        xy, crs = self.network.xy[self.placed], self.network.crs
        if self.is_in_degrees:
            return partial(_metres_from, np.median(xy, axis=0))
        if crs:
            with suppress(
                InputError
            ):  # Without pyproj, points in the model's own system can still be snapped.
                degrees = transformed(xy, crs, DEGREES)
                if could_be_degrees(degrees):
                    origin = np.median(degrees, axis=0)
                    return lambda points: _metres_from(origin, transformed(points, crs, DEGREES))
        return None


def _is_a_town_in_degrees(xy: Floats) -> bool:
    """A schematic map may have small numbers too, but it is not a small patch far from the origin."""
    width = np.ptp(xy, axis=0).max()
    return could_be_degrees(xy) and bool(width < _WIDEST_IN_DEGREES and abs(xy).max() > 10 * width)


def _metres_from(origin: Floats, degrees: Floats) -> Floats:
    """Return the metres east and north of an origin, on the plane that touches the Earth there."""
    latitude = np.radians(origin[1])
    flattening = 1 - _SQUARED_ECCENTRICITY * np.sin(latitude) ** 2
    east = _EQUATORIAL_RADIUS * np.cos(latitude) / flattening**0.5
    north = _EQUATORIAL_RADIUS * (1 - _SQUARED_ECCENTRICITY) / flattening**1.5
    return np.radians(degrees - origin) * [east, north]
