"""The travel times and costs that plans are made with, by road node and not by stop."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import entry
from locker_gym.jit.memory import copy
from locker_gym.limits import check_memory
from locker_gym.mdp.costs import driving_cost
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import EpisodeArrays
from locker_gym.mdp.state import State
from locker_gym.planning.search.routing import LEG
from locker_gym.roads.forecast import follows_present, forecast_kmh
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.roads.travel import Pathfinder, TravelTable

# Later legs are priced for one time ahead, which moves on this often, so that tables are reused.
_RENEWAL_S = 1800
# In same-day delivery, that time is about the middle of a trip that leaves now.
_SAME_DAY_AHEAD_S = 2700
# Up to this many nodes, one table of the whole map is cheaper than one for each day's orders.
_SMALL_MAP = 1200
_WANTED = -2  # in place_of: a node that is about to get a row


class Present(NamedTuple):
    """All of a state that the table depends on, but for its stops."""

    time: float
    traffic: Array
    n_remaining: int  # it counts only in the paper's problem


class TravelTimes:
    """A table of legs that takes in new nodes as they are needed.

    Attributes:
        place_of: (nodes,) each node's row of ``legs``, or -1.
        legs: as in ``RoutingProblem``.
        holds: (2,) in same-day delivery, the table needs no renewal from the first of these times
            until before the second.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, traffic = problem, problem.traffic
        self._is_small = problem.network.n_nodes <= _SMALL_MAP
        self.is_fixed = traffic.is_constant
        self._follows_present = follows_present(traffic)
        self.place_of = np.full(problem.network.n_nodes, -1, np.int32)
        self.legs, self._nodes = np.zeros((1, 1), LEG), np.empty(0, np.int64)
        self._rates = [float(driving_cost(problem.parameters, *one)) for one in ((1, 0), (0, 1))]
        self._priced_for: object = None
        self._ahead, self.holds = -1.0, np.zeros(2)

    def cover(self, present: Present, nodes: Array) -> bool:
        """Take in some nodes. Returns whether the table has changed.

        Places keep their rows, except when the table is renewed for a later time.
        """
        problem, time = self._problem, present.time
        ahead = 0.0 if self.is_fixed else self._time_ahead(present)
        if ahead != self._ahead:
            self._ahead, self._row = ahead, problem.traffic.row(ahead)
        if self._follows_present:
            wanted, self.holds[:] = time, (time, math.nextafter(time, np.inf))
        else:
            since = time // _RENEWAL_S * _RENEWAL_S
            wanted, self.holds[:] = (
                self._row,
                (since, np.inf if self.is_fixed else since + _RENEWAL_S),
            )
        if wanted != self._priced_for:
            self.place_of[self._nodes], self._nodes, new = -1, self._nodes[:0], nodes
        else:
            new = nodes[self.place_of[nodes] < 0]
        if not len(new):
            return False
        if self.is_fixed and self._is_small and problem.order_model:
            new = np.append(new, problem.order_model.extremes["node"])
            new = new[self.place_of[new] < 0]
        self.place_of[new] = _WANTED
        self._nodes = np.concatenate([self._nodes, (self.place_of == _WANTED).nonzero()[0]])
        self.place_of[self._nodes] = np.arange(len(self._nodes))
        self._price(*self._table(present, ahead))
        self._priced_for = wanted
        return True

    def present_seconds(self, state: State, nodes: Array, known: Array | None) -> Array:
        """From the deciding van to some nodes, as ``set_present_legs`` takes them."""
        traffic = self._problem.traffic
        if not traffic.is_random:
            return np.zeros(0, np.float32)
        if known is None:
            speeds = traffic.speeds(state.time, state.traffic), traffic.speeds(state.time)
            known = self._pathfinder.table([state.node], nodes, *speeds).seconds[0]
        return np.array(known, np.float32).reshape(len(nodes))

    @cached_property
    def _pathfinder(self) -> Pathfinder:
        return Pathfinder(self._problem.network, self._problem.routing)

    def _time_ahead(self, present: Present) -> float:
        problem = self._problem
        if problem.orders:
            return (present.time // _RENEWAL_S + 0.5) * _RENEWAL_S + _SAME_DAY_AHEAD_S
        work_s = present.n_remaining * (problem.parameters.home_s + problem.units.seconds)
        middle = present.time + work_s / problem.fleet.vehicles / 3
        return (middle // (_RENEWAL_S / 2) + 0.5) * _RENEWAL_S / 2

    def _table(self, present: Present, time: float) -> tuple[TravelTable, Array]:
        """A table that has all the places, and their rows in it."""
        problem, nodes = self._problem, self._nodes
        traffic, by_distance = problem.traffic, problem.costs.per_km > 0
        check_memory(
            f"A table of {len(nodes):,} places", 28 * len(nodes) ** 2, "Use a smaller map."
        )
        is_reused = self.is_fixed or not (self._follows_present or by_distance)
        if self._is_small and problem.orders and is_reused:
            return _whole_table(problem.network, traffic, problem.routing, time, by_distance), nodes
        speeds = forecast_kmh(problem.network, traffic, present.time, present.traffic, time)
        table = self._pathfinder.table(
            nodes, nodes, speeds, traffic.speeds(time), metres=by_distance
        )
        return table, np.arange(len(nodes))

    def _price(self, table: TravelTable, rows: Array) -> None:
        if len(self.legs) != len(rows) + 1:
            self.legs = np.zeros((len(rows) + 1,) * 2, LEG)
        _fill_legs(self.legs, table.seconds, table.metres, rows, *self._rates)


@entry
def _fill_legs(
    legs: Array, seconds: Array, metres: Array, rows: Array, per_second: float, per_metre: float
) -> None:
    """``metres`` is empty if they cost nothing."""
    for start in range(len(rows)):
        for end in range(len(rows)):
            out, back, time = legs[start, end], legs[end, start], seconds[rows[start], rows[end]]
            for_length = per_metre * metres[rows[start], rows[end]] if len(metres) else 0.0
            out.out_cost = back.in_cost = np.float32(per_second) * time + for_length
            out.out_s = back.in_s = time


@entry
def set_present_legs(legs: Array, place_of: Array, root: EpisodeArrays, seconds: Array) -> None:
    """Write the table's last place, which is the deciding van once it has left the depot.

    ``seconds`` are its present times to the stops, or empty if they are the table's own.
    """
    last, own = len(legs) - 1, place_of[root.stops[root.vehicles[root.tally.vehicle].target].node]
    copy(legs[last], legs[own])
    for place in range(len(legs)):
        copy(legs[place, last], legs[place, own])
    # Each step is in single precision, like the table.
    rate = np.float32(driving_cost(root.parameters, 1.0, 0.0))
    for stop in range(len(seconds)):
        place = place_of[root.stops[stop].node]
        usual, out, back = legs[own, place], legs[last, place], legs[place, last]
        out.out_cost = back.in_cost = usual.out_cost + rate * (seconds[stop] - usual.out_s)
        out.out_s = back.in_s = seconds[stop]


@lru_cache(maxsize=48)  # twelve hours of two traffic models, as a study has
def _whole_table(
    network: Network, traffic: TrafficModel, routing: str, time: float, metres: bool
) -> TravelTable:
    """A small map's, which serves every day that is played on it."""
    nodes = np.arange(network.n_nodes)
    return Pathfinder(network, routing).table(nodes, nodes, traffic.speeds(time), metres=metres)
