"""The travel times and costs that plans are made with, by road node and not by stop."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.limits import check_memory
from locker_gym.mdp.costs import driving_cost
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.planning.routing import LEG
from locker_gym.roads.travel import Pathfinder

# Later legs are priced at the mean speeds of some time ahead, which is renewed this often.
_RENEWAL_S, _SAME_DAY_AHEAD_S = 1800, 2700
# Where road states correlate this much, later legs are priced mostly at the present ones.
_LASTING, _PRESENT_WEIGHT = 0.8, 0.85


class Places:
    """A table of legs that takes in new nodes as they are needed.

    Attributes:
        place_of: (nodes,) each node's row of ``legs``, or -1.
        legs: as in ``RoutingProblem``.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._pathfinder = problem, Pathfinder(problem.network, problem.routing)
        traffic = problem.traffic
        self.is_fixed = traffic.is_constant
        self._is_random = not self.is_fixed and bool(traffic.random_roads.any())
        self._lasts = (
            self._is_random and traffic.correlation[traffic.random_roads].min() >= _LASTING
        )
        self.place_of = np.full(problem.network.n_nodes, -1, np.int32)
        self.legs, self._nodes = np.zeros((1, 1), LEG), np.empty(0, np.int32)
        self._priced_for: object = None
        self.add(problem.stops.node)

    def add(self, nodes: Array) -> None:
        if len(new := nodes[self.place_of[nodes] < 0]):
            self._nodes = np.concatenate([self._nodes, np.unique(new)])
            self.place_of[self._nodes] = np.arange(len(self._nodes))
            self._priced_for = None

    def update(self, state: State, travel_s: Array | None) -> None:
        """``travel_s`` may give the present times from the deciding van to each stop."""
        problem, traffic = self._problem, self._problem.traffic
        ahead = 0.0 if self.is_fixed else self._time_ahead(state)
        wanted = state.time if self._lasts else traffic.row(ahead)
        if wanted != self._priced_for:
            speeds = traffic.speeds(ahead)
            if self._lasts:
                present = traffic.speeds(state.time, state.traffic)
                speeds = 1 / (_PRESENT_WEIGHT / present + (1 - _PRESENT_WEIGHT) / speeds)
            self._price(speeds)
            self._priced_for = wanted
        legs, own = self.legs, self.place_of[state.node]
        legs[-1], legs[:, -1] = legs[own], legs[:, own]
        if self._is_random and state.stop:
            if travel_s is None:
                speeds = traffic.speeds(state.time, state.traffic)
                travel_s = self._pathfinder.table([state.node], problem.stops.node, speeds).seconds[
                    0
                ]
            places = self.place_of[problem.stops.node]
            change = travel_s - legs["out_s"][-1, places]
            costs = legs["out_cost"][-1, places] + driving_cost(problem.parameters, change, 0.0)
            legs["out_s"][-1, places] = legs["in_s"][places, -1] = travel_s
            legs["out_cost"][-1, places] = legs["in_cost"][places, -1] = costs

    def _time_ahead(self, state: State) -> float:
        problem = self._problem
        if problem.orders:
            return (state.time // _RENEWAL_S + 0.5) * _RENEWAL_S + _SAME_DAY_AHEAD_S
        work_s = len(state.remaining) * (problem.parameters.home_s + problem.units.seconds)
        middle = state.time + work_s / problem.fleet.vehicles / 3
        return (middle // (_RENEWAL_S / 2) + 0.5) * _RENEWAL_S / 2

    def _price(self, speeds: Array) -> None:
        problem, size = self._problem, len(self._nodes) + 1
        check_memory(f"A table of {size:,} places", LEG.itemsize * size**2, "Use a smaller map.")
        by_distance = problem.costs.per_km > 0
        table = self._pathfinder.table(self._nodes, self._nodes, speeds, metres=by_distance)
        cost = driving_cost(problem.parameters, table.seconds, table.metres if by_distance else 0)
        if len(self.legs) != size:
            self.legs = np.zeros((size, size), LEG)
        legs = self.legs[:-1, :-1]
        legs["out_s"], legs["in_s"] = table.seconds, table.seconds.T
        legs["out_cost"], legs["in_cost"] = cost, cost.T
