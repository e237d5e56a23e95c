"""What the networks of the learned agents choose, and how far the planner lets them.

Their choices stand for the orders that are still to come. Where none can, the plan's trips leave.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.dispatch_features import SUMMARY
from locker_gym.envs.dispatch_view import DispatchView
from locker_gym.mdp.costs import service_cost
from locker_gym.mdp.state import State
from locker_gym.planning import spare_vans
from locker_gym.planning.dispatcher import Dispatcher, Trip
from locker_gym.planning.routes import NO_ROUTES

# How far a choice may depart from the plan of the known orders.
_MOST_FOR_A_WAIT = 4  # times what replan allows
_EARLY_LOAD = 0.45  # the least share of a van that may leave sooner than replan would send it
_MOST_SAVING, _MANY_ORDERS = 3.0, 5  # in typical legs, and less with fewer orders to come
_MOST_FOR_MISSES = 3  # a parcel's risk of coming back, as a multiple of a typical leg and a reload
DRAFT_ITERATIONS = 2  # as for Replan
_WAVE_EFFORT = 40  # iterations for each parcel, as a multiple of the dispatcher's
_LOWEST_SCORE, _HIGHEST_SCORE = -6, 3
# The teacher's plans know their future, so they leave more behind than is wise without it.
SHIFT = 0.3


class LearnedView(DispatchView, ABC):
    """Its observation is that of ``"parcels"``.

    Attributes:
        is_open: whether the action counts at all, as last observed.
    """

    is_open = False

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher, "parcels")
        self.others_wait = dispatcher.problem.has_waves

    def checked(self, action: Any) -> Any:
        return action

    def choose(self, chosen: Any) -> list[Trip]:
        return self.chosen_trips(chosen) if self.is_open else self.planned_trips()

    def planned_trips(self) -> list[Trip]:
        """What ``replan`` would send."""
        if not self.wait_s:
            return self.trips
        if self.cost_of_waiting <= self.dispatcher.allowed_cost(self.wait_s):
            return self.dispatcher.wait()
        return self.due_trips()

    def due_trips(self) -> list[Trip]:
        due = [trip for trip in self.trips if self.others_wait and trip.slack_s < self.wait_s]
        return due or self.trips[:1]

    @abstractmethod
    def chosen_trips(self, chosen: Any) -> list[Trip]:
        """Those that leave by an action that counts."""


class Departure(NamedTuple):
    leaves: bool
    together: bool


class DepartureView(LearnedView):
    """The vans wait, or the most urgent trip leaves, or all the free vans clear the shelf together.

    Vans that leave together share the city between them, and the next orders can then wait long.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        problem, rates = self.problem, self.problem.parameters
        risk = rates.redelivery * problem.address_records["out_chance"][1:].mean()
        trip = problem.units.cost + service_cost(rates, rates.reload_s)
        # Shorter trips save driving, but leave less time for a second attempt at a door.
        self._can_gain = risk <= _MOST_FOR_MISSES * trip

    def observe(self, state: State) -> Any:
        observation = super().observe(state)
        is_near = self.wait_s > 0 and self.dispatcher.is_time_near(self.trips, self.wait_s)
        self.is_open = self._can_gain and is_near
        if self.is_open and self.cost_of_waiting <= self.dispatcher.allowed_cost(self.wait_s):
            self.is_open = observation["summary"][SUMMARY.index("trip_load")] >= _EARLY_LOAD
        return observation

    def may_wait(self) -> bool:
        allowed = _MOST_FOR_A_WAIT * self.dispatcher.allowed_cost(self.wait_s)
        return self.cost_of_waiting <= allowed and not self.must_leave.any()

    def chosen_trips(self, chosen: Departure) -> list[Trip]:
        dispatcher = self.dispatcher
        if not chosen.leaves and self.may_wait():
            return dispatcher.wait()
        if not chosen.together:
            return self.due_trips()
        to_come = dispatcher.forecast.orders_until(self.state, self.problem.closes)
        legs = _MOST_SAVING * min(to_come / _MANY_ORDERS, 1)
        return dispatcher.leave_together(legs * self.problem.units.cost) or self.due_trips()


class PriceView(LearnedView):
    """The trips of a wave leave together: those that cost least, with the prices of what stays.

    An action has a score for each parcel on the shelf, which is the logarithm of that price in
    typical legs. It needs vans to spare.
    """

    _decided = -1  # how many orders there were then

    def _plan(self, state: State) -> list[Trip]:
        """The network reads a draft, which has to be as rough in play as it was in training."""
        dispatcher = self.dispatcher
        trips = dispatcher.plan(state, is_draft=True, iterations=DRAFT_ITERATIONS)
        self._has_vans = spare_vans.has_enough_vans(dispatcher, trips)
        self.is_open = self._has_vans and self.wait_s > 0 and len(state.orders) != self._decided
        self._least_costs = dispatcher.planner.parcels["least_cost"][0].copy()
        if self._has_vans:
            return trips
        if len(state.orders) != self._decided:
            dispatcher.routes, self._decided = NO_ROUTES, len(state.orders)
        return dispatcher.plan(state)

    def observe_next_wave(self, plan: int) -> Any:
        """What a future's plan looks like after the wait; None if no orders come after that."""
        dispatcher, state, forecast = self.dispatcher, self.state, self.dispatcher.forecast
        then = state.time + self.wait_s
        wait_s = forecast.time_of(state, forecast.orders_until(state, then) + 1e-3) - then
        if wait_s == np.inf:
            return None
        must_leave = dispatcher.must_leave(wait_s, plan, self.wait_s)
        summary, rows, _ = self._describe(plan, then, wait_s, must_leave)
        summary[SUMMARY.index("wait_price")] = self.cost_of_waiting / self.problem.units.cost
        return self._observation(summary, rows)

    def planned_trips(self) -> list[Trip]:
        if self._has_vans and not self.wait_s:
            return spare_vans.send_all(self.dispatcher, _WAVE_EFFORT * self.dispatcher.iterations)
        # A van that comes back between two waves changes nothing.
        return self.dispatcher.wait() if self._has_vans else super().planned_trips()

    def chosen_trips(self, chosen: Array) -> list[Trip]:
        return self.priced_trips(self.prices(chosen))

    def priced_trips(self, prices: Array, effort: float = 1) -> list[Trip]:
        self._decided = len(self.state.orders)
        effort *= _WAVE_EFFORT * self.dispatcher.iterations
        trips = self.dispatcher.leave_now(np.where(self.must_leave, np.inf, prices), effort)
        return [trip for trip in trips if trip.slack_s < self.wait_s]

    def prices(self, scores: Array) -> Array:
        """(customers + 1,) of leaving each parcel behind, if it can wait."""
        shelf, prices = list(self.state.remaining), np.zeros(len(self.must_leave))
        prices[shelf] = self._least_costs[shelf] + self.driving_prices(scores)
        return prices

    def driving_prices(self, scores: Array) -> Array:
        legs = np.exp(np.clip(scores + SHIFT, _LOWEST_SCORE, _HIGHEST_SCORE))
        return np.asarray(self.problem.units.cost * legs)


VIEWS: dict[str, type[DepartureView | PriceView]] = {
    "departures": DepartureView,
    "prices": PriceView,
}
