"""Which trips of a plan could leave now, and which parcels have to."""

from typing import Any

import numpy as np

from locker_gym.arrays import Array, record_dtype
from locker_gym.clock import INSTANT_S
from locker_gym.jit import entry, inline, kernel
from locker_gym.jit.memory import copy
from locker_gym.mdp import costs
from locker_gym.mdp.records import DEPOT, ON_SHELF
from locker_gym.planning.search.plan import NONE, Plan, Plans, is_parcel, origin_of
from locker_gym.planning.search.routing import stop_location

# A trip, and where it stands in the plan's routes.
READY_TRIP = record_dtype(first_row=np.int64, end_row=np.int64, slack_s=np.float64)


@inline
def is_on_shelf(parcel: Any, now: float) -> bool:
    return bool(parcel.is_planned and parcel.van == ON_SHELF and parcel.release <= now)


@inline
def is_free(van: Any, now: float) -> bool:
    return bool(van.is_working and not van.has_left and van.time <= now + INSTANT_S)


@inline
def could_leave(plan: Plan, van: int, now: float) -> bool:
    origin = plan.visits[origin_of(plan, van)]
    has_load = origin.next != NONE and origin.ready <= now + INSTANT_S
    return bool(is_free(plan.problem.vans[van], now) and has_load)


@kernel
def _has_to_leave(plan: Plan, number: int, now: float, wait_s: float) -> bool:
    """Whether a wait costs a parcel more than a trip of its own."""
    problem, parcel = plan.problem, plan.problem.parcels[number]
    rates, shift_end = problem.episode.parameters, costs.shift_end(problem.episode)
    leg = problem.legs[stop_location(problem, DEPOT), parcel.location]
    service_s, added = problem.episode.stops[number].service_s, 0.0
    for leaves, sign in ((now, -1.0), (now + wait_s, 1.0)):
        begins = max(leaves + rates.reload_s + leg.out_s, parcel.ready)
        added += sign * costs.overtime_cost(rates, shift_end, leaves, begins + service_s + leg.in_s)
        added += sign * costs.lateness_cost(rates, min(parcel.due, begins), begins)
    own_trip = costs.service_cost(rates, rates.reload_s + service_s) + leg.out_cost + leg.in_cost
    return bool(added > own_trip)


@entry
def mark_leaving(plans: Plans, number: int, now: float, wait_s: float, marks: Array) -> None:
    plan = plans[number]
    for parcel in range(1, len(marks)):
        is_here = is_on_shelf(plan.problem.parcels[parcel], now)
        marks[parcel] = is_here and _has_to_leave(plan, parcel, now, wait_s)


@kernel
def list_ready_trips(plans: Plans, now: float, trips: Array) -> int:
    """Write plan 0's trips that could leave now, the most urgent first. Returns their number."""
    plan, row, count = plans[0], 0, 0
    for index in range(plan.status.n_working):
        origin = plan.visits[origin_of(plan, plan.working[index])]
        first, number = row, origin.next
        while number != NONE and is_parcel(plan, number):
            row, number = row + 1, plan.visits[number].next
        if could_leave(plan, plan.working[index], now):
            rank, count = count, count + 1
            while rank and trips[rank - 1].slack_s > origin.slack:
                copy(trips[rank], trips[rank - 1])
                rank -= 1
            trip = trips[rank]
            trip.first_row, trip.end_row, trip.slack_s = first, row, origin.slack
        while number != NONE:
            row, number = row + 1, plan.visits[number].next
    return count
