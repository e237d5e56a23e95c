"""The rules and costs of the MDP. This is their only copy.

They know nothing of roads. One transition is ``claim`` a stop, ``set_out`` on the leg to it,
``arrives`` at the time that the traffic allows, and ``next_decision``.
"""

import math
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S
from locker_gym.jit import inline, kernel
from locker_gym.mdp.records import (
    CLOSED,
    DEPOT,
    DRIVING,
    LOCKER,
    OPEN,
    OVERTIME,
    PENALTY,
    SERVICE,
    WALKING,
    Episode,
    Terms,
)


@inline
def walk_m(stops: Array, customer: int, locker: int) -> float:
    east, north = stops[customer].x - stops[locker].x, stops[customer].y - stops[locker].y
    return math.sqrt(east * east + north * north)


@kernel
def find_walkers(episode: Episode) -> None:
    """List who may walk to each locker: nearest first, and lowest number on a tie."""
    stops, customers = episode.stops, episode.terms.n_customers
    for locker in range(customers + 1, len(stops)):
        walkers, count = episode.walkers[locker - customers - 1], 0
        for customer in range(1, customers + 1):
            metres = walk_m(stops, customer, locker)
            if metres > stops[locker].radius_m or stops[customer].home_only:
                continue
            place = count
            while place and walk_m(stops, walkers[place - 1], locker) > metres:
                walkers[place] = walkers[place - 1]
                place -= 1
            walkers[place] = customer
            count += 1
        stops[locker].walkers = count


@kernel
def begin(episode: Episode, start: float) -> None:
    """All vehicles stand loaded at the depot, and the first one decides."""
    find_walkers(episode)
    tally = episode.tally
    tally.time = tally.start = start
    tally.metres = 0.0
    tally.vehicle = tally.lockers_used = 0
    tally.customers_left = episode.terms.n_customers
    tally.working = len(episode.vehicles)
    for part in range(len(tally.costs)):
        tally.costs[part] = 0.0
    for stop in range(len(episode.stops)):
        episode.served_by[stop] = OPEN if episode.stops[stop].usable else CLOSED
    for number in range(len(episode.vehicles)):
        vehicle = episode.vehicles[number]
        vehicle.decided = vehicle.departure = vehicle.planned = start
        vehicle.arrival = vehicle.seen = start
        vehicle.service_s = vehicle.metres = vehicle.road_metres = 0.0
        vehicle.place = vehicle.path_length = 0
        vehicle.stop, vehicle.load = DEPOT, episode.terms.capacity
        vehicle.driving = vehicle.reload_due = vehicle.retired = False


@inline
def is_open(episode: Episode, stop: int) -> bool:
    """Whether a customer is still to be claimed, or a locker can still be used."""
    return bool(episode.served_by[stop] == OPEN)


@inline
def intake(episode: Episode, stop: int, take: bool) -> tuple[int, int, float]:
    """The customers, parcels and metres of walking that an open stop would take off the list now.

    With ``take`` it does take them.
    """
    stops, load = episode.stops, episode.vehicles[episode.tally.vehicle].load
    if stop <= episode.terms.n_customers:
        fits = stops[stop].demand <= load
        return (1, stops[stop].demand + 0, 0.0) if fits else (0, 0, 0.0)
    room = min(load, stops[stop].capacity)
    customers, parcels, metres = 0, 0, 0.0
    for place in range(stops[stop].walkers):
        customer = episode.walkers[stop - episode.terms.n_customers - 1, place]
        if is_open(episode, customer) and parcels + stops[customer].demand <= room:
            customers += 1
            parcels += stops[customer].demand
            metres += walk_m(stops, customer, stop)
            if take:
                episode.served_by[customer] = stop
    return customers, parcels, metres


@inline
def is_legal(episode: Episode, action: int) -> bool:
    if action == DEPOT:
        return bool(
            episode.vehicles[episode.tally.vehicle].stop != DEPOT or episode.tally.working > 1
        )
    return is_open(episode, action) and intake(episode, action, False)[0] > 0


@inline
def nearest_action(episode: Episode, nearness: Array) -> int:
    """The Nearest Neighbour rule: the nearest legal stop, lowest number on a tie, or else 0."""
    best, least = DEPOT, np.inf
    for stop in range(1, len(nearness)):
        if is_open(episode, stop) and nearness[stop] < least and is_legal(episode, stop):
            best, least = stop, nearness[stop]
    return best


@inline
def penalize(episode: Episode) -> None:
    episode.tally.costs[PENALTY] += episode.terms.penalty


@inline
def service_s(terms: Terms, stop: int) -> float:
    return 0.0 if stop == DEPOT else terms.home_s if stop <= terms.n_customers else terms.locker_s


@inline
def claim(episode: Episode, action: int) -> bool:
    """Apply a legal action, but for its leg. Returns whether there is one to drive."""
    terms, tally = episode.terms, episode.tally
    vehicle = episode.vehicles[tally.vehicle]
    if action == DEPOT and vehicle.stop == DEPOT:
        _retire(tally, vehicle)
        return False
    reload_s = terms.reload_s if vehicle.reload_due else 0.0
    vehicle.decided, vehicle.departure = tally.time, tally.time + reload_s
    vehicle.service_s = service_s(terms, action)
    tally.costs[SERVICE] += terms.per_second * (reload_s + vehicle.service_s)
    vehicle.stop, vehicle.reload_due = action, action == DEPOT
    if action == DEPOT:
        vehicle.load = terms.capacity
        return True
    customers, parcels, metres = intake(episode, action, True)
    episode.served_by[action] = action
    vehicle.load -= parcels
    tally.customers_left -= customers
    if action > terms.n_customers:
        tally.lockers_used += 1
        tally.costs[LOCKER] += episode.stops[action].fee
        tally.costs[WALKING] += terms.walk_per_metre * metres
    return True


@inline
def on_tick(terms: Terms, time: float) -> float:
    return math.ceil((time - INSTANT_S) / terms.tick_s) * terms.tick_s if terms.tick_s else time


@inline
def set_out(episode: Episode, metres: float, expected_s: float) -> None:
    """Start the deciding vehicle's leg, of this length and expected duration."""
    vehicle = episode.vehicles[episode.tally.vehicle]
    vehicle.driving, vehicle.metres = True, metres
    vehicle.planned = on_tick(episode.terms, vehicle.departure + expected_s)


@inline
def arrives(episode: Episode, number: int, time: float) -> None:
    """Fix when a vehicle's leg really ends."""
    episode.vehicles[number].arrival = on_tick(episode.terms, time)


@inline
def _leg_costs(episode: Episode, vehicle: Any, arrival: float) -> tuple[float, float]:
    """The driving and overtime of a leg. No vehicle waits, so its legs' overtimes add up."""
    terms = episode.terms
    driving = terms.per_second * (arrival - vehicle.departure) + terms.per_metre * vehicle.metres
    overtime_from = max(vehicle.decided, episode.tally.start + terms.shift_s)
    overtime_s = max(arrival + vehicle.service_s - overtime_from, 0.0)
    return driving, terms.overtime_per_second * overtime_s


@inline
def _retire(tally: Any, vehicle: Any) -> None:
    vehicle.retired = True
    tally.working -= 1


@inline
def next_decision(episode: Episode) -> None:
    """Move the clock on to the next vehicle that is free, and book the legs that have ended.

    Once no customer is left, the only action is 0, and vehicles that are home retire by
    themselves. The episode is over when none is working.
    """
    tally, vehicles = episode.tally, episode.vehicles
    while tally.working:
        soonest = np.inf
        for number in range(len(vehicles)):
            free = vehicles[number].arrival + vehicles[number].service_s
            if not vehicles[number].retired and free < soonest - INSTANT_S:
                tally.vehicle, soonest = number, free
        tally.time = max(tally.time, soonest)
        for number in range(len(vehicles)):
            vehicle = vehicles[number]
            ended = vehicle.arrival <= tally.time + INSTANT_S or number == tally.vehicle
            if vehicle.driving and ended:
                driving, overtime = _leg_costs(episode, vehicle, vehicle.arrival)
                tally.costs[DRIVING] += driving
                tally.costs[OVERTIME] += overtime
                tally.metres += vehicle.metres
                vehicle.driving = False
        if tally.customers_left or vehicles[tally.vehicle].stop != DEPOT:
            return
        _retire(tally, vehicles[tally.vehicle])


@inline
def cost_so_far(episode: Episode) -> float:
    """All that has been charged: real costs, and estimates for the legs still under way."""
    cost = 0.0
    for part in range(len(episode.tally.costs)):
        cost += episode.tally.costs[part]
    for number in range(len(episode.vehicles)):
        vehicle = episode.vehicles[number]
        if vehicle.driving:
            driving, overtime = _leg_costs(episode, vehicle, vehicle.planned)
            cost += driving + overtime
    return cost


@inline
def copy_progress(target: Episode, source: Episode) -> None:
    """Make ``target``, which has the same stops, the same as ``source``."""
    to, of = target.tally, source.tally
    to.time, to.start, to.metres, to.vehicle = of.time, of.start, of.metres, of.vehicle
    to.customers_left, to.working, to.lockers_used = of.customers_left, of.working, of.lockers_used
    for part in range(len(to.costs)):
        to.costs[part] = of.costs[part]
    for number in range(len(target.vehicles)):
        target.vehicles[number] = source.vehicles[number]
    for stop in range(len(target.served_by)):
        target.served_by[stop] = source.served_by[stop]
