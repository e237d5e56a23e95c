"""The planner's picture of a state, and a plan within it. All costs are in seconds of driving."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import rules
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT, Episode, record_dtype

UNPLANNED = -1

# Trip k starts where vehicle k is heading. The further trips start from the depot, after a reload.
TRIP = record_dtype(
    setup=np.float64,  # the time lost if the trip is made at all
    slack=np.float64,  # how long it may take before overtime
    origin=np.int32,  # a row of the travel times
    room=np.int32,
    pinned=np.int32,  # how many of its first stops may not move
)


class Picture(NamedTuple):
    episode: Episode
    travel: (
        Array  # (stops + 1, stops); the last row is from the deciding vehicle, at present states
    )
    trips: Array  # (trips,) TRIP
    money: float  # the seconds of driving that one unit of currency is worth


class Plan(NamedTuple):
    """With a leading axis on every array, several of them."""

    routes: Array  # (trips, stops)
    lengths: Array  # (trips,)
    owner: Array  # (stops,) the stop that delivers a customer; itself for a locker in use
    parcels: Array  # (stops,) unloaded at each stop on a route


def trip_count(problem: Problem) -> int:
    """Enough trips that every stop always fits into one."""
    loads = -(-int(problem.stops.demand.sum()) // problem.fleet.capacity)
    return problem.fleet.vehicles + min(2 * loads + 1, problem.n_customers)


def travel_rows(observation: dict[str, Array], unit_s: float) -> Array:
    """``Picture.travel``, from an observation or a batch of them."""
    now = observation["travel_time"]
    rows = np.concatenate([observation["stop_times"], now], axis=-1) * np.float32(unit_s)
    return rows.reshape(*now.shape[:-1], -1, now.shape[-1])


def new_plans(count: int, n_trips: int, n_stops: int) -> Plan:
    return Plan(
        np.zeros((count, n_trips, n_stops), np.int16),
        np.zeros((count, n_trips), np.int32),
        np.full((count, n_stops), UNPLANNED, np.int32),
        np.zeros((count, n_stops), np.int32),
    )


@inline
def plan_at(plans: Plan, index: int) -> Plan:
    return Plan(plans.routes[index], plans.lengths[index], plans.owner[index], plans.parcels[index])


@kernel
def copy_plan(target: Plan, source: Plan) -> None:
    for trip in range(len(source.lengths)):
        target.lengths[trip] = source.lengths[trip]
        for place in range(source.lengths[trip]):
            target.routes[trip, place] = source.routes[trip, place]
    for stop in range(len(source.owner)):
        target.owner[stop], target.parcels[stop] = source.owner[stop], source.parcels[stop]


@kernel
def lay_out_trips(picture: Picture) -> None:
    """Fill ``picture.trips`` from the episode. It reads estimated arrivals, never real ones."""
    episode, trips = picture.episode, picture.trips
    terms, tally = episode.terms, episode.tally
    shift_end = tally.start + terms.shift_s
    for number in range(len(trips)):
        trip = trips[number]
        trip.origin, trip.room, trip.pinned = DEPOT, terms.capacity, 0
        trip.setup, trip.slack = terms.reload_s, max(shift_end - tally.time, 0.0) / 2
        if number < len(episode.vehicles):
            vehicle = episode.vehicles[number]
            free = max(vehicle.planned + vehicle.service_s, tally.time)
            trip.origin = len(episode.stops) if number == tally.vehicle else vehicle.stop
            trip.room = -1 if vehicle.retired else vehicle.load
            trip.setup, trip.slack = terms.reload_s * vehicle.reload_due, max(shift_end - free, 0.0)


@inline
def trip_seconds(picture: Picture, plan: Plan, trip: int) -> tuple[float, float]:
    """A trip's driving, and its other time."""
    at, driving = picture.trips[trip].origin + 0, 0.0
    standing = picture.trips[trip].setup if plan.lengths[trip] else 0.0
    for place in range(plan.lengths[trip]):
        stop = plan.routes[trip, place] + 0
        driving += picture.travel[at, stop]
        standing += rules.service_s(picture.episode.terms, stop)
        at = stop
    return driving + picture.travel[at, DEPOT], standing


@inline
def overtime(picture: Picture, trip: int, seconds: float) -> float:
    rate = picture.episode.terms.overtime_per_second * picture.money
    return float(rate * max(seconds - picture.trips[trip].slack, 0.0))


@kernel
def plan_cost(picture: Picture, plan: Plan) -> float:
    terms, stops = picture.episode.terms, picture.episode.stops
    cost = 0.0
    for trip in range(len(plan.lengths)):
        driving, standing = trip_seconds(picture, plan, trip)
        cost += driving + standing * terms.per_second * picture.money
        cost += overtime(picture, trip, driving + standing)
    for stop in range(1, len(stops)):
        owner = plan.owner[stop]
        if owner == stop and stop > terms.n_customers:
            cost += stops[stop].fee * picture.money
        elif owner > terms.n_customers:
            cost += rules.walk_m(stops, stop, owner) * terms.walk_per_metre * picture.money
    return cost
