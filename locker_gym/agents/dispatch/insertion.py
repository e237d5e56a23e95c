"""Putting one parcel into a plan where it adds least.

A place is priced from its two neighbours. Later visits are looked at only as far as the delay
exceeds their slack.
"""

from typing import Any, NamedTuple

import numpy as np

from locker_gym.agents.dispatch.model import DispatchModel, home_cost, may_join
from locker_gym.agents.dispatch.plans import SKIPPED, DayPlan, schedule, set_depot
from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import costs
from locker_gym.mdp.records import DEPOT, ON_SHELF


class Offer(NamedTuple):
    """One way to deliver a parcel."""

    customer: int
    stop: int
    walk_cost: float
    ready: float
    discount: float  # on a visit of its own, which the search hopes that others will share


class Insertion(NamedTuple):
    cost: float
    vehicle: int
    after: int
    is_new_trip: bool
    stop: int
    walk_cost: float


@kernel
def _delay_cost(
    model: DispatchModel, visits: Array, length: int, place: int, arrival: float
) -> float:
    """The lateness and overtime of reaching the visit at ``place`` only at ``arrival``."""
    parameters, cost = model.episode.parameters, 0.0
    while True:
        visit = visits[place]
        time = max(arrival, visit.ready)
        if time - visit.time <= visit.slack:
            return cost
        if time > visit.due:
            cost += costs.lateness_cost(parameters, max(visit.due, visit.time), time)
        place += 1
        if place == length:
            shift_end = costs.shift_end(model.episode)
            return float(cost + costs.overtime_cost(parameters, shift_end, visit.time, time))
        arrival = time + (visits[place].arrival - visit.time)


@inline
def _own_cost(model: DispatchModel, offer: Offer, arrival: float, time: float) -> float:
    parameters, due = model.episode.parameters, model.parcels[offer.customer].due
    cost = offer.walk_cost + (costs.lateness_cost(parameters, due, time) if time > due else 0.0)
    if offer.stop == offer.customer:
        cost += costs.service_cost(parameters, time - arrival) + home_cost(model, offer.stop, time)
    return float(cost)


@kernel
def _best_in_trip(
    model: DispatchModel, plan: DayPlan, number: int, first: int, offer: Offer, best: Insertion
) -> Insertion:
    """The better of ``best`` and any place in the trip that starts at ``first``."""
    parameters, visits, stop = model.episode.parameters, plan.visits[number], offer.stop
    leg_s, leg_cost, covers = model.leg_s, model.leg_cost, model.covers
    # A new visit to a locker would also take the parcels in its reach that are due for later stops.
    end, last_covered = visits[first].end, first
    for place in range(first + 1, end if stop != offer.customer else 0):
        if covers[visits[place].customer, stop] and visits[place].stop != stop:
            last_covered = place
    time, before_cost = max(visits[first].time, model.parcels[offer.customer].release), 0.0
    for place in range(first, end):
        here, following = visits[place], visits[place + 1]
        joins = here.stop == stop or following.stop == stop
        if place > first and not joins and covers[offer.customer, here.stop]:
            break  # this locker would take the parcel
        cost = leg_cost[here.stop, stop] + leg_cost[stop, following.stop]
        cost += before_cost - leg_cost[here.stop, following.stop] - offer.discount * (not joins)
        may_save = costs.service_cost(parameters, following.waiting)
        if cost - may_save < best.cost and (joins or place >= last_covered):
            arrival = time + leg_s[here.stop, stop]
            start = max(arrival, offer.ready)
            onward = start + leg_s[stop, following.stop]
            saved_s = min(max(onward - following.arrival, 0.0), following.waiting)
            cost += _own_cost(model, offer, arrival, start) - costs.service_cost(
                parameters, saved_s
            )
            if cost < best.cost:
                cost += _delay_cost(model, visits, plan.lengths[number], place + 1, onward)
            if cost < best.cost:
                best = Insertion(cost, number, place, False, stop, offer.walk_cost)
        if joins:
            break
        # If the parcel is released after the trip was to leave, the visits before it are delayed.
        time = max(time + leg_s[here.stop, following.stop], following.ready)
        if time > following.due and time > following.time:
            before_cost += costs.lateness_cost(parameters, max(following.due, following.time), time)
            if before_cost - offer.discount >= best.cost:
                break
    return best


@kernel
def _as_new_trip(
    model: DispatchModel, plan: DayPlan, number: int, after: int, offer: Offer, best: Insertion
) -> Insertion:
    """The better of ``best`` and a trip of its own, from the depot visit at ``after``."""
    visits, stop = plan.visits[number], offer.stop
    cost = model.leg_cost[DEPOT, stop] + model.leg_cost[stop, DEPOT] - offer.discount
    if cost >= best.cost:
        return best
    leaves = max(visits[after].arrival, model.parcels[offer.customer].release)
    arrival = leaves + model.leg_s[DEPOT, stop]
    start = max(arrival, offer.ready)
    cost += _own_cost(model, offer, arrival, start)
    cost += _delay_cost(
        model, visits, plan.lengths[number], after, start + model.leg_s[stop, DEPOT]
    )
    return Insertion(cost, number, after, True, stop, offer.walk_cost) if cost < best.cost else best


@inline
def _misfit_cost(model: DispatchModel, trip: Any, offer: Offer) -> float:
    """Roughly the least lateness if a trip leaves too early or too late for a parcel."""
    parcel = model.parcels[offer.customer]
    too_late = trip.time + model.leg_s[trip.stop, offer.stop] - parcel.due
    too_early = 2 * (parcel.release - trip.time - trip.slack)
    return float(model.episode.parameters.late_per_second * max(max(too_late, too_early), 0.0))


@kernel
def _best_place(
    model: DispatchModel, plan: DayPlan, offer: Offer, best: Insertion, is_timely: bool
) -> Insertion:
    """Among the trips whose times suit the parcel, or else among the others and the new ones."""
    parcel, capacity = model.parcels[offer.customer], model.episode.parameters.capacity
    if parcel.vehicle != ON_SHELF:
        return _best_in_trip(model, plan, parcel.vehicle, 0, offer, best) if is_timely else best
    least = (
        parcel.least_door_cost if offer.stop == offer.customer else offer.walk_cost - offer.discount
    )
    for number in range(len(plan.lengths)):
        origin, visits, first = model.origins[number], plan.visits[number], 0
        while origin.is_working:
            is_last, trip = first == plan.lengths[number] - 1, visits[first]
            is_open = first or origin.row == DEPOT
            if is_open:
                has_room = not is_last and trip.load + parcel.demand <= capacity
            else:
                has_room = may_join(model, number, offer.customer, trip.load)
            if has_room:
                misfit = _misfit_cost(model, trip, offer)
                if (misfit == 0) == is_timely and least + misfit < best.cost:
                    best = _best_in_trip(model, plan, number, first, offer, best)
            if is_open and not is_timely:
                best = _as_new_trip(model, plan, number, first, offer, best)
            if is_last:
                break
            first = trip.end
    return best


@kernel
def cheapest_insertion(
    model: DispatchModel, plan: DayPlan, customer: int, locker_discount: float, skip_cost: float
) -> Insertion:
    """``locker_discount`` is the share of a new locker visit's own cost that is overlooked."""
    parcel, best = model.parcels[customer], Insertion(skip_cost, SKIPPED, 0, False, DEPOT, 0.0)
    for is_timely in (True, False):  # a good place that is found early rules most others out
        for option in range(parcel.n_lockers):
            locker: Any = np.int64(parcel.lockers[option])
            if plan.stored[locker] + parcel.demand <= model.room[locker]:
                discount = locker_discount * costs.stop_cost(model.episode, locker, 0.0)
                offer = Offer(customer, locker, parcel.walk_costs[option], 0.0, discount)
                best = _best_place(model, plan, offer, best, is_timely)
        if parcel.may_go_home and parcel.least_door_cost < best.cost:
            offer = Offer(customer, customer, 0.0, parcel.ready, 0.0)
            best = _best_place(model, plan, offer, best, is_timely)
    return best


@inline
def _make_room(plan: DayPlan, number: int, place: int) -> None:
    visits = plan.visits[number]
    for later in range(plan.lengths[number], place, -1):
        visits[later] = visits[later - 1]
    plan.lengths[number] += 1


@kernel
def insert(model: DispatchModel, plan: DayPlan, customer: int, where: Insertion) -> None:
    number, parcel = where.vehicle, model.parcels[customer]
    plan.vehicle_of[customer] = number
    if number == SKIPPED:
        return
    if where.is_new_trip:
        _make_room(plan, number, where.after + 1)
        set_depot(plan.visits[number, where.after + 1])
    _make_room(plan, number, where.after + 1)
    visit = plan.visits[number, where.after + 1]
    visit.customer, visit.stop, visit.walk_cost = customer, where.stop, where.walk_cost
    visit.ready, visit.due = parcel.ready if where.stop == customer else 0.0, parcel.due
    plan.stored[where.stop] += parcel.demand
    schedule(model, plan, number)
