"""The order in which a hierarchy eliminates the vertices.

It decides ties between equally fast paths, so any change to it needs a new ``path_order``.
"""

import heapq
from collections.abc import Iterator
from itertools import chain

import numpy as np

from locker_gym.arrays import Array

Neighbours = list[set[int]]
_CHAIN_DEGREE = 2


def eliminate(
    ends: Array, size: int, max_triangles: float, places: Array | None
) -> tuple[Array, Array] | None:
    """Each vertex's rank, and the (2, arcs) fill pattern; None if it has too many triangles.

    The order is by minimum degree, or by nested dissection if the (2, size) places are given.
    """
    neighbours: Neighbours = [set() for _ in range(size)]
    for tail, head in zip(*ends.tolist(), strict=True):
        if tail != head:
            neighbours[tail].add(head)
            neighbours[head].add(tail)
    rank = [-1] * size
    if places is None:
        order = _by_degree(neighbours, dict.fromkeys(range(size), 0))
    else:
        order = _by_dissection(neighbours, places)
    triangles = 0
    for eliminated, vertex in enumerate(order):
        around = neighbours[vertex]
        degree = len(around)
        triangles += degree * (degree - 1) // 2
        # The neighbours become a clique, whose own triangles are still to come.
        if triangles + degree * (degree - 1) * (degree - 2) // 6 > max_triangles:
            return None
        rank[vertex] = eliminated
        for other in around:
            joined = neighbours[other]
            joined |= around
            joined -= {other, vertex}
    return _depth_first(rank, neighbours), _edges(neighbours)


def _by_degree(
    neighbours: Neighbours, stages: dict[int, float], most: float = np.inf
) -> Iterator[int]:
    """Take vertices out of ``stages``, by stage and then by their degree, while that is low enough.

    The caller eliminates each before it asks for the next.
    """
    queue = [(stage, len(neighbours[vertex]), vertex) for vertex, stage in stages.items()]
    heapq.heapify(queue)
    while queue and queue[0][1] <= most:
        _, degree, vertex = heapq.heappop(queue)
        if vertex in stages and degree == len(neighbours[vertex]):
            del stages[vertex]
            yield vertex
            for other in neighbours[vertex]:
                heapq.heappush(queue, (stages[other], len(neighbours[other]), other))


def _by_dissection(neighbours: Neighbours, places: Array) -> Iterator[int]:
    """Dead ends and chains go first. Of the rest, the parts go before the cuts between them."""
    from locker_gym.roads.search.dissection import separator_depths

    left: dict[int, float] = dict.fromkeys(range(len(neighbours)), 0)
    yield from _by_degree(neighbours, left, _CHAIN_DEGREE)
    junctions = list(left)
    tails, heads = _edges([neighbours[vertex] for vertex in junctions])
    edges = np.stack([tails, np.searchsorted(junctions, heads)])
    stages = -separator_depths(edges, *places[:, junctions])
    yield from _by_degree(neighbours, dict(zip(junctions, stages.tolist(), strict=True)))


def _edges(neighbours: Neighbours) -> Array:
    tails = np.repeat(np.arange(len(neighbours)), [len(around) for around in neighbours])
    return np.stack([tails, np.fromiter(chain.from_iterable(neighbours), int, len(tails))])


def _depth_first(rank: list[int], neighbours: Neighbours) -> Array:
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
