"""How many orders are still to be expected, when, and where."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import HOUR_S, INSTANT_S
from locker_gym.jit import Struct
from locker_gym.mdp.demand import share_ordered
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import NEVER, NEW_ORDER
from locker_gym.mdp.state import State

USUAL_WAIT_S = 600  # the default wait_min, for which the rule of waiting was tuned
ANY_ORDER = 1e-3  # expected orders; so few are reached as soon as any can come
_LIKELY_ONE = 3  # expected orders, by which one has come with a chance of 95%
_CERTAINLY_ONE = 15  # expected orders, by which one has as good as certainly come
_SAMPLED_ADDRESSES = 300  # of an order model; enough to tell busy districts from quiet ones


class ExpectedOrders(Struct):
    """Between two times, an address expects its rate times the difference of their shares.

    An order model's shares are numbers of orders, and its rates add up to 1.
    """

    times: Array
    shares: Array  # (times,) of the day's orders that have come by then
    addresses: Array  # NEW_ORDER records, of which the position and the window count
    rates: Array  # (addresses,)
    mean_demand: float


class OrdersSoFar(NamedTuple):
    """All that a forecast reads of a state."""

    time: float
    orders: Array  # the customers' numbers


class Forecast:
    """Of the random orders. Those with a fixed release are planned like known ones.

    Attributes:
        arrays: the kernels' form, for the state that was last asked about.
        has_batches: whether they come only at a few fixed times, so that what is decided for the
            shelf holds until the next of those.
        wait_limit_s: how long vans wait if no order comes. A caller that keeps them waiting longer
            than ``wait_min``, whenever they are asked, raises it.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._counted = problem, (-1.0, -1)
        self.wait_limit_s = problem.parameters.wait_s
        if model := problem.order_model:
            times, shares = model.source.times.copy(), model.source.expected.copy()
            addresses = model.orders.records[:: -(-len(model.orders) // _SAMPLED_ADDRESSES)].copy()
            self._chances = np.full(len(addresses), 1 / len(addresses))
        else:
            known, rates = problem.address_records, problem.parameters
            until = max(rates.until_s, problem.start)
            times = np.append(np.arange(problem.start, until, HOUR_S), until).astype(float)
            shares = np.array([share_ordered(rates, problem.start, time) for time in times], float)
            addresses = np.zeros(len(known), NEW_ORDER)
            addresses["ready"] = addresses["due"] = np.nan
            for name in ("x", "y", "node", "demand"):
                addresses[name] = problem.stop_records[name][: len(known)]
            self._chances = known["order_chance"] * (known["release"] == NEVER)
        demand = float(addresses["demand"][1:].mean()) if len(addresses) > 1 else 1.0
        self.arrays = ExpectedOrders(times, shares, addresses, self._chances.copy(), demand)
        self._times, self._shares = times.tolist(), shares.tolist()
        rises = np.diff(shares, prepend=0) > 0
        self.has_batches = bool(model and not np.diff(times, prepend=times[:1])[rises].any())

    def expected(self, state: State | OrdersSoFar) -> ExpectedOrders:
        """Bring ``arrays`` up to a state."""
        if self._counted == (state.time, len(state.orders)):
            return self.arrays
        self._counted, self._seen = (state.time, len(state.orders)), self._share(state.time)
        rates = self.arrays.rates
        if not self._problem.rules.order_slots:
            rates[:] = self._chances / (1 - self._chances * self._seen) if self._seen < 1 else 0
            rates[state.orders if isinstance(state, OrdersSoFar) else list(state.orders)] = 0
        self._rate = float(rates.sum())
        return self.arrays

    def _share(self, time: float) -> float:
        return _interpolated(time + INSTANT_S, self._times, self._shares)

    def orders_until(self, state: State | OrdersSoFar, time: float) -> float:
        """How many more are expected by a time."""
        self.expected(state)
        return self._rate * (self._share(time) - self._seen)

    def time_of(self, state: State | OrdersSoFar, orders: float) -> float:
        """When so many more orders are expected to have come; infinite if they are not."""
        self.expected(state)
        share = self._seen + orders / self._rate if self._rate else np.inf
        is_reached = share <= self._shares[-1]
        return _interpolated(share, self._shares, self._times) if is_reached else np.inf

    def wait_s(self, state: State | OrdersSoFar) -> float:
        """The wait that a van at the depot should plan for; 0 if no order can come.

        A shorter ``wait_min`` than usual only gives more chances to decide, so it is ignored.
        """
        problem = self._problem
        if not self.orders_until(state, problem.closes):
            return 0.0
        ends = min(self.time_of(state, _LIKELY_ONE), problem.closes)
        return min(max(self.wait_limit_s, USUAL_WAIT_S), ends - state.time)

    def longest_wait_s(self, state: State | OrdersSoFar) -> float:
        """How long a wait can last. The next order ends it."""
        ends = min(self.time_of(state, _CERTAINLY_ONE), self._problem.closes)
        return max(min(self.wait_limit_s, ends - state.time), 0.0)


def _interpolated(x: float, xs: list[float], ys: list[float]) -> float:
    """``np.interp``, which is slow for a single number."""
    after = bisect_right(xs, x)
    if not 0 < after < len(xs):
        return ys[min(after, len(xs) - 1)]
    slope = (ys[after] - ys[after - 1]) / (xs[after] - xs[after - 1])
    return slope * (x - xs[after - 1]) + ys[after - 1]
