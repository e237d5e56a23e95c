"""Nested dissection: cutting a map in two at the fewest vertices, and each part again."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from locker_gym.arrays import Array

_SMALLEST_CUT_PART = 100
_END_SHARE = 0.3  # of a part's vertices, at either end, that a cut has to keep apart
_NEAR, _CUT, _FAR = range(3)


def separator_depths(edges: Array, x: Array, y: Array) -> Array:
    """For each vertex, how many cuts come before the one that takes it; infinite if none does.

    ``edges`` is (2, edges), and has both directions of each.
    """
    depths = np.full(len(x), np.inf)
    if len(x) < _SMALLEST_CUT_PART:
        return depths
    sides = min((_least_cut(edges, along) for along in (x, y, x + y, x - y)), key=_cost)
    depths[sides == _CUT] = 0
    for part in (sides == _NEAR, sides == _FAR):
        inside = (np.cumsum(part) - 1)[edges[:, part[edges].all(axis=0)]]
        depths[part] = 1 + separator_depths(inside, x[part], y[part])
    return depths


def _cost(sides: Array) -> float:
    near, cut, far = np.bincount(sides, minlength=3).tolist()
    return float(cut / (1 + near * far))


def _least_cut(edges: Array, along: Array) -> Array:
    """Each vertex's side of the least cut between the map's two ends in one direction.

    Of several such cuts it is the nearest, whichever maximum flow SciPy finds.
    """
    size, order = len(along), np.argsort(along, kind="stable")
    ends, vertices, source, sink = int(size * _END_SHARE), np.arange(size), 2 * size, 2 * size + 1
    # A vertex becomes an entrance and an exit, with room for one unit of flow between them.
    tails = np.concatenate([vertices, edges[0] + size, np.full(ends, source), order[-ends:] + size])
    heads = np.concatenate([vertices + size, edges[1], order[:ends], np.full(ends, sink)])
    room = np.where(np.arange(len(tails)) < size, 1, size).astype(np.int32)
    graph = csr_array((room, (np.int32(tails), np.int32(heads))), shape=(sink + 1, sink + 1))
    spare = graph - maximum_flow(graph, source, sink).flow
    sides = np.full(sink + 1, 1)
    sides[breadth_first_order(spare > 0, source, return_predecessors=False)] = 0
    return np.asarray(sides[:size] + sides[size:source])
