"""A dispatch network, guiding a search over sampled futures of orders."""

from abc import abstractmethod

import numpy as np

from locker_gym.agents.learned_dispatch import LearnedDispatch
from locker_gym.agents.policy.dispatch_network import DispatchNetwork, Shelf
from locker_gym.arrays import Array
from locker_gym.envs.learned_views import (
    DRAFT_ITERATIONS,
    Departure,
    DepartureView,
    LearnedView,
    PriceView,
)
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.planning import scarce_vans
from locker_gym.planning.dispatcher import Trip
from locker_gym.planning.futures import Futures

# Beyond this logit the network is sure when to leave. Within it, futures count so much for each
# typical leg that they would save.
_SURE_LOGIT, _LOGITS_A_LEG = 3, 3
_CHOICE_EFFORT = 0.6  # as a share of the effort of ``learned``
_FIRST_EFFORT, _FUTURE_EFFORT = 20, 40  # iterations for each parcel


class GuidedDispatch(LearnedDispatch):
    view: LearnedView

    def __init__(self, network: DispatchNetwork, drafts: int, samples: int, effort: float) -> None:
        super().__init__(network, effort)
        self.drafts, self.samples, self.effort, self.n_plans = drafts, samples, effort, 1 + samples

    def choose_trips(self, observation: dict[str, Array], state: State) -> list[Trip]:
        seen = self.view.observe(state)
        return self.search(Shelf.of(seen)) if self.view.is_open else self.view.planned_trips()

    @abstractmethod
    def search(self, shelf: Shelf) -> list[Trip]:
        """The trips that leave, in the state last observed."""


class GuidedDepartures(GuidedDispatch):
    """Futures help to say when, where the network is unsure, and load a van that leaves alone."""

    view: DepartureView

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self._futures = Futures(self.dispatcher, self.samples, self.rng)

    def search(self, shelf: Shelf) -> list[Trip]:
        view, futures = self.view, self._futures
        [(logit, _, [together])] = self.network.answer([shelf])
        if abs(logit) < _SURE_LOGIT and view.may_wait():
            savings = list(scarce_vans.savings_from_waiting(futures, view.wait_s, self.effort))
            logit -= _LOGITS_A_LEG * np.mean(savings) / self.problem.units.cost
        trips = view.chosen_trips(Departure(logit > 0, together > 0))
        if len(trips) != 1 or together > 0:
            return trips
        loads = [frozenset(trips[0].parcels), *scarce_vans.popular_loads(futures, self.effort)]
        loads = list(dict.fromkeys(loads))[: self.drafts]
        return [scarce_vans.cheapest_trip(futures, loads, self.effort)]


class GuidedWaves(GuidedDispatch):
    """Futures of the next wave correct the network's prices, and judge the choices that follow.

    In each future, the network's prices stand for all the waves after the next.
    """

    view: PriceView
    weight = 0.6  # of the futures; the network's own prices have the rest

    def search(self, shelf: Shelf) -> list[Trip]:
        view, planner = self.view, self.dispatcher.planner
        own = prices = view.prices(self.scores(shelf))
        futures = Futures(self.dispatcher, self.samples, self.rng, horizon_orders=1e-3)
        for plan in futures.plans:
            self._plan_next_wave(futures, plan)
        in_futures = planner.parcels["is_planned"][1:].copy()
        choices, found = [], []
        for _ in range(self.drafts):
            trips = view.priced_trips(prices, _CHOICE_EFFORT)
            leaving = [parcel for trip in trips for parcel in trip.parcels]
            cost = planner.origins()["cost"][[trip.rows["van"][0] for trip in trips]].sum()
            cost += (1 - self.weight) * np.delete(own, leaving).sum()
            planner.parcels["is_planned"][1:] = in_futures
            planner.parcels["is_planned"][1:, leaving] = False
            choices.append((cost + self.weight * self._mean_cost(futures), trips))
            found.append(planner.prices_of_waiting(self.samples))
            prices = (1 - self.weight) * own + self.weight * np.mean(found, axis=0)
        return min(choices, key=lambda choice: choice[0])[1]

    def scores(self, shelf: Shelf) -> Array:
        return np.asarray(self.network.answer([shelf])[0].scores)

    def _mean_cost(self, futures: Futures) -> float:
        """Each choice starts from the same routes, so that a later one has no head start."""
        planner, effort = futures.planner, _FUTURE_EFFORT * self.effort
        costs = [planner.improve(futures.routes[one], effort, one).cost for one in futures.plans]
        return float(np.mean(costs))

    def _plan_next_wave(self, futures: Futures, plan: int) -> None:
        """With all the parcels that can wait."""
        view, planner = self.view, futures.planner
        routes, parcels = futures.pose_after_wait(plan, view.wait_s), planner.parcels[plan]
        parcels["is_planned"] &= ~view.must_leave
        routes = planner.improve(routes, DRAFT_ITERATIONS, plan).routes
        if later := view.observe_next_wave(plan):
            shelf = Shelf.of(later)
            prices = parcels["least_cost"][shelf.parcels] + view.driving_prices(self.scores(shelf))
            may_stay = later["must_leave"][shelf.parcels - 1] == 0
            parcels["skip_cost"][shelf.parcels[may_stay]] = prices[may_stay]
        futures.routes[plan] = planner.improve(routes, _FIRST_EFFORT * self.effort, plan).routes
