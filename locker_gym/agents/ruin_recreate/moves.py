"""Taking a plan apart and putting it together again."""

from typing import NamedTuple

import numpy as np

from locker_gym.agents.ruin_recreate.model import (
    UNPLANNED,
    PlanningModel,
    TripPlan,
    overtime,
    trip_seconds,
)
from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import actions, costs
from locker_gym.mdp.records import DEPOT
from locker_gym.roads.draws import draw_below, draw_share


class Scratch(NamedTuple):
    """A planner's scratch space."""

    random: Array  # (2,) uint64: a key and a counter
    marked: Array  # (stops,) stops to take off their routes; false between moves
    routed: Array  # (stops,)
    pool: Array  # (2 * stops,)
    loads: Array  # (trips,)
    durations: Array  # (trips,)


def new_scratch(n_trips: int, n_stops: int) -> Scratch:
    return Scratch(
        np.zeros(2, np.uint64),
        np.zeros(n_stops, np.bool_),
        np.zeros(n_stops, np.bool_),
        np.zeros(2 * n_stops, np.int32),
        np.zeros(n_trips, np.int64),
        np.zeros(n_trips),
    )


@inline
def random_below(scratch: Scratch, bound: int) -> int:
    scratch.random[1] += np.uint64(1)
    return draw_below(scratch.random[0], scratch.random[1], bound)


@inline
def uniform(scratch: Scratch) -> float:
    scratch.random[1] += np.uint64(1)
    return draw_share(scratch.random[0], scratch.random[1])


@inline
def deliver_home(model: PlanningModel, plan: TripPlan, customer: int) -> None:
    demand, owner = model.episode.stops[customer].demand, plan.owner[customer]
    if owner > model.episode.parameters.n_customers:
        plan.parcels[owner] -= demand
    plan.owner[customer], plan.parcels[customer] = customer, demand


@kernel
def close_locker(model: PlanningModel, plan: TripPlan, locker: int) -> None:
    for customer in range(1, model.episode.parameters.n_customers + 1):
        if plan.owner[customer] == locker:
            deliver_home(model, plan, customer)
    plan.owner[locker] = UNPLANNED


@kernel
def open_locker(model: PlanningModel, plan: TripPlan, locker: int, room: int, first: bool) -> None:
    """Give a locker its customers. One that is visited ``first`` also takes other lockers'."""
    episode = model.episode
    close_locker(model, plan, locker)
    plan.parcels[locker], limit = 0, min(room, episode.stops[locker].capacity)
    for place in range(episode.stops[locker].walkers):
        customer = actions.walker(episode, locker, place)
        free = plan.owner[customer] == customer or (first and plan.owner[customer] != UNPLANNED)
        parcels = plan.parcels[locker] + episode.stops[customer].demand
        if free and parcels <= limit and not is_pinned(model, plan, customer):
            deliver_home(model, plan, customer)
            plan.owner[customer], plan.owner[locker], plan.parcels[locker] = locker, locker, parcels


@inline
def is_pinned(model: PlanningModel, plan: TripPlan, stop: int) -> bool:
    trip = model.episode.tally.vehicle
    return bool(model.trips[trip].pinned and plan.routes[trip, 0] == stop)


@kernel
def mark_strings(model: PlanningModel, plan: TripPlan, scratch: Scratch, centre: int) -> None:
    """Mark a run of stops about the nearest to ``centre`` on each of a few routes."""
    for trip in range(len(plan.lengths)):
        length = plan.lengths[trip]
        if not length or not random_below(scratch, 4):
            continue
        nearest = 0
        for place in range(1, length):
            stop, best = plan.routes[trip, place], plan.routes[trip, nearest]
            if model.travel[centre, stop] < model.travel[centre, best]:
                nearest = place
        size = 1 + random_below(scratch, min(length, 6))
        first = max(nearest - random_below(scratch, size), 0)
        for place in range(first, min(first + size, length)):
            scratch.marked[plan.routes[trip, place]] = True


@inline
def reverse(route: Array, first: int, end: int) -> None:
    for step in range((end - first) // 2):
        route[first + step], route[end - 1 - step] = route[end - 1 - step], route[first + step]


@kernel
def swap_tails(
    plan: TripPlan, scratch: Scratch, one: int, cut: int, other: int, other_cut: int
) -> None:
    tail, other_tail = plan.lengths[one] - cut, plan.lengths[other] - other_cut
    for step in range(tail):
        scratch.pool[step] = plan.routes[one, cut + step]
    for step in range(other_tail):
        plan.routes[one, cut + step] = plan.routes[other, other_cut + step]
    for step in range(tail):
        plan.routes[other, other_cut + step] = scratch.pool[step]
    plan.lengths[one], plan.lengths[other] = cut + other_tail, other_cut + tail


@inline
def insert(plan: TripPlan, trip: int, place: int, stop: int) -> None:
    for later in range(plan.lengths[trip], place, -1):
        plan.routes[trip, later] = plan.routes[trip, later - 1]
    plan.routes[trip, place] = stop
    plan.lengths[trip] += 1


@inline
def _prune(model: PlanningModel, plan: TripPlan, scratch: Scratch) -> None:
    """Take off the routes what is marked, what is no longer a stop, and what does not fit."""
    for trip in range(len(plan.lengths)):
        kept, load = 0, 0
        for place in range(plan.lengths[trip]):
            stop = plan.routes[trip, place]
            stays = plan.owner[stop] == stop and not (scratch.marked[stop] or scratch.routed[stop])
            stays = stays and load + plan.parcels[stop] <= model.trips[trip].room
            if stays or place < model.trips[trip].pinned:
                plan.routes[trip, kept] = stop
                kept, load, scratch.routed[stop] = kept + 1, load + plan.parcels[stop], True
        plan.lengths[trip], scratch.loads[trip] = kept, load
        driving, standing = trip_seconds(model, plan, trip)
        scratch.durations[trip] = driving + standing


@inline
def _insert_cheapest(model: PlanningModel, plan: TripPlan, scratch: Scratch, stop: int) -> None:
    parameters, travel = model.episode.parameters, model.travel
    least, best_trip, best_place, best_seconds = np.inf, len(plan.lengths) - 1, 0, 0.0
    spare_seen = False
    for trip in range(len(plan.lengths)):
        length, details = plan.lengths[trip], model.trips[trip]
        spare = not length and trip >= len(model.episode.vehicles)
        if scratch.loads[trip] + plan.parcels[stop] > details.room or (spare and spare_seen):
            continue
        spare_seen |= spare
        before = plan.routes[trip, 0] if details.pinned else details.origin
        detour, at = float(np.float32(np.inf)), 0
        for place in range(details.pinned, length + 1):
            after = plan.routes[trip, place] if place < length else DEPOT
            extra = travel[before, stop] + travel[stop, after] - travel[before, after]
            at, detour = (place, extra) if extra < detour else (at, detour)
            before = after
        setup = 0.0 if length else details.setup
        seconds, so_far = (
            detour + setup + model.episode.stops[stop].service_s,
            scratch.durations[trip],
        )
        cost = detour + costs.service_cost(parameters, setup) * model.seconds_per_cost
        cost += overtime(model, trip, so_far + seconds) - overtime(model, trip, so_far)
        if cost < least:
            least, best_trip, best_place, best_seconds = cost, trip, at, seconds
    insert(plan, best_trip, best_place, stop)
    scratch.loads[best_trip] += plan.parcels[stop]
    scratch.durations[best_trip] += best_seconds


@kernel
def rebuild(model: PlanningModel, plan: TripPlan, scratch: Scratch) -> None:
    """Make a whole, feasible plan: prune the routes, and insert what is missing in random order."""
    _prune(model, plan, scratch)
    waiting = 0
    for stop in range(1, len(plan.owner)):
        if plan.owner[stop] == stop and not scratch.routed[stop]:
            place = random_below(scratch, waiting + 1)
            scratch.pool[waiting], scratch.pool[place] = scratch.pool[place], stop
            waiting += 1
        scratch.marked[stop] = scratch.routed[stop] = False
    for place in range(waiting):
        _insert_cheapest(model, plan, scratch, scratch.pool[place])
