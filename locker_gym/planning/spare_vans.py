"""Where vans are spare and waits are long, futures say which parcels leave before the next wait."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.planning.dispatcher import Dispatcher, Trip
from locker_gym.planning.forecast import USUAL_WAIT_S
from locker_gym.planning.futures import Futures

# For each round of the vote, the shares of the futures from which a parcel leaves, and up to which
# it stays.
_THRESHOLDS = ((0.6, 0.1), (0.5, 0.2), (0.3, 0.3))
# Iterations for each parcel.
_VOTE_EFFORT, _LATER_VOTE_EFFORT = 20, 10
_JOINT_EFFORT, _FUTURE_EFFORT = 60, 20
_ROUTING_EFFORT = 800


def has_spare_vans(dispatcher: Dispatcher, trips: list[Trip], wait_s: float) -> bool:
    """Whether a wait is long, and the trips after it will find vans whatever leaves now."""
    return wait_s > USUAL_WAIT_S and len(dispatcher.planner.free_vans()) >= 4 * (len(trips) + 1)


def vote(futures: Futures, wait_s: float, effort: float) -> Array:
    """(customers + 1,) true for the parcels that the futures would send now.

    Each future is planned on its own, and the parcels that they agree on are fixed, round by round,
    after Lan et al. (2024).
    """
    planner, now, count = futures.planner, futures.planner.state.time, len(futures.plans)
    leaves, parcels = futures.dispatcher.must_leave(wait_s), planner.parcels[1 : 1 + count]
    is_open = np.isin(np.arange(len(leaves)), planner.state.remaining) & ~leaves
    for plan in futures.plans:
        futures.routes[plan] = futures.pose(plan)
        futures.keep_to_free_vans(plan)
    for number, (least, most) in enumerate(_THRESHOLDS):
        parcels["leave_by"][:, leaves], votes = now, np.zeros(len(leaves))
        own_effort = effort * (_LATER_VOTE_EFFORT if number else _VOTE_EFFORT)
        for plan in futures.plans:
            futures.routes[plan] = planner.improve(futures.routes[plan], own_effort, plan).routes
            heads = planner.heads(plan)
            votes += (heads["time"] <= now) & (heads["slack"] < wait_s)
        leaves |= is_open & (votes >= least * count)
        stays = is_open & ~leaves & (votes <= most * count)
        parcels["release"][:, stays] = now + wait_s
        is_open &= ~leaves & ~stays
    return leaves


def settle_jointly(futures: Futures, leaves: Array, wait_s: float, effort: float) -> list[Trip]:
    """The trips that the joint search makes of a first choice of parcels.

    That search only mends a choice. From a poor one it seldom finds its way to a good one, because
    the futures' routes have come to suit it.
    """
    dispatcher = futures.dispatcher
    must_leave = dispatcher.must_leave(wait_s)
    trips = dispatcher.leave_now(np.where(leaves, np.inf, 0), 3 * _VOTE_EFFORT * effort)
    efforts = _JOINT_EFFORT * effort, _FUTURE_EFFORT * effort
    routes = futures.plan_jointly([trip.rows for trip in trips], wait_s, *efforts)
    must_leave[routes["parcel"]] = True
    return dispatcher.leave_now(np.where(must_leave, np.inf, 0), _ROUTING_EFFORT * effort, routes)
