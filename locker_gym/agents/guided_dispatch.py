"""A network's prices, guiding a search over sampled futures of orders."""

import numpy as np

from locker_gym.agents.learned_dispatch import LearnedDispatch
from locker_gym.agents.policy.dispatch_network import LOGITS_A_LEG, DispatchNetwork, Outputs, Shelf
from locker_gym.arrays import Array
from locker_gym.envs.pricing_view import PricingView
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.planning import scarce_vans, spare_vans
from locker_gym.planning.dispatcher import Trip
from locker_gym.planning.futures import Futures

_DRAFT_EFFORT, _FUTURE_EFFORT = 20, 40  # iterations for each parcel
_FIRST_EFFORT = 0.15  # as a share of the effort of ``learned``
_WEIGHT = 0.6  # of the futures; the network's own prices have the rest
_JOINT_EFFORT = 1.0
_PRICE_FUTURES = True


class GuidedDispatch(LearnedDispatch):
    """``LearnedSearch`` in same-day delivery."""

    view: PricingView

    def __init__(self, network: DispatchNetwork, drafts: int, samples: int, effort: float) -> None:
        super().__init__(network, effort)
        self.drafts, self.samples, self.effort, self.n_plans = drafts, samples, effort, 1 + samples

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        horizon = {"horizon_orders": 1} if self.view.in_waves else {}
        self.futures = Futures(self.dispatcher, self.samples, self.rng, **horizon)

    def choose_trips(self, observation: dict[str, Array], state: State) -> list[Trip]:
        view = self.view
        seen = view.observe(state)
        if not view.is_open:
            return view.planned_trips()
        [outputs] = self.network.answer([Shelf.of(seen)])
        return self._wave(outputs.scores) if view.in_waves else self._trip(outputs)

    def _wave(self, scores: Array) -> list[Trip]:
        """The futures reach to the next wave, and prices stand for all that comes after it."""
        view, futures = self.view, self.futures
        trips = view.priced_trips(scores, _FIRST_EFFORT)
        leaving = [parcel for trip in trips for parcel in trip.parcels]
        for plan in futures.plans:
            self._plan_next_wave(plan, leaving)
        prices = (1 - _WEIGHT) * np.where(view.must_leave, 0, view.prices(scores))
        view.settle()
        return spare_vans.settle_jointly(
            futures, trips, view.wait_s, _JOINT_EFFORT * self.effort, prices, _WEIGHT
        )

    def _plan_next_wave(self, plan: int, leaving: list[int]) -> None:
        view, futures, planner = self.view, self.futures, self.dispatcher.planner
        routes, parcels = futures.pose_after_wait(plan, view.wait_s), planner.parcels[plan]
        is_planned = parcels["is_planned"].copy()
        parcels["is_planned"] &= ~view.must_leave
        routes = planner.improve(routes, _DRAFT_EFFORT * self.effort, plan).routes
        if _PRICE_FUTURES and (later := view.observe_next_wave(plan)):
            shelf = Shelf.of(later)
            [outputs] = self.network.answer([shelf])
            prices = view.price_parcels(outputs.scores, parcels["least_cost"][shelf.parcels])
            may_stay = later["must_leave"][shelf.parcels - 1] == 0
            parcels["skip_cost"][shelf.parcels[may_stay]] = prices[may_stay]
        parcels["is_planned"][leaving] = False
        futures.routes[plan] = planner.improve(routes, _FUTURE_EFFORT * self.effort, plan).routes
        parcels["is_planned"] = is_planned

    def _trip(self, outputs: Outputs) -> list[Trip]:
        raise NotImplementedError
