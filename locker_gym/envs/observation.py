"""What an agent observes. Times, lengths and costs are in ``Units``, the scenario's typical leg."""

from collections.abc import Container
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import rules
from locker_gym.mdp.problem import Problem, Units
from locker_gym.mdp.records import DEPOT, Episode
from locker_gym.mdp.state import State
from locker_gym.roads import paths
from locker_gym.roads.router import Router
from locker_gym.roads.workspace import BACK, OUT, Search

CLIP = 64.0  # far beyond any ordinary value; it only keeps the space finite

# Each feature's bounds, in the order in which the kernel writes them.
STOP_FEATURES = {
    "open": (0, 1),
    "is_locker": (0, 1),
    "travel_time": (0, CLIP),
    "depot_time": (0, CLIP),
    "parcels": (0, 1),
    "customers": (0, CLIP),
    "stop_cost": (0, CLIP),
    "x": (-CLIP, CLIP),
    "y": (-CLIP, CLIP),
    "walk_radius": (-1, CLIP),
}
VEHICLE_FEATURES = {
    "vehicle_working": (0, 1),
    "vehicle_load": (0, 1),
    "vehicle_wait": (0, CLIP),
    "vehicle_stop": (0, 1),
    "vehicle_reload": (0, 1),
}
CLOCK = ("time_of_day", "shift_left", "customers_left", "loads_left")
RATES = ("home_time", "locker_time", "reload_time", "time_cost", "overtime_cost", "walk_cost")
CUSTOMERS_PER_UNIT = 4  # of the feature "customers", so that a busy locker is near 1
LEGS_PER_UNIT = 16  # of "shift_left"
_DAY_S = 24 * 3600

(OPEN, IS_LOCKER, TRAVEL, TO_DEPOT, PARCELS, CUSTOMERS, COST, X, Y, RADIUS) = range(10)
WORKING, LOAD, WAIT, AT_STOP, RELOAD = range(5)


class Layout:
    """Where each key lies in one row of float32 features."""

    def __init__(self, n_stops: int, n_vehicles: int) -> None:
        fields = [(name, n_stops, bounds) for name, bounds in STOP_FEATURES.items()]
        fields += [(name, n_vehicles, bounds) for name, bounds in VEHICLE_FEATURES.items()]
        fields += [("clock", len(CLOCK), (-CLIP, CLIP)), ("rates", len(RATES), (0, CLIP))]
        ends = np.cumsum([size for _, size, _ in fields]).tolist()
        self.width: int = ends[-1]
        self._names = [name for name, _, _ in fields]
        self._cut = itemgetter(*map(slice, [0, *ends], ends))
        self._n_stops, self._fields = n_stops, fields

    def keys(self, features: Array) -> dict[str, Array]:
        """Views of (width, ...) features, by name."""
        return dict(zip(self._names, self._cut(features), strict=True))

    def space(self, traffic_roads: int, stop_times: bool) -> spaces.Dict:
        """The observation space; ``traffic_roads`` is 0 unless road states are asked for."""
        fields = list(self._fields)
        if traffic_roads:
            fields.append(("traffic", traffic_roads, (0, 1)))
        if stop_times:
            fields.append(("stop_times", self._n_stops**2, (0, CLIP)))
        keys: dict[str, spaces.Space[Array]] = {
            name: spaces.Box(low, high, (size,), np.float32) for name, size, (low, high) in fields
        }
        return spaces.Dict({"action_mask": spaces.MultiBinary(self._n_stops), **keys})


def scaled_traffic(states: Array, levels: int) -> Array:
    """The key ``traffic``, from road states."""
    return np.asarray(states / np.float32(max(levels - 1, 1)), np.float32)


def scaled_stop_times(seconds: Array, units: Units) -> Array:
    """The key ``stop_times``, from (..., stops, stops) seconds."""
    scaled = np.minimum(seconds / np.float32(units.seconds), np.float32(CLIP))
    return np.asarray(scaled.reshape(*seconds.shape[:-2], -1))


def with_keys(
    observation: dict[str, Array], keys: Container[str], problem: Problem, state: State
) -> dict[str, Array]:
    """The observation with those of ``keys`` added that an environment gives only on request."""
    extra = {}
    if "traffic" in keys and "traffic" not in observation:
        extra["traffic"] = scaled_traffic(state.traffic, problem.traffic.levels)
    if "stop_times" in keys and "stop_times" not in observation:
        seconds = problem.travel_table(state.time).seconds
        extra["stop_times"] = scaled_stop_times(seconds, problem.units)
    return observation | extra


class View(NamedTuple):
    """One episode's observation."""

    features: Array  # (width,) laid out by Layout
    mask: Array  # (stops,)
    arrivals: Array  # (vehicles,) the arrival times as they are known or estimated
    travel_s: Array  # (stops,) the expected seconds from the deciding vehicle


@inline
def _clipped(value: float) -> float:
    return min(max(value, -CLIP), CLIP)


@inline
def observe_travel(
    router: Router,
    search: Search,
    lane: int,
    episode: Episode,
    units: Units,
    view: View,
    path: Array,
) -> None:
    """Write what needs the lane's search. An ended episode has no travel times."""
    count, scale = len(episode.stops), 1 / units.seconds
    for stop in range(count):
        there = home = 0.0
        if episode.tally.working:
            node = episode.stops[stop].node + 0
            there = paths.path_seconds(router, search, lane, OUT, node, path)
            home = paths.path_seconds(router, search, lane, BACK, node, path)
        view.travel_s[stop] = there
        view.features[TRAVEL * count + stop] = min(there * scale, CLIP)
        view.features[TO_DEPOT * count + stop] = min(home * scale, CLIP)


@kernel
def observe_places(episode: Episode, units: Units, out: Array) -> None:
    """Write the features that stay the same all day."""
    terms, stops, count = episode.terms, episode.stops, len(episode.stops)
    for stop in range(count):
        is_locker = stop > terms.n_customers
        never_walks = stop == DEPOT or stops[stop].home_only
        radius = stops[stop].radius_m / units.metres if is_locker else -1.0 * never_walks
        out[IS_LOCKER * count + stop] = is_locker
        out[X * count + stop] = _clipped((stops[stop].x - stops[DEPOT].x) / units.metres)
        out[Y * count + stop] = _clipped((stops[stop].y - stops[DEPOT].y) / units.metres)
        out[RADIUS * count + stop] = _clipped(radius)
    rates = (
        terms.home_s / units.seconds,
        terms.locker_s / units.seconds,
        terms.reload_s / units.seconds,
        terms.per_second * units.seconds / units.cost,
        terms.overtime_per_second * units.seconds / units.cost,
        terms.walk_per_metre * units.metres / units.cost,
    )
    for place in range(len(rates)):
        out[len(out) - len(rates) + place] = _clipped(rates[place])


@kernel
def observe_progress(episode: Episode, units: Units, view: View) -> None:
    """Write the mask, and the features that change with each action but need no search."""
    terms, tally, stops, out = episode.terms, episode.tally, episode.stops, view.features
    count, parcels_left = len(stops), 0
    per_parcel, per_cost = 1 / terms.capacity, 1 / units.cost
    for stop in range(count):
        is_open = rules.is_open(episode, stop)
        customers, parcels, cost = 0, 0, 0.0
        if is_open:
            cost = terms.per_second * rules.service_s(terms, stop)
            if stop > terms.n_customers:
                customers, parcels, metres = rules.intake(episode, stop, False)
                cost += stops[stop].fee + terms.walk_per_metre * metres
            else:
                customers, parcels = 1, stops[stop].demand + 0
                parcels_left += parcels
        # An ended episode still offers action 0, so that masked sampling never fails.
        view.mask[stop] = rules.is_legal(episode, stop) if tally.working else stop == DEPOT
        out[OPEN * count + stop] = is_open
        out[PARCELS * count + stop] = parcels * per_parcel
        out[CUSTOMERS * count + stop] = min(customers / CUSTOMERS_PER_UNIT, CLIP)
        out[COST * count + stop] = min(cost * per_cost, CLIP)

    fleet, size = out[(RADIUS + 1) * count :], len(episode.vehicles)
    for place in range(size):
        number = (tally.vehicle + place) % size
        vehicle = episode.vehicles[number]
        wait_s = max(view.arrivals[number] + vehicle.service_s - tally.time, 0.0)
        fleet[WORKING * size + place] = not vehicle.retired
        fleet[LOAD * size + place] = vehicle.load * per_parcel
        fleet[WAIT * size + place] = _clipped(wait_s / units.seconds)
        fleet[AT_STOP * size + place] = vehicle.stop / count
        fleet[RELOAD * size + place] = vehicle.reload_due

    clock = fleet[(RELOAD + 1) * size :]
    shift_left_s = tally.start + terms.shift_s - tally.time
    clock[0] = _clipped(tally.time / _DAY_S)
    clock[1] = _clipped(shift_left_s / units.seconds / LEGS_PER_UNIT)
    clock[2] = tally.customers_left / terms.n_customers
    clock[3] = _clipped(parcels_left * per_parcel)
