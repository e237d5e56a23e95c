"""Dijkstra's algorithm, one lane at a time, for networks whose hierarchy would be too dense."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.roads.search.marks import read_mark, write_mark
from locker_gym.roads.search.router import Router
from locker_gym.roads.search.workspace import OUT, Search

_VERTEX_BITS = 32
_VERTEX_MASK = (1 << _VERTEX_BITS) - 1


@inline
def _heap_key(weight: float, vertex: int) -> int:
    # Floats that are not negative sort as their bits do.
    return int(np.float32(weight).view(np.int32)) << _VERTEX_BITS | vertex


@inline
def _sift_up(heap: Array, place: int, key: int) -> None:
    while place > 0 and heap[(place - 1) >> 1] > key:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = key


@inline
def _remove_least(heap: Array, size: int) -> None:
    """Take the root out of a heap that then has ``size`` keys."""
    place, child = 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    _sift_up(heap, place, heap[size])


@kernel
def settle(router: Router, search: Search, lane: int, way: int) -> None:
    """Lower one lane of ``reach``, which starts infinite, until every wanted vertex is final."""
    heap, via, weights = search.stack, search.via, search.weights[lane]
    reach = search.reach
    origin = router.vertex[way, search.ends[way, lane]]
    reach[origin].value[way, lane] = 0
    heap[0], size = _heap_key(0.0, origin), 1
    unsettled = search.counts.scope
    while size and unsettled:
        key = heap[0]
        size -= 1
        _remove_least(heap, size)
        vertex = key & _VERTEX_MASK
        weight = reach[vertex].value[way, lane]
        if key != _heap_key(weight, vertex):
            continue
        unsettled -= search.wanted[vertex]
        for place in range(router.first_road[way, vertex], router.first_road[way, vertex + 1]):
            road = router.roads[way, place]
            other = router.road_vertex[1 - way, road]
            offered = weight + weights[road]
            if offered < reach[other].value[way, lane]:
                reach[other].value[way, lane] = offered
                write_mark(via, other, way, lane, road)
                _sift_up(heap, size, _heap_key(offered, other))
                size += 1


@kernel
def follow(router: Router, search: Search, lane: int, way: int, vertex: int, path: Array) -> int:
    """Write the roads between the search's end and a vertex, in driving order. Returns how many."""
    length = 0
    while vertex != router.vertex[way, search.ends[way, lane]]:
        path[length] = read_mark(search.via, vertex, way, lane)
        vertex = router.road_vertex[way, path[length]]
        length += 1
    if way == OUT:
        for place in range(length // 2):
            path[place], path[length - 1 - place] = path[length - 1 - place], path[place]
    return length
