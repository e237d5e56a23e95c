"""Drawing a day's stops."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import Struct, inline, kernel
from locker_gym.mdp.stops import RandomStops
from locker_gym.roads.draws import DRAW_RANGE, draw, draw_below, subkey
from locker_gym.roads.search.lanes import prefer_wide_vectors
from locker_gym.scenarios.scenario import Scenario


class StopSampler(Struct):
    """Where random stops may fall."""

    active: bool
    moves_lockers: bool
    near_locker: float
    nodes: Array  # (places,) the usable nodes other than the depot's
    x: Array  # (places,)
    y: Array  # (places,)


def stop_sampler(scenario: Scenario) -> StopSampler:
    spec, network = scenario.stops, scenario.network
    if not isinstance(spec, RandomStops):
        return StopSampler(False, False, 0.0, np.empty(0, np.int32), np.empty(0), np.empty(0))
    nodes = np.flatnonzero(scenario.usable_nodes).astype(np.int32)
    free = nodes[~np.isin(nodes, [spec.depot, *spec.locker_nodes])]
    nodes = free if len(free) else nodes
    moves_lockers = not spec.locker_nodes
    return StopSampler(
        True, moves_lockers, spec.near_locker, nodes, network.x[nodes], network.y[nodes]
    )


@inline
def _take(pool: Array, used: int, key: np.uint64, counter: int) -> int:
    """One of a pool's places, of which ``used`` have been taken: a new one while any is left."""
    if used >= len(pool):
        return int(pool[draw_below(key, counter, len(pool))])
    pick = used + draw_below(key, counter, len(pool) - used)
    pool[used], pool[pick] = pool[pick], pool[used]
    return int(pool[used])


@inline
def _put(spec: StopSampler, stops: Array, stop: int, place: int) -> None:
    stops[stop].node, stops[stop].x, stops[stop].y = spec.nodes[place], spec.x[place], spec.y[place]


@kernel
def draw_stops(
    spec: StopSampler, key: np.uint64, n_customers: int, stops: Array, scratch: tuple[Array, Array]
) -> None:
    """Place the lockers anywhere, then each customer either within reach of one or of none.

    Stops stand on distinct nodes while there are enough. ``scratch`` is two (places,) arrays.
    """
    prefer_wide_vectors()
    pool, in_reach, taken = scratch[0], scratch[1], 0
    for place in range(len(pool)):
        pool[place], in_reach[place] = place, 0
    for locker in range(n_customers + 1, len(stops)):
        if spec.moves_lockers:
            _put(spec, stops, locker, _take(pool, taken, key, locker))
            taken += 1
        x, y, limit = stops[locker].x, stops[locker].y, stops[locker].radius_m ** 2
        for place in range(len(pool)):
            east, north = spec.x[place] - x, spec.y[place] - y
            in_reach[place] |= east * east + north * north <= limit

    free, n_near = pool[taken if taken < len(pool) else 0 :], 0
    for place in range(len(free)):
        moved = free[place]
        free[place], free[n_near] = free[n_near], moved
        n_near += in_reach[moved]
    near, far, near_used, far_used = free[:n_near], free[n_near:], 0, 0
    for customer in range(1, n_customers + 1):
        wants_near = draw(subkey(key, 0), customer) < spec.near_locker * DRAW_RANGE
        if len(near) and (wants_near or not len(far)):
            _put(spec, stops, customer, _take(near, near_used, key, customer))
            near_used += 1
        else:
            _put(spec, stops, customer, _take(far, far_used, key, customer))
            far_used += 1
