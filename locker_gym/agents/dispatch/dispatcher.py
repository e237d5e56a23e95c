"""What the same-day planning agents share: all but the choice of when to leave, and with what."""

from locker_gym.agents.base import Agent
from locker_gym.agents.dispatch.planner import DispatchPlanner, Trip
from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S
from locker_gym.mdp.costs import lateness_cost
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State

MAIN, SPARE = 0, 1  # the numbers of the plan that vehicles follow, and of one for trials
_MOST_FIRST_EFFORT = 100  # times the usual one
_ROUNDING = 1e-6  # in typical legs


class Dispatcher(Agent):
    """Loads the trips that ``choose_load`` picks, and plans the way again at every stop."""

    effort: float = 20  # iterations of the search for each parcel, at an ordinary decision
    n_plans = 2
    plays_papers_problem = False

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self.planner = DispatchPlanner(problem, self.n_plans, int(self.rng.integers(2**63)))
        self._loading: list[int] = []
        self._has_plan = False

    def act(self, observation: dict[str, Array], state: State) -> int:
        legal, is_empty = state.legal_actions, not state.fleet[state.vehicle].parcels
        self._loading = [one for one in self._loading if one in legal and one in state.remaining]
        if not self._loading and len(legal) > 1:
            self.look(state)
            if state.stop == DEPOT and is_empty:
                self._loading = self.choose_load(observation, state)
            else:
                return self.next_stop(state)
        if self._loading:
            return self._loading.pop()
        return DEPOT if DEPOT in legal else self.lookahead.nearest(state)

    def next_stop(self, state: State) -> int:
        """For a vehicle that has all of its load."""
        self.planner.close_loading(state.vehicle)
        self.plan()
        stop = self.planner.next_stop(MAIN, state.vehicle)
        return stop if stop in state.legal_actions else self.lookahead.nearest(state)

    def choose_load(self, observation: dict[str, Array], state: State) -> list[int]:
        """The parcels that the deciding vehicle, empty at the depot, leaves with; none to wait."""
        self.plan()
        return self.send_most_urgent(state)

    def look(self, state: State) -> None:
        self.planner.look(state)

    def plan(self) -> float:
        """Improve the main plan. The day's first has no earlier one to start from."""
        times = 1 if self._has_plan else min(self.planner.n_parcels, _MOST_FIRST_EFFORT)
        self._has_plan = True
        return self.planner.improve(MAIN, self.effort * times)

    def ready_trips(self, plan: int = MAIN) -> list[Trip]:
        """The trips that could leave now, the most urgent first."""
        ready = [trip for trip in self.planner.next_trips(plan) if trip.is_ready]
        return sorted(ready, key=lambda trip: trip.slack_s)

    def send_most_urgent(self, state: State) -> list[int]:
        """The load of the main plan's most urgent trip, which the deciding vehicle takes over."""
        trips = self.ready_trips()
        if not trips:
            return []
        self.planner.exchange(MAIN, state.vehicle, trips[0].vehicle)
        return trips[0].customers

    def cost_of_waiting(self, plan: int, cost: float, seconds: float, effort: float) -> float:
        """What a wait adds to a plan that now costs ``cost``, once it is adapted to the wait."""
        if all(trip.slack_s >= seconds for trip in self.planner.next_trips(plan)):
            return 0.0
        with self.planner.delayed(self.planner.free_vehicles(), seconds):
            return max(self.planner.improve(SPARE, effort, start=plan) - cost, 0.0)

    def allowed_cost(self, margin_min: float, seconds: float) -> float:
        """What a wait may cost, if a whole one may add ``margin_min`` minutes of lateness."""
        parameters = self.problem.parameters
        late_s = 60 * margin_min * seconds / parameters.wait_s
        return float(lateness_cost(parameters, 0.0, late_s)) + _ROUNDING * self.problem.units.cost

    def longest_wait_s(self, state: State) -> float:
        """How long a wait would last at most; 0 if no order that is still unknown can come."""
        addresses = self.problem.address_records
        may_come = (addresses["latest"] > state.time + INSTANT_S) & (
            addresses["release"] == float("inf")
        )
        may_come[list(state.orders)] = False
        left_s = self.problem.closes - state.time
        return min(self.problem.parameters.wait_s, left_s) if may_come.any() else 0.0
