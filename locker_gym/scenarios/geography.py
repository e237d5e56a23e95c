"""Finding nodes: a network's largest connected part, its centre, and the nearest to a point."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.roads.network import Network


def largest_part(n_nodes: int, tail: Array, head: Array) -> Array:
    """(nodes,) true in the largest set of nodes that can all be driven to from one another."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(n_nodes, n_nodes))
    _, part = connected_components(graph, connection="strong")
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
