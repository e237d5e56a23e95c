"""The planner's model of a state, and a plan within it. All costs are in seconds of driving."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array, record_dtype
from locker_gym.jit import inline, kernel
from locker_gym.mdp import actions, costs
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT, EpisodeArrays

UNPLANNED = -1

# Trip k starts where vehicle k is heading. The further trips start from the depot, after a reload.
TRIP = record_dtype(
    setup=np.float64,  # the time lost if the trip is made at all
    slack=np.float64,  # how long it may take before overtime
    origin=np.int32,  # a row of the travel times
    room=np.int32,
    pinned=np.int32,  # how many of its first stops may not move
)


class PlanningModel(NamedTuple):
    episode: EpisodeArrays
    travel: (
        Array  # (stops + 1, stops); the last row is from the deciding vehicle, at present states
    )
    trips: Array  # (trips,) TRIP
    seconds_per_cost: float  # the seconds of driving that one unit of currency is worth


class TripPlan(NamedTuple):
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
    """``PlanningModel.travel``, from an observation or a batch of them."""
    now = observation["travel_time"]
    rows = np.concatenate([observation["stop_times"], now], axis=-1) * np.float32(unit_s)
    return rows.reshape(*now.shape[:-1], -1, now.shape[-1])


def new_plans(count: int, n_trips: int, n_stops: int) -> TripPlan:
    return TripPlan(
        np.zeros((count, n_trips, n_stops), np.int16),
        np.zeros((count, n_trips), np.int32),
        np.full((count, n_stops), UNPLANNED, np.int32),
        np.zeros((count, n_stops), np.int32),
    )


@inline
def plan_at(plans: TripPlan, index: int) -> TripPlan:
    return TripPlan(
        plans.routes[index], plans.lengths[index], plans.owner[index], plans.parcels[index]
    )


@kernel
def copy_plan(target: TripPlan, source: TripPlan) -> None:
    for trip in range(len(source.lengths)):
        target.lengths[trip] = source.lengths[trip]
        for place in range(source.lengths[trip]):
            target.routes[trip, place] = source.routes[trip, place]
    for stop in range(len(source.owner)):
        target.owner[stop], target.parcels[stop] = source.owner[stop], source.parcels[stop]


@kernel
def lay_out_trips(model: PlanningModel) -> None:
    """Fill ``model.trips`` from the episode. It reads estimated arrivals, never real ones."""
    episode, trips = model.episode, model.trips
    parameters, tally = episode.parameters, episode.tally
    shift_end = costs.shift_end(episode)
    for number in range(len(trips)):
        trip = trips[number]
        trip.origin, trip.room, trip.pinned = DEPOT, parameters.capacity, 0
        trip.setup, trip.slack = parameters.reload_s, max(shift_end - tally.time, 0.0) / 2
        if number < len(episode.vehicles):
            vehicle = episode.vehicles[number]
            free = max(vehicle.planned + vehicle.service_s, tally.time)
            trip.origin = len(episode.stops) if number == tally.vehicle else vehicle.target
            trip.room = -1 if vehicle.retired else vehicle.load
            trip.setup, trip.slack = (
                parameters.reload_s * vehicle.reload_due,
                max(shift_end - free, 0.0),
            )


@inline
def trip_seconds(model: PlanningModel, plan: TripPlan, trip: int) -> tuple[float, float]:
    """A trip's driving, and its other time."""
    at, driving = model.trips[trip].origin, 0.0
    standing = model.trips[trip].setup if plan.lengths[trip] else 0.0
    for place in range(plan.lengths[trip]):
        stop = plan.routes[trip, place]
        driving += model.travel[at, stop]
        standing += model.episode.stops[stop].service_s
        at = stop
    return driving + model.travel[at, DEPOT], standing


@inline
def overtime(model: PlanningModel, trip: int, seconds: float) -> float:
    cost = costs.overtime_cost(model.episode.parameters, model.trips[trip].slack, 0.0, seconds)
    return float(cost * model.seconds_per_cost)


@kernel
def plan_cost(model: PlanningModel, plan: TripPlan) -> float:
    parameters, stops = model.episode.parameters, model.episode.stops
    cost = 0.0
    for trip in range(len(plan.lengths)):
        driving, standing = trip_seconds(model, plan, trip)
        cost += driving + costs.service_cost(parameters, standing) * model.seconds_per_cost
        cost += overtime(model, trip, driving + standing)
    for stop in range(1, len(stops)):
        owner = plan.owner[stop]
        if owner == stop and stop > parameters.n_customers:
            cost += stops[stop].fee * model.seconds_per_cost
        elif owner > parameters.n_customers:
            walked_m = actions.walk_m(stops, stop, owner)
            cost += costs.walking_cost(parameters, walked_m) * model.seconds_per_cost
    return cost
