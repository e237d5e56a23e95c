"""The planner for one problem, for callers in Python."""

import numpy as np

from locker_gym.agents.ruin_recreate.model import (
    TRIP,
    UNPLANNED,
    PlanningModel,
    TripPlan,
    new_plans,
    plan_at,
    travel_rows,
    trip_count,
)
from locker_gym.agents.ruin_recreate.moves import Scratch, new_scratch
from locker_gym.agents.ruin_recreate.search import SPARE_ROWS, Effort, appraise
from locker_gym.arrays import Array
from locker_gym.envs.observation import check_size_of
from locker_gym.errors import InputError
from locker_gym.jit import entry
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT, Episodes
from locker_gym.mdp.snapshots import opening, write_state
from locker_gym.mdp.state import State

ActionLists = list[list[int]]  # for each vehicle, its actions from now on


class Planner:
    """Takes routes in, and gives better ones back."""

    def __init__(self, problem: Problem, key: int) -> None:
        self._problem = problem
        self._episodes = opening(problem)
        self._paths = np.zeros((problem.fleet.vehicles, 2 * problem.network.n_nodes), np.int32)
        shape = trip_count(problem), problem.n_stops
        self._plan = new_plans(1, *shape)
        self._spare_plans = new_plans(problem.n_stops + SPARE_ROWS, *shape)
        self._scratch, self._trips = new_scratch(*shape), np.zeros(shape[0], TRIP)
        self._scratch.random[0] = key

    def look(self, observation: dict[str, Array], state: State) -> None:
        """Plan from this state from now on. The observation has to hold ``stop_times``."""
        check_size_of(observation, self._problem)
        write_state(self._problem, state, self._episodes, 0, self._paths)
        self._state = state
        self._travel = travel_rows(observation, self._problem.units.seconds)
        if not np.isfinite(self._travel).all():
            raise InputError("The observation holds a travel time that is not finite.")

    def openings(
        self, routes: ActionLists, effort: Effort, favour: Array
    ) -> list[tuple[float, ActionLists]]:
        """For each shortlisted first action, the planner's cost and its routes; cheapest first."""
        self._take_in(routes)
        units, left = self._problem.units, favour.astype(float)
        costs = np.empty(len(favour))
        view = self._episodes, self._travel, self._trips, units.seconds / units.cost
        _appraise(*view, self._plan, self._spare_plans, self._scratch, effort, left, costs)
        shortlist = np.flatnonzero(np.isneginf(left)).tolist()
        return sorted((float(costs[action]), self._routes(action)) for action in shortlist)

    def _take_in(self, routes: ActionLists) -> None:
        planned, lengths, owner = (part[0] for part in self._plan[:3])
        lengths[:], owner[:] = 0, UNPLANNED
        further = iter(range(len(routes), len(lengths)))
        for vehicle, actions in enumerate(routes):
            trip: int | None = vehicle
            for action, before in zip(actions, [None, *actions], strict=False):
                if action != DEPOT and before == DEPOT:
                    trip = next(further, None)
                if action != DEPOT and trip is not None and owner[action] == UNPLANNED:
                    planned[trip, lengths[trip]], owner[action] = action, action
                    lengths[trip] += 1

    def _routes(self, row: int) -> ActionLists:
        """Each vehicle's own trip, and then further trips for whichever has the least to do."""
        lengths, fleet = self._spare_plans.lengths[row].tolist(), self._state.fleet
        trips = [
            self._spare_plans.routes[row, trip, :size].tolist() for trip, size in enumerate(lengths)
        ]
        routes = [[*trip, DEPOT] for trip in trips[: len(fleet)]]
        working = [number for number, vehicle in enumerate(fleet) if not vehicle.retired]
        # For a vehicle that stays at the depot, action 0 is to retire.
        staying = [
            number for number in working if fleet[number].target == DEPOT and not trips[number]
        ]
        for trip in filter(None, trips[len(fleet) :]):
            free = [
                number
                for number in working
                if number not in staying or number != self._state.vehicle
            ]
            number = min(free or working, key=lambda number: len(routes[number]))
            if number in staying:
                staying.remove(number)
                routes[number] = []
            routes[number] += [*trip, DEPOT]
        return [
            route if number in staying else [*route, DEPOT] for number, route in enumerate(routes)
        ]


@entry
def _appraise(
    episodes: Episodes,
    travel: Array,
    trips: Array,
    seconds_per_cost: float,
    plans: TripPlan,
    spare_plans: TripPlan,
    scratch: Scratch,
    effort: Effort,
    favour: Array,
    costs: Array,
) -> None:
    model = PlanningModel(episodes[0], travel, trips, seconds_per_cost)
    appraise(model, plan_at(plans, 0), spare_plans, scratch, effort, favour, costs)
