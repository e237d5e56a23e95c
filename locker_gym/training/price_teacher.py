"""Labels for the network that prices parcels, from plans on sampled futures of its own states."""

import numpy as np
from scipy.special import softmax

from locker_gym.arrays import Array
from locker_gym.envs.pricing_view import PricingView
from locker_gym.planning.dispatcher import Trip
from locker_gym.planning.futures import Futures
from locker_gym.planning.scarce_vans import price_loads, savings_from_waiting
from locker_gym.planning.spare_vans import leaving_parcels

FUTURES = 5  # of which two are used
PRICE_NOISE = 0.5  # the standard deviation of a score, while the network explores
_LOADS, _LOAD_EFFORT, _TEMPERATURE = 6, 1.5, 0.7  # the last is in typical legs
_WAVE_EFFORT, _WAVE_HORIZON = 100, 250  # iterations for each parcel, and orders


class PriceTeacher:
    """It judges the state that its view last observed."""

    def __init__(self, view: PricingView, generator: np.random.Generator) -> None:
        self._view, self._generator = view, generator
        if view.in_waves:
            self._futures = Futures(view.dispatcher, 1, generator, _WAVE_HORIZON)
        else:
            self._futures = Futures(view.dispatcher, FUTURES, generator)

    def judge_wave(self, scores: Array) -> Array:
        """(shelf,) 1 where the plan on a future sends a parcel and the scores do not, or -1."""
        view, futures, planner = self._view, self._futures, self._futures.planner
        routes = futures.pose(1)
        futures.keep_to_free_vans(1)
        planner.parcels["leave_by"][1, view.must_leave] = view.state.time
        planner.improve(routes, _WAVE_EFFORT, 1)
        leaves = leaving_parcels(planner, 1, view.wait_s)[list(view.state.remaining)]
        return np.asarray(leaves - self._sent(view.priced_trips(scores)))

    def judge_wait(self) -> float:
        """What a wait saves, in typical legs."""
        savings = list(savings_from_waiting(self._futures, self._view.wait_s))
        self._plans = self._futures.plans[: len(savings)]
        return float(np.mean(savings)) / self._view.problem.units.cost

    def judge_load(self, scores: Array) -> Array:
        """(shelf,) how much more often each parcel is in the cheaper of some loads than in all.

        They come from the scores with noise. It follows ``judge_wait``.
        """
        view = self._view
        noise = self._generator.standard_normal((_LOADS // 2, len(scores)))
        noise += self._generator.standard_normal((_LOADS // 2, 1)) / 2
        trips = [view.priced_trips(scores + PRICE_NOISE * one, 0.5)[0] for one in (*noise, *-noise)]
        loads = [frozenset(trip.parcels) for trip in trips]
        costs = dict.fromkeys(loads, 0.0)
        for plan in self._plans if len(costs) > 1 else ():
            for load, found in price_loads(self._futures, plan, costs, _LOAD_EFFORT).items():
                costs[load] += found.cost / len(self._plans) / view.problem.units.cost
        weights = softmax([-costs[load] / _TEMPERATURE for load in loads]) - 1 / len(loads)
        return np.asarray(weights @ [self._sent([trip]) for trip in trips])

    def _sent(self, trips: list[Trip]) -> Array:
        parcels = [parcel for trip in trips for parcel in trip.parcels]
        return np.isin(self._view.state.remaining, parcels).astype(float)
