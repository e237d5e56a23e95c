"""The working arrays of fastest-path searches."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array, hot_zeros, lazy_zeros
from locker_gym.jit import inline
from locker_gym.roads.lanes import cell_dtype
from locker_gym.roads.router import Router

OUT, BACK = 0, 1  # the two directions of a search: from its source, and to its sink
NO_NODE = -1

COUNTS = np.dtype(
    [("scope", np.int32), ("scope_arcs", np.int32), ("climbed", np.int32), ("ready", np.bool_)],
    align=True,
)


class Search(NamedTuple):
    """One search in each lane. ``new_searches`` puts a leading axis of groups on every array."""

    by_length: bool
    seconds: Array  # (lanes, roads) the time that each road is expected to take
    weights: Array  # (lanes, roads) what is minimised: the very same array, or the lengths
    ends: Array  # (2, lanes) the source's node and the sink's, or NO_NODE
    metric: Array  # (arcs + 1,) cells
    climb: Array  # (vertices,) cells: least weight by upward arcs alone
    reach: Array  # (vertices,) cells: least weight
    wanted: Array  # (vertices,) true for those that a search has to settle
    scope: Array  # (vertices,) the wanted ones, ascending
    scope_arcs: Array  # (arcs,) their upward arcs, ascending
    climbed: Array  # (vertices,) those whose climb cell is in use
    marked: Array  # (vertices,) false between calls
    counts: Array  # (1,) COUNTS
    via: Array  # (2, lanes, vertices) Dijkstra's last road
    stack: Array  # halves to unpack, or Dijkstra's heap
    position: Array  # (vertices,) where in the path being traced a vertex may be


def new_searches(router: Router, groups: int, lanes: int, lengths: Array | None = None) -> Search:
    """Room for ``groups`` x ``lanes`` searches, by time, or by ``lengths`` if these are given."""
    vertices, roads = router.first_road.shape[1] - 1, router.roads.shape[1]
    arcs, cell = len(router.hierarchy.lower), cell_dtype(lanes)
    seconds = hot_zeros((groups, lanes, roads), np.float32)
    weights = seconds if lengths is None else np.tile(np.float32(lengths), (groups, lanes, 1))
    climb = hot_zeros((groups, vertices * router.uses_hierarchy), cell)
    climb["value"] = np.inf
    return Search(
        by_length=lengths is not None,
        seconds=seconds,
        weights=weights,
        ends=np.full((groups, 2, lanes), NO_NODE, np.int32),
        metric=hot_zeros((groups, arcs + 1), cell),
        climb=climb,
        reach=hot_zeros((groups, vertices), cell),
        wanted=np.zeros((groups, vertices), np.bool_),
        scope=lazy_zeros((groups, vertices), np.int32),
        scope_arcs=lazy_zeros((groups, arcs), np.int32),
        climbed=lazy_zeros((groups, vertices), np.int32),
        marked=np.zeros((groups, vertices), np.bool_),
        counts=lazy_zeros((groups, 1), COUNTS),
        via=lazy_zeros((groups, 2, lanes, vertices), np.int32),
        stack=lazy_zeros((groups, 3 * vertices + roads + 1), np.int64),
        position=lazy_zeros((groups, vertices), np.int32),
    )


def search_bytes(router: Router) -> int:
    """About how much memory one lane takes."""
    vertices, roads = router.first_road.shape[1] - 1, router.roads.shape[1]
    return int(4 * roads + 8 * len(router.hierarchy.lower) + 20 * vertices)


@inline
def search_at(searches: Search, group: int) -> Search:
    return Search(
        searches.by_length,
        searches.seconds[group],
        searches.weights[group],
        searches.ends[group],
        searches.metric[group],
        searches.climb[group],
        searches.reach[group],
        searches.wanted[group],
        searches.scope[group],
        searches.scope_arcs[group],
        searches.climbed[group],
        searches.marked[group],
        searches.counts[group],
        searches.via[group],
        searches.stack[group],
        searches.position[group],
    )
