"""Generated roads between the places of some orders."""

import dataclasses

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from locker_gym.arrays import Array
from locker_gym.roads.network import Network
from locker_gym.roads.projection import Projection

MOST_NODES = 1200  # the planner keeps whole tables of travel times up to this size
_MOST_CROSSINGS = 400
_LEAST_CELL_M, _LEAST_BLOCK_M, _MARGIN_M = 50, 400, 1000
_USUAL_DETOUR = 1.3
_LIMIT_KMH = 50
_PAIRS = 200


def generate_roads(places: Array, depot: Array, projection: Projection | None) -> Network:
    """A grid of streets that is finer where ``places``, (orders, 2), are. Node 0 is the depot.

    The roads wind by as much as gives trips between the places a usual detour.
    """
    places = places[np.lexsort(places.T)]  # so that the order of a log's rows does not matter
    points = np.vstack([depot, _clusters(places, MOST_NODES - _MOST_CROSSINGS - 1)])
    points = np.vstack([depot, points[np.hypot(*(points - depot).T) > 1]])
    crossings, block_m = _grid(points)
    points = np.vstack([points, crossings[KDTree(points).query(crossings)[0] > block_m / 2]])
    corners = Delaunay(points - depot).simplices
    ends = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2)
    one, other = np.unique(np.sort(ends, axis=1), axis=0).T
    lengths = np.hypot(*(points[one] - points[other]).T)
    # Gabriel's graph is connected: it drops a road only if a third node lies between its ends.
    middles = (points[one] + points[other]) / 2
    kept = KDTree(points).query_ball_point(middles, lengths / 2 + 1e-6, return_length=True) <= 2
    tail, head = np.r_[one[kept], other[kept]], np.r_[other[kept], one[kept]]
    roads = tail, head, np.tile(lengths[kept], 2), np.full(len(tail), _LIMIT_KMH)
    network = Network(points[:, 0], points[:, 1], *roads, projection=projection)
    winding = max(_USUAL_DETOUR / detour(network, KDTree(points).query(places)[1]), 1)
    return dataclasses.replace(network, length_m=(winding * network.length_m).round(1))


def detour(network: Network, nodes: Array) -> float:
    """How many times as long as the straight line a way between two of these nodes is."""
    nodes = np.append(0, np.random.default_rng(0).choice(np.sort(nodes), _PAIRS))
    x, y = network.x[nodes], network.y[nodes]
    if not (straight := np.hypot(x[:, None] - x, y[:, None] - y).sum()):
        return _USUAL_DETOUR
    graph = coo_array((network.length_m, (network.tail, network.head)), (network.n_nodes,) * 2)
    return float(dijkstra(graph.tocsr(), indices=nodes)[:, nodes].sum() / straight)


def _clusters(places: Array, most: int) -> Array:
    """The mean of the places in each square, for the smallest squares of which few have any."""
    cell_m = float(_LEAST_CELL_M)
    while True:
        column, row = (places // cell_m).astype(np.int64).T
        cells, cell = np.unique(column * 2**32 + row, return_inverse=True)
        if len(cells) <= most:
            return np.stack([np.bincount(cell, axis) / np.bincount(cell) for axis in places.T], 1)
        cell_m *= max(np.sqrt(len(cells) / most), 1.05)


def _grid(points: Array) -> tuple[Array, float]:
    """Crossings all around the points, so that later orders in new places have a node nearby."""
    low, high, block_m = points.min(axis=0), points.max(axis=0), float(_LEAST_BLOCK_M)
    while (counts := np.ceil((high - low + 2 * _MARGIN_M) / block_m) + 1).prod() > _MOST_CROSSINGS:
        block_m *= 1.05
    steps = np.indices(counts.astype(int).tolist()).reshape(2, -1).T - (counts - 1) / 2
    return (low + high) / 2 + block_m * steps, block_m
