"""A dispatch network, guiding a search over sampled futures of orders."""

import numpy as np

from locker_gym.agents.learned_dispatch import LearnedDispatch
from locker_gym.agents.policy.dispatch_network import DispatchNetwork, Outputs, Shelf
from locker_gym.arrays import Array
from locker_gym.envs.learned_views import DRAFT_ITERATIONS, LearnedView, PriceView
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.planning import scarce_vans, spare_vans
from locker_gym.planning.dispatcher import Trip
from locker_gym.planning.futures import Futures

_FIRST_EFFORT = 0.15  # as a share of the effort of ``learned``
_FUTURE_EFFORT = 60  # iterations for each parcel
_WEIGHT = 0.6  # of the futures; the network's own prices have the rest


class GuidedDispatch(LearnedDispatch):
    """``LearnedSearch`` in same-day delivery."""

    view: LearnedView

    def __init__(self, network: DispatchNetwork, drafts: int, samples: int, effort: float) -> None:
        super().__init__(network, effort)
        self.drafts, self.samples, self.effort, self.n_plans = drafts, samples, effort, 1 + samples

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        horizon = {"horizon_orders": 1e-3} if problem.has_waves else {}
        self.futures = Futures(self.dispatcher, self.samples, self.rng, **horizon)

    def choose_trips(self, observation: dict[str, Array], state: State) -> list[Trip]:
        view = self.view
        seen = view.observe(state)
        if not view.is_open:
            return view.planned_trips()
        [outputs] = self.network.answer([Shelf.of(seen)])
        if isinstance(view, PriceView):
            return self._wave(view, outputs.scores)
        return self._trip(outputs)

    def _trip(self, outputs: Outputs) -> list[Trip]:
        """The network says when. Its load is then priced against those that the futures like."""
        view, futures = self.view, self.futures
        if outputs.leave <= 0 and view.may_wait():
            return self.dispatcher.wait()
        [own] = view.priced_trips(outputs.scores)
        loads = [frozenset(own.parcels), *scarce_vans.popular_loads(futures, self.effort)]
        return [
            scarce_vans.cheapest_trip(futures, [*dict.fromkeys(loads)][: self.drafts], self.effort)
        ]

    def _wave(self, view: PriceView, scores: Array) -> list[Trip]:
        """The futures reach to the next wave, and prices stand for all that comes after it."""
        trips = view.chosen_trips(scores, _FIRST_EFFORT)
        leaving = [parcel for trip in trips for parcel in trip.parcels]
        for plan in self.futures.plans:
            self._plan_next_wave(view, plan, leaving)
        prices = (1 - _WEIGHT) * np.where(view.must_leave, 0, view.prices(scores))
        return spare_vans.settle_jointly(
            self.futures, trips, view.wait_s, self.effort, prices, _WEIGHT
        )

    def _plan_next_wave(self, view: PriceView, plan: int, leaving: list[int]) -> None:
        futures, planner = self.futures, self.dispatcher.planner
        routes, parcels = futures.pose_after_wait(plan, view.wait_s), planner.parcels[plan]
        is_planned = parcels["is_planned"].copy()
        parcels["is_planned"] &= ~view.must_leave
        routes = planner.improve(routes, DRAFT_ITERATIONS, plan).routes
        if later := view.observe_next_wave(plan):
            shelf = Shelf.of(later)
            [outputs] = self.network.answer([shelf])
            prices = parcels["least_cost"][shelf.parcels] + view.driving_prices(outputs.scores)
            may_stay = later["must_leave"][shelf.parcels - 1] == 0
            parcels["skip_cost"][shelf.parcels[may_stay]] = prices[may_stay]
        parcels["is_planned"][leaving] = False
        futures.routes[plan] = planner.improve(routes, _FUTURE_EFFORT * self.effort, plan).routes
        parcels["is_planned"] = is_planned
