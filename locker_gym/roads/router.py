"""A network prepared for fastest-path searches.

The vertices are eliminated once, by minimum degree. Floyd-Warshall then only needs to visit the
triangles of the fill pattern (a customizable contraction hierarchy). Where those are too many,
searches fall back to Dijkstra's algorithm.
"""

import heapq
import weakref
from itertools import chain
from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.roads.network import Network

# Past this many triangles a road, Dijkstra is faster: see baselines/paths.py.
MAX_TRIANGLES_PER_ROAD = 40
UP, DOWN = 0, 1


class Hierarchy(NamedTuple):
    """Arcs join a lower vertex to an upper one. Arc ``a`` has two halves, ``2a + UP or DOWN``."""

    lower: Array  # (arcs,) ascending
    upper: Array  # (arcs,)
    first_up: Array  # (vertices + 1,) where the arcs up from a vertex start
    first_down: Array  # (vertices + 1,) into arcs_down
    arcs_down: Array  # (arcs,) grouped by upper vertex
    first_triangle: Array  # (arcs + 1,)
    triangles: Array  # (triangles, 3) arcs v-u, v-w and u-w for v < u < w, ordered by the last
    road_half: Array  # (roads,) loops share a spare arc at the end
    first_road: Array  # (halves,) a linked list of the parallel roads on a half; -1 ends it
    next_road: Array  # (roads,)


class Router(NamedTuple):
    """The graph, with vertices numbered in the order of their elimination."""

    uses_hierarchy: bool
    vertex: Array  # (2, nodes) where paths leave a node, and where they enter it
    road_vertex: Array  # (2, roads) tail and head
    first_road: Array  # (2, vertices + 1) into roads
    roads: Array  # (2, roads) grouped by tail, and grouped by head
    hierarchy: Hierarchy


_routers: weakref.WeakKeyDictionary[Network, Router] = weakref.WeakKeyDictionary()


def router_for(network: Network) -> Router:
    """The network's router, built once."""
    if network not in _routers:
        _routers[network] = build_router(network, MAX_TRIANGLES_PER_ROAD * network.n_roads)
    return _routers[network]


def build_router(network: Network, max_triangles: float) -> Router:
    vertex = np.stack([np.arange(network.n_nodes), network.entry_vertex])
    ends = np.stack([network.tail, network.entry_vertex[network.head]])
    size = int(vertex.max()) + 1
    elimination = _eliminate(ends, size, max_triangles)
    if elimination is None:
        hierarchy = _hierarchy(ends[:, :0], np.empty((2, 0), int), 0)
    else:
        rank, arcs = elimination
        vertex, ends = rank[vertex], rank[ends]
        hierarchy = _hierarchy(ends, rank[arcs], size)
    return Router(
        elimination is not None,
        _int32(vertex),
        _int32(ends),
        _int32([_offsets(side, size) for side in ends]),
        _int32(np.argsort(ends, axis=1, kind="stable")),
        hierarchy,
    )


def _eliminate(ends: Array, size: int, max_triangles: float) -> tuple[Array, Array] | None:
    """Each vertex's rank, and the (2, arcs) fill pattern; None if it has too many triangles."""
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for tail, head in zip(*ends.tolist(), strict=True):
        if tail != head:
            neighbours[tail].add(head)
            neighbours[head].add(tail)
    queue = [(len(around), vertex) for vertex, around in enumerate(neighbours)]
    heapq.heapify(queue)
    rank = [-1] * size
    eliminated = triangles = 0
    while queue:
        degree, vertex = heapq.heappop(queue)
        around = neighbours[vertex]
        if rank[vertex] >= 0 or degree != len(around):
            continue
        triangles += degree * (degree - 1) // 2
        # The neighbours become a clique, whose own triangles are still to come.
        if triangles + degree * (degree - 1) * (degree - 2) // 6 > max_triangles:
            return None
        rank[vertex] = eliminated
        eliminated += 1
        for other in around:
            joined = neighbours[other]
            joined |= around
            joined -= {other, vertex}
            heapq.heappush(queue, (len(joined), other))
    lower = np.repeat(np.arange(size), [len(around) for around in neighbours])
    return np.array(rank), np.stack([lower, np.fromiter(chain(*neighbours), int, len(lower))])


def _hierarchy(ends: Array, arcs: Array, size: int) -> Hierarchy:
    keys = np.sort(arcs[0] * size + arcs[1])
    lower, upper = np.divmod(keys, max(size, 1))
    first_up = _offsets(lower, size)

    # Each arc makes a triangle with every later arc from the same vertex.
    later = first_up[lower + 1] - np.arange(len(keys)) - 1
    near = np.repeat(np.arange(len(keys)), later)
    far = near + 1 + np.arange(len(near)) - np.repeat(np.cumsum(later) - later, later)
    top = np.searchsorted(keys, upper[near] * size + upper[far])
    triangles = np.stack([_int32(side) for side in (near, far, top)], axis=1)

    tail, head = ends
    road_arc = np.searchsorted(keys, np.minimum(tail, head) * size + np.maximum(tail, head))
    road_half = 2 * np.where(tail == head, len(keys), road_arc) + (tail > head)
    first_road, next_road = [-1] * (2 * len(keys) + 2), [-1] * len(tail)
    for road, half in reversed(list(enumerate(road_half.tolist()))):
        next_road[road], first_road[half] = first_road[half], road

    return Hierarchy(
        lower=_int32(lower),
        upper=_int32(upper),
        first_up=_int32(first_up),
        first_down=_int32(_offsets(upper, size)),
        arcs_down=_int32(np.argsort(upper, kind="stable")),
        first_triangle=_int32(_offsets(top, len(keys))),
        triangles=triangles[np.argsort(top, kind="stable")],
        road_half=_int32(road_half),
        first_road=_int32(first_road),
        next_road=_int32(next_road),
    )


def _offsets(groups: Array, size: int) -> Array:
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=size))])


def _int32(values: Array | list[Array] | list[int]) -> Array:
    return np.ascontiguousarray(values, np.int32)
