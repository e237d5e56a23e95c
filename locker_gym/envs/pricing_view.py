"""A third way to decide trip by trip: by a price for leaving each parcel behind."""

from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.dispatch_features import SUMMARY
from locker_gym.envs.dispatch_view import DispatchView
from locker_gym.mdp.order_models import Waves
from locker_gym.mdp.problem import Problem
from locker_gym.planning.dispatcher import Dispatcher, Trip
from locker_gym.planning.spare_vans import (
    ROUTING_EFFORT,
    has_enough_vans,
    has_spare_vans,
    last_wave,
)

# Iterations for each parcel, as multiples of the dispatcher's.
_WAVE_EFFORT = 40
_LOWEST_SCORE, _HIGHEST_SCORE = -6, 3
_SHIFT = 0.0
# How far a choice may depart from the plan of the known orders.
_MOST_FOR_A_WAIT = 4  # times what replan allows
_MOST_SAVING = 3.0  # in typical legs
_SCALE = 1.0
_MANY_ORDERS = 5  # with fewer to come, the most shrinks


class Prices(NamedTuple):
    leaves: bool
    scores: Array  # (parcels on the shelf,) logarithms of prices, in typical legs of driving


class PricingView(DispatchView):
    """The planner sends the trips that cost least, together with the prices of what stays.

    Prices stand for orders that are still to come, so they count only as far as those can matter.
    Where none can come, or a choice would cost the known orders too much, the plan's trip leaves.

    Attributes:
        in_waves: if so, all the trips of a wave leave at once, and ``leaves`` has no say.
        is_open: whether the action counts at all, as last observed.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher, "parcels")
        self.in_waves = self.others_wait = self.has_waves(self.problem)
        self._settled = -1

    @staticmethod
    def has_waves(problem: Problem) -> bool:
        return isinstance(problem.order_model, Waves)

    def observe(self, state: Any) -> Any:
        observation, dispatcher = super().observe(state), self.dispatcher
        if self.in_waves:
            is_new = len(state.orders) != self._settled
            self._has_enough_vans = has_enough_vans(dispatcher, self.trips)
            self.is_open = is_new and has_spare_vans(dispatcher, self.trips, self.wait_s)
        else:
            self.is_open = self.wait_s > 0 and dispatcher.is_time_near(self.trips, self.wait_s)
        self._least_costs = dispatcher.planner.parcels["least_cost"][0].copy()
        return observation

    def checked(self, action: Prices) -> Prices:
        return action

    def observe_next_wave(self, plan: int) -> Any:
        """What a future's plan looks like after the wait; None if no orders come after that."""
        dispatcher, state, forecast = self.dispatcher, self.state, self.dispatcher.forecast
        then = state.time + self.wait_s
        wait_s = forecast.time_of(state, forecast.orders_until(state, then) + 1) - then
        if wait_s == np.inf:
            return None
        summary, rows, _ = self._describe(
            plan, then, wait_s, dispatcher.must_leave(wait_s, plan, self.wait_s)
        )
        summary[SUMMARY.index("wait_price")] = self.cost_of_waiting / self.problem.units.cost
        return self._observation(summary, rows)

    def price_parcels(self, scores: Array, least_costs: Array) -> Array:
        legs = np.exp(np.clip(scores + _SHIFT, _LOWEST_SCORE, _HIGHEST_SCORE))
        return np.asarray(least_costs + self.problem.units.cost * legs)

    def prices(self, scores: Array) -> Array:
        """(customers + 1,) for the shelf's scores, as ``Dispatcher.leave_now`` takes them."""
        shelf, prices = list(self.state.remaining), np.zeros(len(self.must_leave))
        prices[shelf] = self.price_parcels(scores, self._least_costs[shelf])
        return np.where(self.must_leave, np.inf, prices)

    def settle(self) -> None:
        """Note that this wave is decided, so that a van which comes back changes nothing."""
        self._settled = len(self.state.orders)

    def priced_trips(self, scores: Array, effort: float = 1) -> list[Trip]:
        """Those that leave with these scores, if any does."""
        dispatcher, state = self.dispatcher, self.state
        effort *= dispatcher.iterations
        if self.in_waves:
            trips = dispatcher.leave_now(self.prices(scores), _WAVE_EFFORT * effort)
            return [trip for trip in trips if trip.slack_s < self.wait_s]
        to_come = dispatcher.forecast.orders_until(state, self.problem.closes)
        most = _MOST_SAVING * min(to_come / _MANY_ORDERS, 1)
        return [self.trip_with(np.clip(_SCALE * scores + _SHIFT, -most, most), effort)[0]]

    def trip_with(self, scores: Array, effort: float) -> tuple[Trip, float]:
        savings = np.zeros(len(self.must_leave))
        savings[list(self.state.remaining)] = self.problem.units.cost * scores
        return self.dispatcher.trip_with_savings(self.trips[0], savings, self.wait_s, effort)

    def choose(self, chosen: Prices) -> list[Trip]:
        if not self.is_open:
            return self.planned_trips()
        if self.in_waves:
            self.settle()
        elif not chosen.leaves and self.may_wait():
            return self.dispatcher.wait()
        return self.priced_trips(chosen.scores)

    def may_wait(self) -> bool:
        allowed = _MOST_FOR_A_WAIT * self.dispatcher.allowed_cost(self.wait_s)
        return self.cost_of_waiting <= allowed and not self.must_leave.any()

    def planned_trips(self) -> list[Trip]:
        """What ``replan`` would send."""
        dispatcher = self.dispatcher
        if not self.wait_s and self._settled >= 0 and self._has_enough_vans:
            return last_wave(dispatcher, _WAVE_EFFORT * dispatcher.iterations / ROUTING_EFFORT)
        if not self.wait_s:
            return self.trips
        is_settled = self.in_waves and self._settled == len(self.state.orders)
        if is_settled or self.cost_of_waiting <= dispatcher.allowed_cost(self.wait_s):
            return dispatcher.wait()
        return (
            [trip for trip in self.trips if trip.slack_s < self.wait_s]
            if self.in_waves
            else self.trips[:1]
        )
