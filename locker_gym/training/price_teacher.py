"""Labels for the network that prices parcels, from plans on sampled futures of its own states."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.pricing_view import PricingView
from locker_gym.planning.dispatcher import first_trip
from locker_gym.planning.futures import Futures
from locker_gym.planning.scarce_vans import savings_from_waiting
from locker_gym.planning.spare_vans import leaving_parcels

FUTURES = 5  # of which a wait is judged on two
_EFFORT, _WAVE_EFFORT = 2, 100
_WAVE_HORIZON = 250  # orders


class Labels(NamedTuple):
    saving: float  # from a wait, in typical legs; NaN in waves
    leaves: Array  # (customers + 1,) the share of the futures in which each parcel leaves


class PriceTeacher:
    def __init__(self, view: PricingView, generator: np.random.Generator) -> None:
        self._view = view
        if view.in_waves:
            self._futures = Futures(view.dispatcher, 1, generator, _WAVE_HORIZON)
        else:
            self._futures = Futures(view.dispatcher, FUTURES, generator)

    def label(self) -> Labels:
        """The state that the view last observed."""
        view, futures = self._view, self._futures
        planner, state = futures.planner, view.state
        if view.in_waves:
            routes = futures.pose(1)
            futures.keep_to_free_vans(1)
            planner.parcels["leave_by"][1, view.must_leave] = state.time
            planner.improve(routes, _WAVE_EFFORT, 1)
            return Labels(np.nan, leaving_parcels(planner, 1, view.wait_s))
        savings = list(savings_from_waiting(futures, view.wait_s, _EFFORT))
        plans = futures.plans[: len(savings)]
        loads = [first_trip(futures.routes[plan], state.vehicle)["parcel"] for plan in plans]
        return Labels(
            float(np.mean(savings)) / view.problem.units.cost, self.shares(loads) / len(loads)
        )

    def shares(self, loads: Iterable[Array]) -> Array:
        """(customers + 1,) in how many of some loads each parcel is."""
        parcels = np.concatenate([np.zeros(0, int), *loads])
        return np.bincount(parcels, minlength=len(self._view.must_leave))
