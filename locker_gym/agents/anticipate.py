"""Same-day dispatch by planning on sampled futures of orders."""

import numpy as np

from locker_gym.agents.dispatching import DispatchingAgent
from locker_gym.arrays import Array
from locker_gym.limits import checked_number
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.planning.dispatcher import Trip
from locker_gym.planning.futures import Futures

_JOINT_EFFORT, _FUTURE_EFFORT = 8, 10


class Anticipate(DispatchingAgent):
    """Plans the trips that leave now together with the later ones on sampled futures of orders.

    Where vans are scarce, one leaves once the futures cost less on average than if it left a little
    later. Where there are plenty, the joint plan alone says which trips leave.

    Args:
        samples: how many futures share the trips that leave. Up to half as many choose when.
        loads: how hard the search tries other loads for these trips.
    """

    def __init__(self, samples: int = 40, loads: int = 8) -> None:
        self.samples = checked_number("samples", samples, whole=True, least=1, most=1000)
        self.loads: int = checked_number("loads", loads, whole=True, least=1, most=1000)
        self.n_plans = 1 + self.samples

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self.futures = Futures(self.dispatcher, self.samples, self.rng)
        self._settled: tuple[int, float] | None = None

    def choose_trips(self, observation: dict[str, Array], state: State) -> list[Trip]:
        dispatcher, futures = self.dispatcher, self.futures
        wait_s = dispatcher.forecast.wait_s(state)
        if wait_s and self._settled == (len(state.orders), round(state.time + wait_s)):
            return []
        trips = dispatcher.plan(state)
        if not wait_s:
            return trips
        has_spare_vans = futures.has_spare_vans(trips)
        if not futures.is_time_near(state, trips, wait_s):
            return []
        if not has_spare_vans and self.should_wait(observation, state, wait_s):
            return []
        efforts = _JOINT_EFFORT * self.loads, _FUTURE_EFFORT
        routes = futures.plan_jointly(state, trips, wait_s, *efforts, one_van=not has_spare_vans)
        if has_spare_vans:
            self._settled = len(state.orders), round(state.time + wait_s)
        prices = np.zeros(self.problem.n_customers + 1)
        prices[routes["parcel"]] = np.inf
        return dispatcher.leave_now(prices, self.most_effort * has_spare_vans, routes)

    def should_wait(self, observation: dict[str, Array], state: State, wait_s: float) -> bool:
        return self.futures.is_waiting_cheaper(state, wait_s)
