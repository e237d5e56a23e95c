"""What the same-day planning agents share: all but the choice of when to leave, and with what."""

from abc import abstractmethod

from locker_gym.agents.base import Agent
from locker_gym.arrays import Array
from locker_gym.envs.observation import travel_seconds
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.planning.dispatcher import Dispatcher, Trip


class DispatchingAgent(Agent):
    """Loads the trips that ``choose_trips`` picks, and lets the planner drive."""

    plays_papers_problem = False
    effort: float = 10  # as in Dispatcher
    most_effort: float = 600
    n_plans = 2

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        key = int(self.rng.integers(2**63))
        self.dispatcher = Dispatcher(problem, key, self.effort, self.most_effort, self.n_plans)
        self._loading: list[int] = []
        self._trips: list[Trip] = []
        self._chosen_at = -1.0

    @abstractmethod
    def choose_trips(self, observation: dict[str, Array], state: State) -> list[Trip]:
        """The trips that leave now, for a van that is empty at the depot; none to wait."""

    def act(self, observation: dict[str, Array], state: State) -> int:
        legal, is_empty = state.legal_actions, not state.van.parcels
        if self._loading and (self._loading[-1] not in state.remaining or state.stop != DEPOT):
            self._loading = []  # another agent has taken a turn
        if not self._loading and len(legal) > 1 and state.stop == DEPOT and is_empty:
            self._loading = self._next_load(observation, state)
        if self._loading:
            action = self._loading.pop()
        elif is_empty or len(legal) == 1:
            action = legal[0] if len(legal) == 1 else DEPOT
        else:
            action = self.dispatcher.next_stop(state, travel_seconds(observation, self.problem))
        return action if action in legal else self.lookahead.nearest(state)

    def _next_load(self, observation: dict[str, Array], state: State) -> list[int]:
        is_current = self._chosen_at == state.time
        if not (is_current and self._trips and set(self._trips[0].parcels) <= set(state.remaining)):
            self._trips, self._chosen_at = self.choose_trips(observation, state), state.time
        if not self._trips:
            return []
        self.dispatcher.send(state.vehicle, self._trips[0])
        return self._trips.pop(0).parcels
