"""Places on a map: positions, boxes around them, and the nodes that serve them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.limits import LARGEST_NUMBER, checked_number
from locker_gym.roads.network import Network
from locker_gym.roads.projection import Projection

BoundingBox = Sequence[float]


class Positions(NamedTuple):
    """Each record's lon and lat if ``in_degrees``, or else its x and y; NaN where it has none."""

    east: Array
    north: Array
    in_degrees: bool

    def on_map(self) -> tuple[Array, Array, Projection | None]:
        """x and y in metres, and the projection that gives them."""
        if not self.in_degrees:
            return self.east, self.north, None
        projection = Projection.around(self.east, self.north)
        return *projection.to_metres(self.east, self.north), projection


def check_coordinates(name: str, values: Any, count: int) -> None:
    if np.shape(values) != (count,):
        raise InputError(f"{name} must be {count} numbers, not {values!r}.")
    for value in values:
        checked_number(f"Each part of {name}", value, least=-LARGEST_NUMBER)


def checked_box(bbox: BoundingBox) -> BoundingBox:
    if len(bbox) != 4 or not (bbox[0] < bbox[2] and bbox[1] < bbox[3]):
        raise InputError(
            f"bbox must be west, south, east, north, with west below east and south below "
            f"north, not {tuple(bbox)}."
        )
    return bbox


def in_box(x: Array, y: Array, bbox: BoundingBox) -> Array:
    west, south, east, north = checked_box(bbox)
    return np.asarray((west <= x) & (x <= east) & (south <= y) & (y <= north))


def could_be_degrees(x: Array, y: Array) -> bool:
    size = np.maximum(np.abs(x), np.abs(y))
    return bool((size <= 180).sum() >= (size > 180).sum())


def components(tail: Array, head: Array, n_nodes: int, connection: str) -> Array:
    """(nodes,) the number of each node's part, under a ``"strong"`` or ``"weak"`` connection."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(n_nodes, n_nodes))
    return np.asarray(connected_components(graph, connection=connection)[1])


def largest_part(n_nodes: int, tail: Array, head: Array) -> Array:
    """(nodes,) true in the largest set of nodes that can all be driven to from one another."""
    part = components(tail, head, n_nodes, "strong")
    return np.asarray(part == np.bincount(part).argmax())


def depot_sites(network: Network) -> Array:
    """(nodes,) true for the well-connected nodes, at which a depot may be put."""
    passable = network.through[network.tail] & network.through[network.head]
    roads = passable if passable.any() else slice(None)
    return largest_part(network.n_nodes, network.tail[roads], network.head[roads])


def central_node(network: Network) -> int:
    """The well-connected node nearest to the middle of them all."""
    sites = depot_sites(network)
    x, y = np.median(network.x[sites]), np.median(network.y[sites])
    return nearest_node(network, sites, float(x), float(y))[0]


def nearest_node(network: Network, allowed: Array, x: float, y: float) -> tuple[int, float]:
    """The ``allowed`` node nearest to a point, and its distance in metres."""
    squares = np.where(allowed, (network.x - x) ** 2 + (network.y - y) ** 2, np.inf)
    node = int(squares.argmin())
    return node, float(np.sqrt(squares[node]))
