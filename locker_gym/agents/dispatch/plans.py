"""A plan: for each vehicle, one sequence of visits in which the depot separates its trips."""

from typing import Any

import numpy as np

from locker_gym.agents.dispatch.model import DispatchModel, home_cost, may_join
from locker_gym.arrays import Array, lazy_zeros, record_dtype
from locker_gym.jit import Struct, StructArray, inline, kernel
from locker_gym.jit.memory import copy, zero
from locker_gym.mdp import costs
from locker_gym.mdp.records import DEPOT, NEVER, ON_SHELF

SKIPPED, UNPLACED = -1, -2  # in place of a parcel's vehicle
_FAR_S = 1e12

PLANNED_VISIT = record_dtype(
    customer=np.int32,  # whose parcel it delivers; 0 at the depot and at the vehicle's origin
    stop=np.int32,  # a row of the leg tables
    walk_cost=np.float64,
    ready=np.float64,  # at the depot, the latest release of the trip that follows
    due=np.float64,
    arrival=np.float64,
    time=np.float64,  # when the visit starts, or the loading at the depot
    slack=np.float64,  # how much later it could start at no cost in lateness or overtime
    waiting=np.float64,  # at doors, from here to the end of the trip
    load=np.int32,  # at the depot, what the trip that follows takes from the shelf
    end=np.int32,  # at the depot, where that trip ends
)


class DayPlan(Struct):
    """A vehicle's visits begin with its origin, and end at the depot."""

    visits: Array  # (vehicles, most visits) PLANNED_VISIT
    lengths: Array  # (vehicles,)
    costs: Array  # (vehicles,)
    vehicle_of: Array  # (customers + 1,) or SKIPPED or UNPLACED
    stored: Array  # (stops,) the parcels planned for each locker


DayPlans = StructArray[DayPlan]


def new_plans(count: int, n_customers: int, n_stops: int, n_vehicles: int) -> DayPlans:
    arrays = DayPlan(
        lazy_zeros((count, n_vehicles, 2 * n_customers + 3), PLANNED_VISIT),
        np.zeros((count, n_vehicles), np.int64),
        np.zeros((count, n_vehicles)),
        np.full((count, n_customers + 1), UNPLACED, np.int32),
        np.zeros((count, n_stops)),
    )
    return StructArray(count, arrays)


@kernel
def copy_vehicle(target: DayPlan, source: DayPlan, number: int) -> None:
    length = source.lengths[number]
    copy(target.visits[number], source.visits[number, :length])
    target.lengths[number], target.costs[number] = length, source.costs[number]


@kernel
def copy_plan(target: DayPlan, source: DayPlan) -> None:
    for number in range(len(source.lengths)):
        copy_vehicle(target, source, number)
    copy(target.vehicle_of, source.vehicle_of)
    copy(target.stored, source.stored)


@kernel
def plan_cost(model: DispatchModel, plan: DayPlan) -> float:
    """The expected cost of the rest of the day, apart from the legs that are under way."""
    cost = costs.total(plan.costs)
    for customer in range(1, len(plan.vehicle_of)):
        if plan.vehicle_of[customer] == SKIPPED:
            cost += model.parcels[customer].skip_cost
    return cost


@inline
def set_depot(visit: Any) -> None:
    visit.customer = visit.stop = DEPOT
    visit.walk_cost, visit.due = 0.0, NEVER


@kernel
def schedule(model: DispatchModel, plan: DayPlan, number: int) -> None:
    """Work out a vehicle's times and its cost, and what insertions need to be priced quickly."""
    parameters, visits, length = model.episode.parameters, plan.visits[number], plan.lengths[number]
    shift_end, parcels = costs.shift_end(model.episode), model.parcels
    release, load, end = 0.0, 0, length - 1
    for place in range(length - 1, -1, -1):
        visit = visits[place]
        if visit.customer:
            parcel = parcels[visit.customer]
            release = max(release, parcel.release)
            load += parcel.demand * (parcel.vehicle == ON_SHELF)
        else:
            visit.ready, visit.load, visit.end = release, load, end
            release, load, end = 0.0, 0, place

    visits[0].arrival = model.origins[number].time
    visits[0].time = time = left = max(visits[0].arrival, visits[0].ready)
    cost, stop = 0.0, visits[0].stop
    for place in range(1, length):
        visit = visits[place]
        visit.arrival = time + model.leg_s[stop, visit.stop]
        visit.time = time = max(visit.arrival, visit.ready)
        cost += model.leg_cost[stop, visit.stop] + visit.walk_cost
        stop = visit.stop
        if stop == DEPOT:
            cost += costs.overtime_cost(parameters, shift_end, left, visit.arrival)
            left = time
            continue
        if time > visit.due:
            cost += costs.lateness_cost(parameters, visit.due, time)
        if stop == visit.customer:
            cost += costs.service_cost(parameters, time - visit.arrival)
            cost += home_cost(model, stop, time)
    plan.costs[number] = cost

    slack, waiting = max(shift_end - time, 0.0) if parameters.overtime_per_second else _FAR_S, 0.0
    for place in range(length - 1, -1, -1):
        visit = visits[place]
        waited = visit.time - visit.arrival
        waiting = waiting + waited if visit.customer else 0.0
        if parameters.late_per_second:
            slack = min(slack, max(visit.due - visit.time, 0.0))
        visit.slack, visit.waiting = slack, waiting
        slack += waited


@inline
def is_taken_earlier(
    model: DispatchModel, visits: Array, place: int, customer: int, stop: int
) -> bool:
    """Whether a locker before ``place`` on its trip would take a parcel meant for ``stop``."""
    place -= 1
    while visits[place].customer and visits[place].stop == stop:
        place -= 1
    while visits[place].customer:
        if model.covers[customer, visits[place].stop]:
            return True
        place -= 1
    return False


@kernel
def remove_unplaced(model: DispatchModel, plan: DayPlan, number: int) -> None:
    """Take the visits for unplaced parcels off a vehicle, and any that a locker would forestall."""
    visits, kept = plan.visits[number], 1
    for place in range(1, plan.lengths[number]):
        customer, stop = visits[place].customer, visits[place].stop
        if customer:
            is_placed = plan.vehicle_of[customer] >= 0
            stays = is_placed and not is_taken_earlier(model, visits, kept, customer, stop)
            plan.vehicle_of[customer] = number if stays else UNPLACED
            plan.stored[stop] -= model.parcels[customer].demand * (not stays)
        else:
            stays = visits[kept - 1].stop != DEPOT
        if stays:
            visits[kept] = visits[place]
            kept += 1
    plan.lengths[number] = kept
    schedule(model, plan, number)


@kernel
def adapt(model: DispatchModel, plan: DayPlan) -> None:
    """Make an earlier or an empty plan fit the model. What no longer fits becomes unplaced."""
    zero(plan.stored)
    for customer in range(len(plan.vehicle_of)):
        plan.vehicle_of[customer] = UNPLACED
    for number in range(len(plan.lengths)):
        visits, origin = plan.visits[number], model.origins[number]
        if plan.lengths[number] < 2 or not origin.is_working:
            plan.lengths[number] = 2
            set_depot(visits[1])
        set_depot(visits[0])
        visits[0].stop = origin.row
        is_loaded, added = origin.row != DEPOT, 0  # of the trip at hand
        for place in range(1, plan.lengths[number]):
            visit = visits[place]
            if not visit.customer:
                is_loaded = False
                continue
            parcel = model.parcels[visit.customer]
            may_ride = parcel.vehicle == (number if is_loaded else ON_SHELF)
            if is_loaded and parcel.vehicle == ON_SHELF and parcel.is_planned:
                may_ride = may_join(model, number, visit.customer, added)
                added += parcel.demand * may_ride
            if visit.stop == visit.customer:
                may_stop, visit.ready = parcel.may_go_home, parcel.ready
            else:
                has_room = plan.stored[visit.stop] + parcel.demand <= model.room[visit.stop]
                may_stop = model.covers[visit.customer, visit.stop] and has_room
            visit.due = parcel.due
            plan.stored[visit.stop] += parcel.demand
            if parcel.is_planned and may_ride and may_stop:
                plan.vehicle_of[visit.customer] = number
        remove_unplaced(model, plan, number)
