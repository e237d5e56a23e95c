"""The rules on real roads: a transition from one decision to the next."""

from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import rules
from locker_gym.mdp.records import Episode
from locker_gym.roads import paths
from locker_gym.roads.driving import Progress, drive
from locker_gym.roads.dynamics import Days, Roads
from locker_gym.roads.router import Router
from locker_gym.roads.workspace import OUT, Search


class Leg(NamedTuple):
    """A path that a search has found."""

    length: int  # how many roads
    metres: float


@inline
def deciding_node(episode: Episode) -> int:
    node: int = episode.stops[episode.vehicles[episode.tally.vehicle].stop].node
    return node


@inline
def fill_nearness(router: Router, search: Search, lane: int, stops: Array, nearness: Array) -> None:
    """Write how near each stop is to the lane's source, as Nearest Neighbour measures it."""
    for stop in range(len(stops)):
        nearness[stop] = paths.least_weight(router, search, lane, OUT, stops[stop].node)


@inline
def find_leg(
    roads: Roads, router: Router, search: Search, lane: int, node: int, path: Array
) -> Leg:
    """Write the path from the lane's source to a node."""
    length = paths.trace(router, search, lane, OUT, node, path)
    metres = paths.total(roads.length_m, path, 0, length)
    return Leg(length, metres)


@inline
def start_leg(episode: Episode, leg: Leg, expected_s: float) -> None:
    """Put the deciding vehicle, which has claimed its stop, at the start of its path."""
    vehicle = episode.vehicles[episode.tally.vehicle]
    rules.set_out(episode, leg.metres, expected_s)
    vehicle.path_length, vehicle.place = leg.length, 0
    vehicle.road_metres, vehicle.seen = 0.0, vehicle.departure


@inline
def _drive_on(
    roads: Roads, days: Days, day: int, vehicle: Any, path: Array, until: float, left: Any
) -> Progress:
    start = Progress(vehicle.place + 0, vehicle.road_metres, vehicle.seen)
    return drive(roads, days, day, path[: vehicle.path_length], start, until, left)


@inline
def finish_leg(
    roads: Roads, days: Days, day: int, episode: Episode, number: int, path: Array, left: Any
) -> None:
    """Work out when a vehicle, from where it was last seen, arrives on this day.

    ``left`` is None, or gets the time at which it leaves each road.
    """
    end = _drive_on(roads, days, day, episode.vehicles[number], path, np.inf, left)
    rules.arrives(episode, number, end.time)


@kernel
def finish_legs(roads: Roads, days: Days, day: int, episode: Episode, fleet_paths: Array) -> None:
    for number in range(len(episode.vehicles)):
        if episode.vehicles[number].driving:
            finish_leg(roads, days, day, episode, number, fleet_paths[number], None)


@inline
def track(
    roads: Roads, days: Days, day: int, vehicle: Any, path: Array, left: Array, time: float
) -> None:
    """Bring a driving vehicle's progress up to ``time``, before the day moves on to it."""
    while vehicle.place < vehicle.path_length and left[vehicle.place] <= time:
        vehicle.road_metres, vehicle.seen = 0.0, left[vehicle.place]
        vehicle.place += 1
    now = _drive_on(roads, days, day, vehicle, path, time, None)
    vehicle.place, vehicle.road_metres, vehicle.seen = now.place, now.metres, now.time


@inline
def expected_arrival(
    roads: Roads, seconds: Array, episode: Episode, number: int, path: Array
) -> float:
    """A vehicle's arrival as far as it can be known, given the roads' present ``seconds``."""
    vehicle = episode.vehicles[number]
    if not vehicle.driving:
        return float(vehicle.arrival)
    ahead = paths.total(seconds, path, vehicle.place, vehicle.path_length)
    if vehicle.road_metres > 0:
        road = path[vehicle.place]
        ahead -= seconds[road] * vehicle.road_metres / roads.length_m[road]
    return rules.on_tick(episode.terms, vehicle.seen + ahead)
