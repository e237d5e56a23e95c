"""Trips that follow from a price for leaving each parcel behind."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.mdp.records import ON_SHELF
from locker_gym.planning.dispatcher import Dispatcher, Trip, first_trip
from locker_gym.planning.routing import LEAVING_NOW


def trips_for_spare_vans(
    dispatcher: Dispatcher, prices: Array, wait_s: float, effort: float
) -> list[Trip]:
    """A trip that pays but could wait does so, since later orders may still join it."""
    return [trip for trip in dispatcher.leave_now(prices, effort) if trip.slack_s < wait_s]


def pose_one_trip(dispatcher: Dispatcher, prices: Array, rows: Array) -> Array:
    """Have the deciding van alone leave in plan 0. Returns ``rows`` as its route, to start from."""
    planner, van = dispatcher.planner, dispatcher.planner.state.vehicle
    planner.pose(0, LEAVING_NOW)
    parcels, rows = planner.parcels[0], rows.copy()
    np.minimum(
        parcels["skip_cost"], prices, out=parcels["skip_cost"], where=parcels["van"] == ON_SHELF
    )
    planner.vans["is_working"][0] = np.arange(planner.vans.shape[1]) == van
    dispatcher.make_leave(0)
    rows["van"] = van
    return rows


def trip_for_one_van(dispatcher: Dispatcher, prices: Array, start: Trip, effort: float) -> Trip:
    """The deciding van's, which takes at least one parcel."""
    found = dispatcher.planner.improve(pose_one_trip(dispatcher, prices, start.rows), effort)
    return Trip(first_trip(found.routes, dispatcher.planner.state.vehicle), 0.0)


def added_cost(dispatcher: Dispatcher, trip: Trip, effort: float) -> float:
    """What the deciding van's taking a trip adds to the latest plan of the known orders."""
    planner, van = dispatcher.planner, dispatcher.planner.state.vehicle
    planner.pose()
    planner.parcels["van"][0, trip.parcels] = van
    planner.vans[["has_left", "room"]][0, van] = True, -1
    others = dispatcher.routes[~np.isin(dispatcher.routes["parcel"], trip.parcels)]
    return planner.improve(np.concatenate([trip.rows, others]), effort).cost - dispatcher.cost
