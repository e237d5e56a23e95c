"""A plan for same-day delivery that is carried from one decision to the next."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array, copied, copy_records
from locker_gym.errors import InputError
from locker_gym.mdp.costs import lateness_cost, service_cost
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT, NEVER
from locker_gym.mdp.state import State
from locker_gym.planning import efforts
from locker_gym.planning.dispatch.arrays import DispatchArrays, new_kept_arrays
from locker_gym.planning.dispatch.forecast import USUAL_WAIT_S, Forecast, OrdersSoFar
from locker_gym.planning.dispatch.searches import LEAVE_NOW, PLAN, PRICE_WAIT, search
from locker_gym.planning.search.planner import Planner
from locker_gym.planning.search.routes import ROW
from locker_gym.planning.search.routing import PROHIBITIVE
from locker_gym.roads.days import Day

MARGIN_MIN = 11  # minutes of lateness that a usual wait may add, as it collects more parcels
_MOST_FOR_A_MINUTE = 0.15  # typical legs that such a minute counts for; a wait saves only driving
_HARD_MINUTE = 100  # typical legs; where a minute late costs more, no detour is as dear
_NEAR_WAITS = 2  # with more waits of slack than this, there is no reason to leave yet
_ROUNDING = 1e-6  # typical legs; a wait that costs less is free
_WAY_BACK = np.zeros(1, ROW)


class Trip(NamedTuple):
    rows: Array  # ROW records, without the way back
    slack_s: float  # how much later it could leave, at no cost to it or to the trips that follow

    @property
    def parcels(self) -> list[int]:
        return self.rows["parcel"].tolist()


class Dispatcher:
    """Plans the known orders. ``iterations`` scales all of its searches, as for ``Replan``.

    Args:
        n_plans, as_released: as for ``Planner``.
        keeps_to_trips: plan a van's trip again only after a missed door, and not at every stop.

    Attributes:
        kept: its own arrays.
        has_hard_windows: whether lateness is so dear that it is as good as forbidden.
    """

    def __init__(
        self,
        problem: Problem,
        key: int,
        iterations: int,
        n_plans: int = 2,
        as_released: bool = False,
        keeps_to_trips: bool = False,
    ) -> None:
        if problem.rules.shared_parcels:
            raise InputError("A dispatcher needs a same-day problem.")
        self.problem, self.iterations = problem, iterations
        self.planner = Planner(problem, key, max(n_plans, 2), as_released)
        self.forecast = Forecast(problem)
        self.kept = new_kept_arrays(problem, self.forecast.arrays, iterations, keeps_to_trips)
        self._late_minute = lateness_cost(problem.parameters, 0.0, 60.0) / problem.units.cost
        self.has_hard_windows = self._late_minute > _HARD_MINUTE
        self._random = np.random.default_rng(key)

    @cached_property
    def arrays(self) -> DispatchArrays:
        planner = self.planner
        parts = planner.plans, planner.root, planner.sampled_orders, planner.has_fixed_speeds
        return DispatchArrays(self.kept, *parts)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "arrays"}

    @property
    def cost(self) -> float:
        """That of the latest plan."""
        return float(self.kept.status["cost"])

    @property
    def routes(self) -> Array:
        """A copy of the ROW records that the next search starts from."""
        return copied(self.kept.routes[: int(self.kept.status["n_routes"])])

    @routes.setter
    def routes(self, routes: Array) -> None:
        self._keep(self._checked(routes), self.kept.routes, "n_routes")

    def _checked(self, rows: Array) -> Array:
        parcels = self.planner.checked_rows(rows)["parcel"]
        if np.bincount(parcels)[1:].max(initial=0) > 1:
            raise ValueError("A parcel is on these routes twice.")
        return rows

    def _keep(self, rows: Array, target: Array, count: str) -> None:
        copy_records(target[: len(rows)], rows)
        self.kept.status[count] = len(rows)

    def orders_so_far(self) -> OrdersSoFar:
        """Those of the planner's root."""
        has_ordered = self.planner.root.orders["released"] != NEVER
        return OrdersSoFar(self.planner.time, has_ordered.nonzero()[0])

    def plan(
        self,
        state: State,
        day: Day | None = None,
        *,
        is_draft: bool = False,
        leaves_whole: bool = False,
        iterations: int | None = None,
    ) -> list[Trip]:
        """Improve the plan, as far as things have changed. Returns the trips that could leave.

        A draft is only a start for another search, so it gets little effort. A plan that
        ``leaves_whole`` sends all its trips at once and is never improved, so it gets much.
        """
        self.planner.set_state(state)
        self.planner.set_up(day=day)
        is_first = day is None and not self.kept.status["n_routes"]
        is_whole_day = is_first and not self.forecast.wait_s(state)  # no further order can come
        self.set_terms(iterations or self.iterations, is_draft, leaves_whole, is_whole_day)
        search(self.arrays, PLAN)
        return self.planned_trips()

    def set_terms(
        self, iterations: int, is_draft: bool, leaves_whole: bool, is_whole_day: bool
    ) -> None:
        """Make ready for one PLAN."""
        kept = self.kept
        kept.plan_terms[()] = iterations, is_draft, leaves_whole, is_whole_day
        if not kept.status["has_draws"]:
            self._random.random(out=kept.draws)
            kept.status["has_draws"] = True

    def planned_trips(self) -> list[Trip]:
        """Right after a PLAN: the trips that could leave now, the most urgent first."""
        kept = self.kept
        return _trips(kept.routes, kept.ready[: int(kept.status["n_ready"])])

    def choose(self, trips: list[Trip], others_wait: bool) -> None:
        """Note the trips that leave now, for the driver."""
        status = self.kept.status
        status["n_chosen"] = status["next_trip"] = status["n_to_load"] = 0
        status["chosen_at"], status["others_wait"] = self.planner.time, others_wait
        if trips:
            # NumPy would join records field by field.
            parts = (rows.tobytes() for trip in trips for rows in (trip.rows, _WAY_BACK))
            rows = np.frombuffer(b"".join(parts), ROW)
            self._keep(self._checked(rows), self.kept.chosen, "n_chosen")

    def leave_now(
        self, prices: Array, effort: float | None = None, routes: Array | None = None
    ) -> list[Trip]:
        """Trips for the free vans, given the (customers + 1,) prices of leaving parcels behind.

        A parcel stays if its price is 0, and leaves if it fits and its price is infinite.
        """
        search(self.arrays, self.ask_to_leave(prices, effort, routes))
        return self.leaving_trips()

    def ask_to_leave(
        self, prices: Array, effort: float | None = None, routes: Array | None = None
    ) -> int:
        """Begin ``leave_now``. Returns the work that has to be done before ``leaving_trips``."""
        kept = self.kept
        kept.prices[:] = prices
        kept.leave_terms[()] = effort or 0.0, effort is not None, routes is not None
        if routes is not None:
            self._keep(self._checked(routes), kept.leaving, "n_leaving")
        return LEAVE_NOW

    def leaving_trips(self) -> list[Trip]:
        kept = self.kept
        return _trips(kept.leaving, kept.leaving_ready[: int(kept.status["n_leaving_ready"])])

    def leave_together(self, saving: float) -> list[Trip]:
        """Trips for the free vans in a plan of all the known orders, which clears the shelf.

        A parcel stays only if a later trip is cheaper for it by more than ``saving``.
        """
        planner, rates = self.planner, self.problem.parameters
        editor, free = planner.set_up(), planner.free_vans()
        editor.charge_later_trips(list(planner.state.remaining), saving)
        with editor.vans_restored():
            # A van that stays is not loaded, so it gets that cost back.
            editor.make_leave(free, -service_cost(rates, rates.reload_s))
            routes = planner.improve(self.routes, efforts.LEAVING_TOGETHER * self.iterations).routes
        return [Trip(rows, 0.0) for van in free if len(rows := first_trip(routes, van))]

    def is_time_near(self, trips: list[Trip], wait_s: float) -> bool:
        """Whether the known orders give any reason to leave soon."""
        on_shelf = self.planner.demand[list(self.planner.state.remaining)].sum()
        is_full = on_shelf >= self.problem.fleet.capacity
        return bool(trips) and (is_full or trips[0].slack_s <= _NEAR_WAITS * wait_s)

    def cost_of_waiting(self, seconds: float) -> float:
        """What a wait of the free vans adds to the latest plan, once that is adapted to it."""
        self.kept.wait_terms["wait_s"] = seconds
        search(self.arrays, PRICE_WAIT)
        return float(self.kept.status["cost_of_waiting"])

    def wait(self) -> list[Trip]:
        """Keep the routes as ``cost_of_waiting`` adapted them. No trip leaves."""
        kept = self.kept
        self._keep(
            kept.routes_after_wait[: int(kept.status["n_after_wait"])], kept.routes, "n_routes"
        )
        return []

    def make_leave(self, plan: int) -> None:
        """Have the deciding van leave now in a plan, with at least one parcel."""
        editor, van = self.planner.edit(plan), self.planner.state.vehicle
        if not editor.has_left(van):  # leaving empty is dear, but less so than skipping a parcel
            editor.make_leave(van, PROHIBITIVE**0.5 * self.problem.units.cost)

    def allowed_cost(self, seconds: float, margin_min: float = MARGIN_MIN) -> float:
        """What a wait may cost, if a usual one may add ``margin_min`` minutes of lateness.

        It may cost less where it is expected to bring less than one order.
        """
        problem, state = self.problem, self.planner.state
        margin_min *= min(self.forecast.orders_until(state, state.time + seconds), 1)
        legs = margin_min * min(self._late_minute, _MOST_FOR_A_MINUTE) * seconds / USUAL_WAIT_S
        return float(legs + _ROUNDING) * problem.units.cost


def _trips(routes: Array, ready: Array) -> list[Trip]:
    return [Trip(copied(routes[first:end]), slack_s) for first, end, slack_s in ready.tolist()]


def first_trip(routes: Array, van: int) -> Array:
    own = routes[routes["van"] == van]
    return own[: int((own["parcel"] == DEPOT).argmax())] if len(own) else own
