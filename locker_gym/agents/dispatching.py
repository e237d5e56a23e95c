"""What the same-day planning agents share: all but the choice of when to leave, and with what."""

from abc import abstractmethod

from locker_gym.agents.base import Agent
from locker_gym.arrays import Array
from locker_gym.envs.observation import travel_seconds
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.planning import efforts
from locker_gym.planning.dispatch.dispatcher import Dispatcher, Trip
from locker_gym.planning.dispatch.driver import Driver


class DispatchingAgent(Agent):
    """Loads the trips that ``choose_trips`` picks, and lets the planner drive."""

    plays_papers_problem = False
    iterations = efforts.ANTICIPATE
    n_plans = 2  # one for the known orders, and the rest for a van's own trip or for futures
    as_released = False  # as for Planner
    others_wait = False  # whether a choice of trips speaks for all the free vans

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        key = int(self.rng.integers(2**63))
        self.dispatcher = Dispatcher(problem, key, self.iterations, self.n_plans, self.as_released)
        self._driver = Driver(self.dispatcher)

    @abstractmethod
    def choose_trips(self, observation: dict[str, Array], state: State) -> list[Trip]:
        """The trips that leave now, for a van that is empty at the depot; none to wait."""

    def act(self, observation: dict[str, Array], state: State) -> int:
        if self._driver.needs_trips(state):
            trips = self.choose_trips(observation, state)
            self._driver.follow(trips, others_wait=self.others_wait)
        action = self._driver.next_action(state, lambda: travel_seconds(observation, self.problem))
        return action if action in state.legal_actions else self.lookahead.nearest(state)
