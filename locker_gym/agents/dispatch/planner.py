"""The planner for one problem, for callers in Python."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from locker_gym.agents.dispatch.first_stops import price_first_stops
from locker_gym.agents.dispatch.model import (
    DispatchModel,
    assume_loaded,
    expect_orders,
    model_arrays,
    price_legs,
    read_present,
)
from locker_gym.agents.dispatch.plans import PLANNED_VISIT, DayPlans, copy_plan, new_plans
from locker_gym.agents.dispatch.search import SearchScratch, improve, new_scratch
from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S
from locker_gym.jit import entry
from locker_gym.limits import check_memory
from locker_gym.mdp.demand import CustomerDays, new_customer_days
from locker_gym.mdp.order_days import install_customers
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.snapshots import opening, write_state
from locker_gym.mdp.state import State
from locker_gym.roads.days import Day
from locker_gym.roads.travel import Pathfinder

# Later legs are priced at the mean speeds of about this far ahead, which is renewed this often.
_AHEAD_S, _RENEWAL_S = 2700, 1800
_TEMPERATURE = 0.5  # in typical legs


class Trip(NamedTuple):
    """The next trip of a vehicle that is empty and free at the depot."""

    vehicle: int
    customers: list[int]
    is_ready: bool  # whether all its parcels are on the shelf
    slack_s: float  # how much later it could leave, at no cost to it or to the trips that follow


class DispatchPlanner:
    """Keeps some numbered plans from one decision to the next, and improves them."""

    def __init__(self, problem: Problem, n_plans: int, key: int) -> None:
        self._arguments, self.problem = (problem, n_plans, key), problem
        sizes = problem.n_customers, problem.n_stops, problem.fleet.vehicles
        plan_bytes = PLANNED_VISIT.itemsize * (2 * problem.n_customers + 3) * problem.fleet.vehicles
        check_memory(f"Keeping {n_plans:,} plans", n_plans * plan_bytes, "Use fewer samples.")
        self._episodes, self._temperature = opening(problem), _TEMPERATURE * problem.units.cost
        arrays = {name: rows[0] for name, rows in model_arrays(1, *sizes).items()}
        self.model = DispatchModel(episode=self._episodes[0], **arrays)
        self._plans, self._scratch = new_plans(n_plans, *sizes), new_scratch(*sizes, key)
        self._customers = new_customer_days(1, problem.parameters)
        self._paths = np.zeros((problem.fleet.vehicles, 2 * problem.network.n_nodes), np.int32)
        self._pathfinder, self._row = Pathfinder(problem.network, problem.routing), -1

    def look(self, state: State) -> None:
        """Plan from this state from now on, with the orders that are known."""
        problem, model = self.problem, self.model
        write_state(problem, state, self._episodes, 0, self._paths)
        ahead = (state.time // _RENEWAL_S + 0.5) * _RENEWAL_S + _AHEAD_S
        is_outdated = self._row != problem.traffic.row(ahead)
        if is_outdated:
            self._row, by_distance = problem.traffic.row(ahead), problem.costs.per_km > 0
            table = problem.travel_table(ahead, metres=by_distance)
            model.travel_s[:], model.travel_m[:] = table.seconds, table.metres if by_distance else 0
        present_s = model.travel_s[state.stop]
        if state.stop != DEPOT and problem.traffic.random_roads.any():
            speeds = problem.traffic.speeds(state.time, state.traffic)
            present_s = self._pathfinder.table([state.node], problem.stops.node, speeds).seconds[0]
        _look(model, is_outdated, np.array([one.arrival for one in state.fleet]), present_s)

    def expect(self, day: Day, until: float = np.inf) -> None:
        """Also plan a day's orders up to a time, in place of those of any day before."""
        install_customers(day, self._episodes, 0, self._customers, 0, has_begun=True)
        _expect(self.model, self._customers, until)

    def assume_loaded(self, vehicle: int, customers: Sequence[int], *, may_add: bool) -> None:
        """Plan as if a free vehicle left now with these parcels, until the next ``look``."""
        parcels = self.model.parcels[list(customers)]
        if parcels["demand"].sum() > self.problem.fleet.capacity or not parcels["is_planned"].all():
            raise ValueError(f"{customers} is no load.")
        vehicle = range(len(self.model.origins))[vehicle]
        _assume(self.model, vehicle, np.array(customers, np.int64), may_add)

    def close_loading(self, vehicle: int) -> None:
        """Plan no more parcels into a vehicle's present trip, until the next ``look``."""
        self.model.origins["can_load"][vehicle] = False

    @contextmanager
    def left_behind(self, customer: int) -> Iterator[None]:
        """Within the block, a parcel on the shelf misses any trip that leaves now."""
        releases = self.model.parcels["release"]
        before, releases[customer] = releases[customer], self.time + 1
        try:
            yield
        finally:
            releases[customer] = before

    @contextmanager
    def delayed(self, free: Array, seconds: float) -> Iterator[None]:
        """Within the block, some vehicles that are free at the depot wait there this long."""
        times = self.model.origins["time"]
        times[free] = self.time + seconds
        try:
            yield
        finally:
            times[free] = self.time

    @property
    def time(self) -> float:
        return float(self.model.episode.tally["time"])

    def improve(self, plan: int, effort: float, start: int | None = None) -> float:
        """Search on from a plan, or from plan ``start``, for ``effort`` iterations a parcel."""
        plans = self._checked(plan), self._checked(plan if start is None else start)
        return _improve(
            self.model, self._plans, *plans, self._scratch, float(effort), self._temperature
        )

    def copy(self, target: int, source: int) -> None:
        _copy(self._plans, self._checked(target), self._checked(source))

    def price_first_stops(self, plan: int, trial: int, effort: float) -> Array:
        """(stops,) what the deciding vehicle's trip costs if it drives to each next, or NaN.

        The vehicle has to have parcels on board. Call ``look`` again afterwards.
        """
        prices, plans = np.empty(self.problem.n_stops), (self._checked(plan), self._checked(trial))
        _price(
            self.model, self._plans, *plans, self._scratch, float(effort), self._temperature, prices
        )
        return prices

    def _checked(self, plan: int) -> int:
        return range(len(self._plans))[plan]

    @property
    def n_parcels(self) -> int:
        return int(self.model.parcels["is_planned"].sum())

    def free_vehicles(self) -> Array:
        """Those that are empty and free at the depot."""
        origins, now = self.model.origins, self.time
        is_free = (origins["row"] == DEPOT) & (origins["time"] <= now + INSTANT_S)
        return np.flatnonzero(is_free & origins["is_working"])

    def next_trips(self, plan: int) -> list[Trip]:
        trips, now = [], self.time
        for vehicle in self.free_vehicles().tolist():
            first = self._plans.fields.visits[plan, vehicle, 0]
            if customers := self.first_trip(plan, vehicle):
                is_ready = bool(first["ready"] <= now + INSTANT_S)
                trips.append(Trip(vehicle, customers, is_ready, float(first["slack"])))
        return trips

    def first_trip(self, plan: int, vehicle: int) -> list[int]:
        """The customers of a vehicle's present or next trip, in order."""
        visits = self._plans.fields.visits[plan, vehicle]
        customers: list[int] = visits["customer"][1 : visits[0]["end"]].tolist()
        return customers

    def next_stop(self, plan: int, vehicle: int) -> int:
        return int(self._plans.fields.visits["stop"][plan, vehicle, 1])

    def exchange(self, plan: int, one: int, other: int) -> None:
        """Give each of two vehicles that are free at the depot the other's trips."""
        arrays = self._plans.fields
        used = arrays.visits[plan, :, : arrays.lengths[plan].max()]
        for values in (used, arrays.lengths[plan]):
            values[[one, other]] = values[[other, one]]

    def __getstate__(self) -> tuple[object, ...]:
        plans = self._plans.fields
        return self._arguments, plans.visits, plans.lengths, self._scratch.random

    def __setstate__(self, saved: Any) -> None:
        DispatchPlanner.__init__(self, *saved[0])
        plans = self._plans.fields
        plans.visits[...], plans.lengths[...], self._scratch.random[...] = saved[1:]


@entry
def _look(model: DispatchModel, has_new_times: bool, arrivals: Array, present_s: Array) -> None:
    if has_new_times:
        price_legs(model)
    read_present(model, arrivals, present_s)


@entry
def _expect(model: DispatchModel, days: CustomerDays, until: float) -> None:
    expect_orders(model, days[0], until)


@entry
def _assume(model: DispatchModel, vehicle: int, customers: Array, may_add: bool) -> None:
    assume_loaded(model, vehicle, customers, may_add)


@entry
def _improve(
    model: DispatchModel,
    plans: DayPlans,
    plan: int,
    source: int,
    scratch: SearchScratch,
    effort: float,
    temperature: float,
) -> float:
    copy_plan(plans[plan], plans[source])
    return improve(model, plans[plan], scratch, effort, temperature)


@entry
def _copy(plans: DayPlans, target: int, source: int) -> None:
    copy_plan(plans[target], plans[source])


@entry
def _price(
    model: DispatchModel,
    plans: DayPlans,
    plan: int,
    trial: int,
    scratch: SearchScratch,
    effort: float,
    temperature: float,
    prices: Array,
) -> None:
    price_first_stops(model, plans[plan], plans[trial], scratch, effort, temperature, prices)
