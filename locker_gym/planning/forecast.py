"""How many orders are still to be expected, and when."""

import numpy as np

from locker_gym.clock import HOUR_S, INSTANT_S
from locker_gym.mdp.demand import share_ordered
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import NEVER
from locker_gym.mdp.state import State

USUAL_WAIT_S = 600
_SURELY_ONE = 3  # once this many orders are expected, one has very likely come


class Forecast:
    """Of the random orders. Those with a fixed release are planned like known ones."""

    def __init__(self, problem: Problem) -> None:
        self._problem, addresses = problem, problem.address_records
        self._chances = addresses["order_chance"] * (addresses["release"] == NEVER)
        if problem.order_model:
            source = problem.order_model.source
            self._times, self._shares = source.times, source.expected
        else:
            until, rates = max(problem.parameters.until_s, problem.start), problem.parameters
            self._times = np.append(np.arange(problem.start, until, HOUR_S), until)
            self._shares = np.array([share_ordered(rates, problem.start, t) for t in self._times])

    def _share(self, time: float) -> float:
        return float(np.interp(time + INSTANT_S, self._times, self._shares))

    def _per_share(self, state: State) -> float:
        """The orders to come, for each share of the day's. An order model's shares are orders."""
        if self._problem.order_model:
            return 1.0
        chances, seen = self._chances.copy(), self._share(state.time)
        chances[list(state.orders)] = 0
        return float((chances / (1 - chances * seen)).sum()) if seen < 1 else 0.0

    def orders_until(self, state: State, time: float) -> float:
        return self._per_share(state) * (self._share(time) - self._share(state.time))

    def time_of(self, state: State, orders: float) -> float:
        """When so many more orders are expected to have come; infinite if they are not."""
        rate = self._per_share(state)
        share = self._share(state.time) + orders / rate if rate else np.inf
        return float(np.interp(share, self._shares, self._times, right=np.inf))

    def wait_s(self, state: State) -> float:
        """The wait that a van at the depot should plan for; 0 if no order can come.

        A shorter ``wait_min`` than usual only gives more chances to decide, so it is ignored.
        """
        problem = self._problem
        if not self.orders_until(state, problem.closes):
            return 0.0
        ends = min(self.time_of(state, _SURELY_ONE), problem.closes)
        return min(max(problem.parameters.wait_s, USUAL_WAIT_S), ends - state.time)
