"""How many orders are still to be expected, when, and where."""

from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import HOUR_S, INSTANT_S
from locker_gym.mdp.demand import share_ordered
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import NEVER
from locker_gym.mdp.state import State

USUAL_WAIT_S = 600
# Once this many orders are expected, one has very likely come, or as good as certainly.
_LIKELY_ONE, _CERTAINLY_ONE = 3, 15
_SAMPLED_PLACES = 300


class Forecast:
    """Of the random orders. Those with a fixed release are planned like known ones."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._counted = problem, (-1.0, -1)
        if model := problem.order_model:
            self._times, self._shares = model.source.times, model.source.expected
            self._places = model.orders.records[:: -(-len(model.orders) // _SAMPLED_PLACES)]
            self._chances = np.full(len(self._places), 1 / len(self._places))
        else:
            addresses, rates = problem.address_records, problem.parameters
            until = max(rates.until_s, problem.start)
            self._times = np.append(np.arange(problem.start, until, HOUR_S), until)
            self._shares = np.array([share_ordered(rates, problem.start, t) for t in self._times])
            self._places = problem.stop_records[: len(addresses)]
            self._chances = addresses["order_chance"] * (addresses["release"] == NEVER)
        self.mean_demand = (
            float(self._places["demand"][1:].mean()) if len(self._places) > 1 else 1.0
        )

    def _count(self, state: State) -> None:
        """Note the share of the day's orders that has come, and each place's rate for the rest.

        An order model's shares are numbers of orders, and its rates add up to 1.
        """
        if self._counted == (state.time, len(state.orders)):
            return
        self._counted, self._seen = (state.time, len(state.orders)), self._share(state.time)
        self._rates = self._chances
        if not self._problem.order_model:
            self._rates = (
                self._chances / (1 - self._chances * self._seen)
                if self._seen < 1
                else 0 * self._chances
            )
            self._rates[list(state.orders)] = 0
        self._rate = float(self._rates.sum())

    def _share(self, time: Any) -> Any:
        return np.interp(time + INSTANT_S, self._times, self._shares)

    def orders_until(self, state: State, time: Any) -> Any:
        """How many more are expected by a time, or by each of an array of them."""
        self._count(state)
        return self._rate * (self._share(time) - self._seen)

    def orders_near(self, state: State, stops: Array, metres: float) -> Array:
        """How many more are expected today within a straight line of each of some STOP records."""
        self._count(state)
        east, north = (stops[axis][:, None] - self._places[axis] for axis in "xy")
        return np.asarray(
            (east**2 + north**2 <= metres**2) @ self._rates * (self._shares[-1] - self._seen)
        )

    def time_of(self, state: State, orders: float) -> float:
        """When so many more orders are expected to have come; infinite if they are not."""
        self._count(state)
        share = self._seen + orders / self._rate if self._rate else np.inf
        return float(np.interp(share, self._shares, self._times, right=np.inf))

    def wait_s(self, state: State) -> float:
        """The wait that a van at the depot should plan for; 0 if no order can come.

        A shorter ``wait_min`` than usual only gives more chances to decide, so it is ignored.
        """
        problem = self._problem
        if not self.orders_until(state, problem.closes):
            return 0.0
        ends = min(self.time_of(state, _LIKELY_ONE), problem.closes)
        return min(max(problem.parameters.wait_s, USUAL_WAIT_S), ends - state.time)

    def longest_wait_s(self, state: State) -> float:
        """How long a wait can last. The next order ends it."""
        ends = min(self.time_of(state, _CERTAINLY_ONE), self._problem.closes)
        return max(min(self._problem.parameters.wait_s, ends - state.time), 0.0)
