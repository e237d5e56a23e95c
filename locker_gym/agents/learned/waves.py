"""Same-day delivery in waves: the network prices leaving each parcel for a later wave."""

from typing import Any

import numpy as np

from locker_gym.agents.learned.dispatch import (
    GuidedDispatch,
    LearnedDispatch,
    LearnedView,
)
from locker_gym.agents.policy.dispatch_network import Shelf
from locker_gym.arrays import Array
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.planning import efforts
from locker_gym.planning.dispatch import spare_vans
from locker_gym.planning.dispatch.dispatcher import Trip
from locker_gym.planning.dispatch.forecast import ANY_ORDER
from locker_gym.planning.dispatch.futures import Futures
from locker_gym.planning.dispatch.waiting import WaitingRule
from locker_gym.planning.search.routes import NO_ROUTES

_LOWEST_SCORE = -6  # the logarithm of a price that is as good as nothing
_HIGHEST_SCORE = 3  # and of 20 typical legs, which is more than any trip of its own
SHIFT = 0.3  # added to a score, as the teacher knows its future and so leaves too much behind


class PriceView(LearnedView):
    """The trips of a wave leave together: those that cost least, with the prices of what stays.

    An action has a score for each parcel on the shelf, which is the logarithm of that price in
    typical legs. It needs vans to spare.
    """

    _n_orders = -1  # at the latest choice
    # The number of orders, and the end of the wait, for which prices were last given.
    _settled: tuple[int, int] | None = None

    def _plan(self, state: State) -> list[Trip]:
        """The network reads a draft, which has to be as rough in play as it was in training."""
        dispatcher = self.dispatcher
        trips = dispatcher.plan(state, is_draft=True, iterations=efforts.DRAFT)
        self._has_vans = spare_vans.has_enough_vans(dispatcher, trips)
        self.wait_s = spare_vans.planned_wait_s(dispatcher, state, self._has_vans)
        self._question = len(state.orders), round(state.time + self.wait_s)
        self.is_open = self._has_vans and self.wait_s > 0 and self._question != self._settled
        self._least_costs = dispatcher.planner.edit().least_costs()
        if self._has_vans:
            return trips
        if len(state.orders) != self._n_orders:
            dispatcher.routes, self._n_orders = NO_ROUTES, len(state.orders)
        return dispatcher.plan(state)

    def observe_next_wave(self, plan: int) -> Any:
        """What a future's plan looks like after the wait; None if no orders come after that."""
        dispatcher, state, forecast = self.dispatcher, self.state, self.dispatcher.forecast
        then = state.time + self.wait_s
        wait_s = forecast.time_of(state, forecast.orders_until(state, then) + ANY_ORDER) - then
        if wait_s == np.inf:
            return None
        must_leave = dispatcher.planner.must_leave(wait_s, plan, self.wait_s)
        return self._describe(plan, then, wait_s, must_leave)

    def planned_trips(self) -> list[Trip]:
        if self._has_vans and not self.wait_s:
            return spare_vans.send_all(self.dispatcher, efforts.WAVE * self.dispatcher.iterations)
        # With spare vans, a van that comes back during a settled wait changes nothing.
        return self.dispatcher.wait() if self._has_vans else super().planned_trips()

    def chosen_trips(self, chosen: Array) -> list[Trip]:
        return self.priced_trips(self.prices(chosen))

    def priced_trips(self, prices: Array, effort: float = 1) -> list[Trip]:
        self._n_orders, self._settled = len(self.state.orders), self._question
        effort *= efforts.WAVE * self.dispatcher.iterations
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


class LearnedWaves(LearnedDispatch):
    """A fleet that may run short of vans plays the whole day just as ``replan`` does.

    The prices were learned with a van for every order. With few, holding parcels back can leave a
    later wave without vans.
    """

    view_type = PriceView

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self._has_begun = False
        self._rule: WaitingRule | None = None

    def choose_trips(self, observation: dict[str, Array], state: State) -> list[Trip]:
        if not self._has_begun:
            self._has_begun = True
            if not spare_vans.has_vans_for_the_day(self.problem, state):
                self._rule, self.others_wait = WaitingRule(self.dispatcher), False
        if self._rule:
            return self._rule.choose_trips(state)
        return super().choose_trips(observation, state)


class GuidedWaves(LearnedWaves, GuidedDispatch):
    """Futures of the next wave correct the network's prices, and judge the choices that follow.

    In each future, the network's prices stand for all the waves after the next.
    """

    view: PriceView
    weight = 0.6  # of the futures; the network's own prices have the rest

    def search(self, shelf: Shelf) -> list[Trip]:
        view, planner = self.view, self.dispatcher.planner
        own = prices = view.prices(self.scores(shelf))
        futures = Futures(self.dispatcher, self.samples, self.rng, horizon_orders=ANY_ORDER)
        for plan in futures.plans:
            self._plan_next_wave(futures, plan)
        may_wait = [parcel for parcel in view.state.remaining if not view.must_leave[parcel]]
        choices, found = [], []
        for _ in range(self.drafts):
            trips = view.priced_trips(prices, efforts.WAVE_CANDIDATE)
            leaving = [parcel for trip in trips for parcel in trip.parcels]
            cost = planner.route_costs([trip.rows["van"][0] for trip in trips]).sum()
            cost += (1 - self.weight) * np.delete(own, leaving).sum()
            for plan in futures.plans:
                planner.edit(plan).include(may_wait)
                planner.edit(plan).exclude(leaving)
            choices.append((cost + self.weight * self._mean_cost(futures), trips))
            found.append(planner.prices_of_waiting(self.samples))
            prices = (1 - self.weight) * own + self.weight * np.mean(found, axis=0)
        return min(choices, key=lambda choice: choice[0])[1]

    def scores(self, shelf: Shelf) -> Array:
        return np.asarray(self.network.answer([shelf])[0].scores)

    def _mean_cost(self, futures: Futures) -> float:
        """Each choice starts from the same routes, so that a later one has no head start."""
        planner, effort = futures.planner, efforts.NEXT_WAVE_AFTER_CHOICE * self.effort
        costs = [planner.improve(futures.routes[one], effort, one).cost for one in futures.plans]
        return float(np.mean(costs))

    def _plan_next_wave(self, futures: Futures, plan: int) -> None:
        """Plan a future's next wave, with all the parcels that can wait for it."""
        view, planner = self.view, futures.planner
        routes, editor = futures.set_up_after_wait(plan, view.wait_s), planner.edit(plan)
        editor.exclude(view.must_leave)
        routes = planner.improve(routes, efforts.DRAFT, plan).routes
        if later := view.observe_next_wave(plan):
            shelf = Shelf.of(later)
            prices = editor.least_costs()[shelf.parcels] + view.driving_prices(self.scores(shelf))
            may_stay = later["must_leave"][shelf.parcels - 1] == 0
            editor.allow_skipping(prices[may_stay], shelf.parcels[may_stay])
        futures.routes[plan] = planner.improve(routes, efforts.NEXT_WAVE * self.effort, plan).routes
