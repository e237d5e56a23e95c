"""A network prepared for fastest-path searches.

The vertices are eliminated once, by minimum degree. Floyd-Warshall then only needs to visit the
triangles of the fill pattern (a customizable contraction hierarchy). Where those are too many,
searches fall back to Dijkstra's algorithm.
"""

import heapq
import weakref
from itertools import chain

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import Struct
from locker_gym.roads.network import Network

# Dijkstra overtakes one lane below this many triangles a road, and eight lanes above it. All must
# use one method, or their paths could differ on ties. baselines/paths.py measures both.
MAX_TRIANGLES_PER_ROAD = 30
UP, DOWN = 0, 1


class Hierarchy(Struct):
    """Arcs join a lower vertex to an upper one. Arc ``a`` has two halves, ``2a + UP or DOWN``.

    A half's weight comes from one of its choices: 0 is its first road, then come its triangles,
    then any further roads.
    """

    lower: Array  # (arcs,) ascending
    upper: Array  # (arcs,)
    first_up: Array  # (vertices + 1,) where the arcs up from a vertex start
    descent: Array  # (arcs,) in the order of their upper ends' depth, so that neighbours overlap
    first_triangle: Array  # (arcs + 1,)
    # (triangles, 4) the arcs v-u, v-w and u-w for v < u < w, ordered by the last; then twice the
    # triangle's choice number, plus one if it is the first to give u-w any weight.
    triangles: Array
    half_road: Array  # (halves,) the first road on each, or -1
    road_half: Array  # (roads,) a spare half for loops, and for roads parallel to an earlier one
    parallels: Array  # (later parallel roads, 3) half, road and choice number, ordered by half
    blanks: Array  # the arcs that start out infinite: those with a road one way only, and a spare


class Router(Struct):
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
    upper = np.fromiter(chain.from_iterable(neighbours), int, len(lower))
    return _depth_first(rank, neighbours), np.stack([lower, upper])


def _depth_first(rank: list[int], neighbours: list[set[int]]) -> Array:
    """Ranks with the same fill, in which each branch of the elimination tree is contiguous.

    A branch's cells then stay in the processor's nearest cache while it is worked on.
    """
    children: list[list[int]] = [[] for _ in rank]
    waiting: list[int] = []
    for vertex, around in enumerate(neighbours):
        (children[min(around, key=rank.__getitem__)] if around else waiting).append(vertex)
    descending = []
    while waiting:
        descending.append(waiting.pop())
        waiting += children[descending[-1]]
    return np.argsort(descending[::-1])


def _hierarchy(ends: Array, arcs: Array, size: int) -> Hierarchy:
    keys = np.sort(arcs[0] * size + arcs[1])
    lower, upper = np.divmod(keys, max(size, 1))
    first_up = _offsets(lower, size)

    # Each arc makes a triangle with every later arc from the same vertex.
    later = first_up[lower + 1] - np.arange(len(keys)) - 1
    near = np.repeat(np.arange(len(keys)), later)
    far = near + 1 + np.arange(len(near)) - np.repeat(np.cumsum(later) - later, later)
    top = np.searchsorted(keys, upper[near] * size + upper[far])
    order = np.argsort(top, kind="stable")
    near, far, top = near[order], far[order], top[order]
    first_triangle = _offsets(top, len(keys))
    choice = np.arange(len(top)) - first_triangle[top] + 1

    tail, head = ends
    roads = np.flatnonzero(tail != head)
    arc = np.searchsorted(keys, np.minimum(tail, head) * size + np.maximum(tail, head))
    halves = (2 * arc + (tail > head))[roads]
    order = np.argsort(halves, kind="stable")
    roads, halves = roads[order], halves[order]
    earlier = np.arange(len(halves)) - np.searchsorted(halves, halves)  # on the same half
    half_road = np.full(2 * len(keys), -1)
    half_road[halves[earlier == 0]] = roads[earlier == 0]
    road_half = np.full(len(tail), 2 * len(keys) + 2)
    road_half[roads[earlier == 0]] = halves[earlier == 0]
    parallels = np.stack([halves, roads, np.diff(first_triangle)[halves // 2] + earlier], axis=1)
    ways = (half_road >= 0).reshape(-1, 2).sum(axis=1)
    codes = 2 * choice + ((choice == 1) & (ways[top] == 0))

    return Hierarchy(
        lower=_int32(lower),
        upper=_int32(upper),
        first_up=_int32(first_up),
        descent=_int32(np.argsort(_depths(first_up, upper)[upper], kind="stable")),
        first_triangle=_int32(first_triangle),
        triangles=np.stack([_int32(column) for column in (near, far, top, codes)], axis=1),
        half_road=_int32(half_road),
        road_half=_int32(road_half),
        parallels=_int32(parallels[earlier > 0]),
        blanks=_int32(np.append(np.flatnonzero(ways == 1), len(keys))),
    )


def _depths(first_up: Array, upper: Array) -> Array:
    """Each vertex's distance from the top of the elimination tree."""
    firsts, parents = first_up.tolist(), upper.tolist()
    depths = [0] * (len(firsts) - 1)
    for vertex in reversed(range(len(depths))):
        if firsts[vertex] < firsts[vertex + 1]:
            depths[vertex] = depths[parents[firsts[vertex]]] + 1
    return np.array(depths, int)


def _offsets(groups: Array, size: int) -> Array:
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=size))])


def _int32(values: Array | list[Array]) -> Array:
    return np.ascontiguousarray(values, np.int32)
