"""Taking a plan apart and putting it together again."""

from typing import NamedTuple

import numpy as np

from locker_gym.agents.planning.picture import UNPLANNED, Picture, Plan, overtime, trip_seconds
from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import rules
from locker_gym.mdp.records import DEPOT
from locker_gym.roads.draws import DRAW_RANGE, draw, draw_below


class Bench(NamedTuple):
    """A planner's scratch space."""

    dice: Array  # (2,) uint64: a key and a counter
    marked: Array  # (stops,) stops to take off their routes; false between moves
    routed: Array  # (stops,)
    pool: Array  # (2 * stops,)
    loads: Array  # (trips,)
    durations: Array  # (trips,)


def new_bench(n_trips: int, n_stops: int) -> Bench:
    return Bench(
        np.zeros(2, np.uint64),
        np.zeros(n_stops, np.bool_),
        np.zeros(n_stops, np.bool_),
        np.zeros(2 * n_stops, np.int32),
        np.zeros(n_trips, np.int64),
        np.zeros(n_trips),
    )


@inline
def roll(bench: Bench, bound: int) -> int:
    bench.dice[1] += np.uint64(1)
    return draw_below(bench.dice[0], bench.dice[1], bound)


@inline
def uniform(bench: Bench) -> float:
    bench.dice[1] += np.uint64(1)
    return float((draw(bench.dice[0], bench.dice[1]) + 0.5) / DRAW_RANGE)


@inline
def deliver_home(picture: Picture, plan: Plan, customer: int) -> None:
    demand, owner = picture.episode.stops[customer].demand, plan.owner[customer]
    if owner > picture.episode.terms.n_customers:
        plan.parcels[owner] -= demand
    plan.owner[customer], plan.parcels[customer] = customer, demand


@kernel
def close_locker(picture: Picture, plan: Plan, locker: int) -> None:
    for customer in range(1, picture.episode.terms.n_customers + 1):
        if plan.owner[customer] == locker:
            deliver_home(picture, plan, customer)
    plan.owner[locker] = UNPLANNED


@kernel
def open_locker(picture: Picture, plan: Plan, locker: int, room: int, first: bool) -> None:
    """Give a locker its customers. One that is visited ``first`` also takes other lockers'."""
    episode = picture.episode
    close_locker(picture, plan, locker)
    plan.parcels[locker], limit = 0, min(room, episode.stops[locker].capacity)
    for place in range(episode.stops[locker].walkers):
        customer = episode.walkers[locker - episode.terms.n_customers - 1, place] + 0
        free = plan.owner[customer] == customer or (first and plan.owner[customer] != UNPLANNED)
        parcels = plan.parcels[locker] + episode.stops[customer].demand
        if free and parcels <= limit and not is_pinned(picture, plan, customer):
            deliver_home(picture, plan, customer)
            plan.owner[customer], plan.owner[locker], plan.parcels[locker] = locker, locker, parcels


@inline
def is_pinned(picture: Picture, plan: Plan, stop: int) -> bool:
    trip = picture.episode.tally.vehicle
    return bool(picture.trips[trip].pinned and plan.routes[trip, 0] == stop)


@kernel
def mark_strings(picture: Picture, plan: Plan, bench: Bench, centre: int) -> None:
    """Mark a run of stops about the nearest to ``centre`` on each of a few routes."""
    for trip in range(len(plan.lengths)):
        length = plan.lengths[trip]
        if not length or not roll(bench, 4):
            continue
        nearest = 0
        for place in range(1, length):
            stop, best = plan.routes[trip, place], plan.routes[trip, nearest]
            if picture.travel[centre, stop] < picture.travel[centre, best]:
                nearest = place
        size = 1 + roll(bench, min(length, 6))
        first = max(nearest - roll(bench, size), 0)
        for place in range(first, min(first + size, length)):
            bench.marked[plan.routes[trip, place]] = True


@inline
def reverse(route: Array, first: int, end: int) -> None:
    for step in range((end - first) // 2):
        route[first + step], route[end - 1 - step] = route[end - 1 - step], route[first + step]


@kernel
def swap_tails(plan: Plan, bench: Bench, one: int, cut: int, other: int, other_cut: int) -> None:
    tail, other_tail = plan.lengths[one] - cut, plan.lengths[other] - other_cut
    for step in range(tail):
        bench.pool[step] = plan.routes[one, cut + step]
    for step in range(other_tail):
        plan.routes[one, cut + step] = plan.routes[other, other_cut + step]
    for step in range(tail):
        plan.routes[other, other_cut + step] = bench.pool[step]
    plan.lengths[one], plan.lengths[other] = cut + other_tail, other_cut + tail


@inline
def insert(plan: Plan, trip: int, place: int, stop: int) -> None:
    for later in range(plan.lengths[trip], place, -1):
        plan.routes[trip, later] = plan.routes[trip, later - 1]
    plan.routes[trip, place] = stop
    plan.lengths[trip] += 1


@inline
def _prune(picture: Picture, plan: Plan, bench: Bench) -> None:
    """Take off the routes what is marked, what is no longer a stop, and what does not fit."""
    for trip in range(len(plan.lengths)):
        kept, load = 0, 0
        for place in range(plan.lengths[trip]):
            stop = plan.routes[trip, place]
            stays = plan.owner[stop] == stop and not (bench.marked[stop] or bench.routed[stop])
            stays = stays and load + plan.parcels[stop] <= picture.trips[trip].room
            if stays or place < picture.trips[trip].pinned:
                plan.routes[trip, kept] = stop
                kept, load, bench.routed[stop] = kept + 1, load + plan.parcels[stop], True
        plan.lengths[trip], bench.loads[trip] = kept, load
        driving, standing = trip_seconds(picture, plan, trip)
        bench.durations[trip] = driving + standing


@inline
def _insert_cheapest(picture: Picture, plan: Plan, bench: Bench, stop: int) -> None:
    terms, travel = picture.episode.terms, picture.travel
    least, best_trip, best_place, best_seconds = np.inf, len(plan.lengths) - 1, 0, 0.0
    spare_seen = False
    for trip in range(len(plan.lengths)):
        length, details = plan.lengths[trip], picture.trips[trip]
        spare = not length and trip >= len(picture.episode.vehicles)
        if bench.loads[trip] + plan.parcels[stop] > details.room or (spare and spare_seen):
            continue
        spare_seen |= spare
        before = plan.routes[trip, 0] + 0 if details.pinned else details.origin + 0
        detour, at = float(np.float32(np.inf)), 0
        for place in range(details.pinned, length + 1):
            after = plan.routes[trip, place] + 0 if place < length else DEPOT
            extra = travel[before, stop] + travel[stop, after] - travel[before, after]
            at, detour = (place, extra) if extra < detour else (at, detour)
            before = after
        setup = 0.0 if length else details.setup
        seconds, so_far = detour + setup + rules.service_s(terms, stop), bench.durations[trip]
        cost = detour + setup * terms.per_second * picture.money
        cost += overtime(picture, trip, so_far + seconds) - overtime(picture, trip, so_far)
        if cost < least:
            least, best_trip, best_place, best_seconds = cost, trip, at, seconds
    insert(plan, best_trip, best_place, stop)
    bench.loads[best_trip] += plan.parcels[stop]
    bench.durations[best_trip] += best_seconds


@kernel
def rebuild(picture: Picture, plan: Plan, bench: Bench) -> None:
    """Make a whole, feasible plan: prune the routes, and insert what is missing in random order."""
    _prune(picture, plan, bench)
    waiting = 0
    for stop in range(1, len(plan.owner)):
        if plan.owner[stop] == stop and not bench.routed[stop]:
            place = roll(bench, waiting + 1)
            bench.pool[waiting], bench.pool[place] = bench.pool[place], stop
            waiting += 1
        bench.marked[stop] = bench.routed[stop] = False
    for place in range(waiting):
        _insert_cheapest(picture, plan, bench, bench.pool[place] + 0)
