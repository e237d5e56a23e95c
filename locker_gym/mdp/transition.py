"""The rules on real roads: a transition from one decision to the next."""

from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import rules
from locker_gym.mdp.records import Episode
from locker_gym.roads import paths
from locker_gym.roads.dynamics import Days, Progress, Roads, drive
from locker_gym.roads.router import Router
from locker_gym.roads.workspace import OUT, Search


class Leg(NamedTuple):
    """A path that a search has found."""

    length: int  # how many roads
    metres: float
    expected_s: float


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
    return Leg(length, metres, paths.total(search.seconds[lane], path, 0, length))


@inline
def take_leg(roads: Roads, days: Days, day: int, episode: Episode, leg: Leg, path: Array) -> None:
    """Send the deciding vehicle, which has claimed its stop, along a path."""
    vehicle = episode.vehicles[episode.tally.vehicle]
    rules.set_out(episode, leg.metres, leg.expected_s)
    vehicle.path_length, vehicle.place = leg.length, 0
    vehicle.road_metres, vehicle.seen = 0.0, vehicle.departure
    finish_leg(roads, days, day, episode, episode.tally.vehicle + 0, path)


@inline
def _drive_on(
    roads: Roads, days: Days, day: int, vehicle: Any, path: Array, until: float
) -> Progress:
    start = Progress(vehicle.place + 0, vehicle.road_metres, vehicle.seen)
    return drive(roads, days, day, path[: vehicle.path_length], start, until)


@inline
def finish_leg(
    roads: Roads, days: Days, day: int, episode: Episode, number: int, path: Array
) -> None:
    """Work out when a vehicle, from where it was last seen, arrives on this day."""
    end = _drive_on(roads, days, day, episode.vehicles[number], path, np.inf)
    rules.arrives(episode, number, end.time)


@kernel
def finish_legs(roads: Roads, days: Days, day: int, episode: Episode, fleet_paths: Array) -> None:
    for number in range(len(episode.vehicles)):
        if episode.vehicles[number].driving:
            finish_leg(roads, days, day, episode, number, fleet_paths[number])


@kernel
def track_fleet(roads: Roads, days: Days, day: int, episode: Episode, fleet_paths: Array) -> None:
    """Bring the vehicles' progress up to the episode's time, before the day moves on to it."""
    for number in range(len(episode.vehicles)):
        vehicle = episode.vehicles[number]
        if vehicle.driving:
            now = _drive_on(roads, days, day, vehicle, fleet_paths[number], episode.tally.time)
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
