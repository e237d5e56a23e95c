"""Labels for the network that prices parcels, from plans on sampled futures of its own states."""

from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.pricing_view import SHIFT
from locker_gym.planning.dispatcher import Trip
from locker_gym.planning.futures import Futures
from locker_gym.planning.scarce_vans import price_loads, savings_from_waiting
from locker_gym.planning.spare_vans import leaving_parcels

FUTURES = 5  # of which two are used
_LOADS, _LOAD_NOISE = 6, 0.9
_TRIP_EFFORT, _LOAD_EFFORT = 8, 1
_WAVE_EFFORT, _WAVE_HORIZON = 100, 250  # iterations for each parcel, and orders


class Loads(NamedTuple):
    """Some loads for one trip. Both arrays are differences from the mean over them."""

    sent: Array  # (loads, shelf) 1 for each parcel in a load
    savings: Array  # (loads,) on the futures, beyond those in the plan; in typical legs


class PriceTeacher:
    """It judges the state that its ``PricingView`` last observed."""

    def __init__(self, view: Any, generator: np.random.Generator) -> None:
        self._view, self._generator = view, generator
        if view.problem.has_waves:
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
        return np.asarray(leaves - self._sent(view.priced_trips(scores - SHIFT)))

    def judge_wait(self) -> float:
        """What a wait saves, in typical legs."""
        savings = list(savings_from_waiting(self._futures, self._view.wait_s))
        self._plans = self._futures.plans[: len(savings)]
        return float(np.mean(savings)) / self._view.problem.units.cost

    def judge_loads(self, scores: Array) -> Loads:
        """Those that come from the scores with noise. It follows ``judge_wait``."""
        view, unit = self._view, self._view.problem.units.cost
        noise = self._generator.standard_normal((_LOADS // 2, len(scores)))
        noise += self._generator.standard_normal((_LOADS // 2, 1)) / 2
        found = [
            view.trip_with(scores + _LOAD_NOISE * one, _TRIP_EFFORT) for one in (*noise, *-noise)
        ]
        trips = {frozenset(trip.parcels): (trip, cost) for trip, cost in found}
        savings = np.array([cost for _, cost in trips.values()])
        for plan in self._plans if len(trips) > 1 else ():
            priced = price_loads(self._futures, plan, trips, _LOAD_EFFORT).values()
            savings -= np.array([one.cost for one in priced]) / len(self._plans)
        sent = np.array([self._sent([trip]) for trip, _ in trips.values()])
        return Loads(sent - sent.mean(axis=0), (savings - savings.mean()) / unit)

    def _sent(self, trips: list[Trip]) -> Array:
        parcels = [parcel for trip in trips for parcel in trip.parcels]
        return np.isin(self._view.state.remaining, parcels).astype(float)
