"""What the planner knows of a state: the parcels to plan, the vehicles, and the legs between."""

import numpy as np

from locker_gym.arrays import Array, record_dtype
from locker_gym.jit import Struct, inline, kernel
from locker_gym.jit.memory import zero
from locker_gym.mdp import actions, costs, demand
from locker_gym.mdp.demand import CustomerDay
from locker_gym.mdp.records import DEPOT, MOST_ATTEMPTS, NEVER, ON_SHELF, EpisodeArrays

MOST_LOCKERS = 3  # of those in a customer's reach, only the nearest are planned with
_PROHIBITIVE = 1e4  # times the cost of a leg

PARCEL = record_dtype(
    release=np.float64,
    ready=np.float64,
    due=np.float64,  # NEVER once it has had an attempt
    miss_cost=np.float64,  # of dealing with it after a miss
    skip_cost=np.float64,  # of leaving it out of the plan; infinite if it has to be planned
    least_cost=np.float64,  # that it adds to any plan, apart from the driving
    least_door_cost=np.float64,  # likewise, if it goes to the door
    walk_costs=(np.float64, MOST_LOCKERS),
    lockers=(np.int32, MOST_LOCKERS),
    n_lockers=np.int32,
    demand=np.int32,
    vehicle=np.int32,  # that has it on board, or ON_SHELF
    is_planned=np.bool_,
    may_go_home=np.bool_,
)

ORIGIN = record_dtype(
    time=np.float64,  # when the vehicle is free
    row=np.int32,  # of the leg tables: 0 for an empty vehicle that is at or bound for the depot
    load=np.int32,  # on board
    can_load=np.bool_,  # whether its first trip can take parcels from the shelf
    is_working=np.bool_,
)


class DispatchModel(Struct):
    """Row ``stops + k`` of the leg tables is from where vehicle k will be free."""

    episode: EpisodeArrays  # of which it reads only the present
    travel_s: Array  # (stops, stops)
    travel_m: Array  # (stops, stops)
    leg_s: Array  # (stops + vehicles, stops) from the start of one visit to the next arrival
    leg_cost: Array  # (stops + vehicles, stops) of the drive and of the visit that ends it
    covers: Array  # (customers + 1, stops) true where a locker would take a customer's parcel
    room: Array  # (stops,) left in each locker
    parcels: Array  # (customers + 1,) PARCEL
    origins: Array  # (vehicles,) ORIGIN


def model_arrays(count: int, n_customers: int, n_stops: int, n_vehicles: int) -> dict[str, Array]:
    """Room for the arrays of ``count`` models."""
    legs = count, n_stops + n_vehicles, n_stops
    return {
        "travel_s": np.zeros((count, n_stops, n_stops), np.float32),
        "travel_m": np.zeros((count, n_stops, n_stops), np.float32),
        "leg_s": np.zeros(legs),
        "leg_cost": np.zeros(legs),
        "covers": np.zeros((count, n_customers + 1, n_stops), np.bool_),
        "room": np.zeros((count, n_stops)),
        "parcels": np.zeros((count, n_customers + 1), PARCEL),
        "origins": np.zeros((count, n_vehicles), ORIGIN),
    }


@kernel
def _fill_row(
    model: DispatchModel, row: int, stop: int, travel_s: Array, standing_s: float, reload_s: float
) -> None:
    episode, parameters = model.episode, model.episode.parameters
    for target in range(len(episode.stops)):
        seconds, metres = np.float64(travel_s[target]), np.float64(model.travel_m[stop, target])
        model.leg_s[row, target] = standing_s + reload_s + seconds
        model.leg_cost[row, target] = (
            costs.service_cost(parameters, reload_s)
            + costs.driving_cost(parameters, seconds, metres)
            + costs.stop_cost(episode, target, 0.0)
        )


@kernel
def price_legs(model: DispatchModel) -> None:
    """Take in a change to ``travel_s`` and ``travel_m``."""
    episode = model.episode
    for stop in range(len(episode.stops)):
        reload_s = episode.parameters.reload_s if stop == DEPOT else 0.0
        _fill_row(model, stop, stop, model.travel_s[stop], episode.stops[stop].service_s, reload_s)
        # Parcels that follow each other to one locker share one visit.
        model.leg_s[stop, stop] = model.leg_cost[stop, stop] = 0.0


@kernel
def read_present(model: DispatchModel, arrivals: Array, present_s: Array) -> None:
    """Plan the orders that are known: those placed, and those that are certain to come.

    ``arrivals`` are the vehicles' as they are estimated. ``present_s`` is the time from the
    deciding vehicle to each stop at the present road states.
    """
    episode, next_release = model.episode, NEVER
    _read_lockers(model)
    for customer in range(1, len(model.parcels)):
        order, parcel = episode.orders[customer], model.parcels[customer]
        parcel.is_planned = False
        if actions.is_open(episode, customer):
            _plan_parcel(model, customer, order.released, order.ready, order.due)
            parcel.vehicle, parcel.may_go_home = order.vehicle, order.attempts < MOST_ATTEMPTS
            if order.attempts:
                parcel.due, parcel.skip_cost = NEVER, episode.parameters.redelivery
                parcel.least_cost = parcel.least_door_cost = 0.0
        elif order.released == NEVER and episode.addresses[customer].release != NEVER:
            expect_order(model, customer, episode.addresses[customer].release)
            next_release = min(next_release, parcel.release)
    for number in range(len(model.origins)):
        vehicle, origin = episode.vehicles[number], model.origins[number]
        waits_until = vehicle.not_before
        if vehicle.target == DEPOT and not vehicle.n_parcels:
            origin.row, waits_until = DEPOT, min(waits_until, next_release)
        else:
            origin.row = len(episode.stops) + number
            times = present_s if number == episode.tally.vehicle else model.travel_s[vehicle.target]
            reload_s = episode.parameters.reload_s * vehicle.reload_due
            _fill_row(model, origin.row, vehicle.target, times, 0.0, reload_s)
        free = max(arrivals[number], waits_until) + vehicle.service_s
        origin.time, origin.load = max(free, episode.tally.time), vehicle.load
        origin.can_load, origin.is_working = vehicle.target == DEPOT, not vehicle.retired
        if vehicle.visit_pending and not actions.is_locker(episode, vehicle.target):
            model.parcels[vehicle.target].is_planned = False  # most likely it will be delivered


@kernel
def _read_lockers(model: DispatchModel) -> None:
    episode = model.episode
    zero(model.covers)
    for customer in range(len(model.parcels)):
        model.parcels[customer].n_lockers = 0
    for locker in range(len(model.parcels), len(episode.stops)):
        model.room[locker] = actions.locker_room(episode, locker)
        for place in range(episode.stops[locker].walkers):
            customer = actions.walker(episode, locker, place)
            fits = episode.stops[customer].demand <= model.room[locker]
            model.covers[customer, locker] = fits and actions.is_open(episode, locker)
            if model.covers[customer, locker]:
                _offer_locker(model, customer, locker)


@kernel
def _offer_locker(model: DispatchModel, customer: int, locker: int) -> None:
    episode, parcel = model.episode, model.parcels[customer]
    cost = costs.walking_cost(episode.parameters, actions.walk_m(episode.stops, customer, locker))
    place = min(parcel.n_lockers, MOST_LOCKERS - 1)
    if parcel.n_lockers == MOST_LOCKERS and cost >= parcel.walk_costs[place]:
        return
    parcel.n_lockers = place + 1
    while place and parcel.walk_costs[place - 1] > cost:
        parcel.walk_costs[place] = parcel.walk_costs[place - 1]
        parcel.lockers[place] = parcel.lockers[place - 1]
        place -= 1
    parcel.walk_costs[place], parcel.lockers[place] = cost, locker


@kernel
def _plan_parcel(
    model: DispatchModel, customer: int, release: float, ready: float, due: float
) -> None:
    parcel = model.parcels[customer]
    parcel.release, parcel.ready, parcel.due = release, ready, due
    parcel.demand, parcel.vehicle = model.episode.stops[customer].demand, ON_SHELF
    parcel.is_planned = parcel.may_go_home = True
    parcel.skip_cost, parcel.miss_cost = np.inf, model.episode.parameters.redelivery
    for option in range(parcel.n_lockers):
        by_locker = model.leg_cost[customer, parcel.lockers[option]] + parcel.walk_costs[option]
        parcel.miss_cost = min(parcel.miss_cost, by_locker)
    parcel.least_cost = costs.stop_cost(model.episode, customer, 0.0)
    parcel.least_cost += model.episode.addresses[customer].out_chance * parcel.miss_cost
    parcel.least_door_cost = parcel.least_cost
    if parcel.n_lockers:
        parcel.least_cost = min(parcel.least_cost, parcel.walk_costs[0])


@kernel
def expect_order(model: DispatchModel, customer: int, time: float) -> None:
    """Plan an order that has yet to come."""
    ready, due = demand.time_window(model.episode, customer, time)
    _plan_parcel(model, customer, time, ready, due)


@kernel
def expect_orders(model: DispatchModel, day: CustomerDay, until: float) -> None:
    """Plan a day's orders up to a time, in place of any that were expected before."""
    episode = model.episode
    for customer in range(1, len(model.parcels)):
        if episode.orders[customer].released == episode.addresses[customer].release == NEVER:
            model.parcels[customer].is_planned = False
    for place in range(len(day.times)):
        if day.times[place] == NEVER or day.times[place] > until:
            break
        if episode.orders[day.customers[place]].released == NEVER:
            expect_order(model, day.customers[place], day.times[place])


@kernel
def assume_loaded(model: DispatchModel, number: int, customers: Array, may_add: bool) -> None:
    """Plan as if an empty vehicle at the depot left now with these parcels from the shelf.

    If it ``may_add`` others and is given none, it has to take at least one.
    """
    origin, episode = model.origins[number], model.episode
    origin.row, origin.can_load, origin.load = len(episode.stops) + number, may_add, 0
    _fill_row(model, origin.row, DEPOT, model.travel_s[DEPOT], 0.0, episode.parameters.reload_s)
    if not len(customers):
        model.leg_cost[origin.row, DEPOT] = _PROHIBITIVE * (1 + model.leg_cost[origin.row, 1])
    for customer in range(1, len(model.parcels)):
        if model.parcels[customer].vehicle == number:
            model.parcels[customer].vehicle = ON_SHELF
    for customer in customers:
        model.parcels[customer].vehicle = number
        origin.load += model.parcels[customer].demand


@kernel
def start_from(model: DispatchModel, number: int, stop: int) -> None:
    """Plan as if a vehicle that is under way were free at a stop."""
    _fill_row(model, model.origins[number].row, stop, model.travel_s[stop], 0.0, 0.0)


@inline
def may_join(model: DispatchModel, number: int, customer: int, load: int) -> bool:
    """Whether a vehicle that has begun to load can add a parcel. It cannot wait for an order."""
    origin, parcel = model.origins[number], model.parcels[customer]
    fits = origin.load + load + parcel.demand <= model.episode.parameters.capacity
    return bool(origin.can_load and fits and parcel.release <= origin.time)


@inline
def home_cost(model: DispatchModel, customer: int, time: float) -> float:
    """The expected cost of finding a customer out."""
    chance = demand.chance_out(model.episode, customer, time)
    return float(chance * model.parcels[customer].miss_cost)
