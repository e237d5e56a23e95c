"""A plan for same-day delivery that is carried from one decision to the next."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S
from locker_gym.mdp.costs import lateness_cost
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.planning.forecast import USUAL_WAIT_S, Forecast
from locker_gym.planning.planner import Planner
from locker_gym.planning.routes import NO_ROUTES, ROW
from locker_gym.planning.routing import LEAVING_NOW, OWN_TRIP
from locker_gym.roads.days import Day

MARGIN_MIN = 11  # the best on validation days of SameDay
_MOST_FOR_A_MINUTE = 0.15  # of the margin, in typical legs; a wait saves driving, and no more
_FOCUS, _FOCUS_FOR_EACH_NEW = 16, 4  # parcels
_ROUNDING = 1e-6  # in typical legs


class Trip(NamedTuple):
    rows: Array  # ROW records, without the way back
    slack_s: float  # how much later it could leave, at no cost to it or to the trips that follow

    @property
    def parcels(self) -> list[int]:
        return self.rows["parcel"].tolist()


class Dispatcher:
    """Plans the known orders, and drives the vans that are away.

    Attributes:
        effort: the iterations for each parcel in focus, when little has changed.
        most_effort: likewise, when much has.
    """

    def __init__(
        self, problem: Problem, key: int, effort: float, most_effort: float, n_plans: int = 2
    ) -> None:
        self.problem, self.effort, self.most_effort = problem, effort, most_effort
        self.planner, self.forecast = Planner(problem, key, n_plans), Forecast(problem)
        self.routes = self.routes_after_wait = NO_ROUTES
        self.cost = 0.0
        self._random = np.random.default_rng(key)

    def plan(self, state: State, day: Day | None = None) -> list[Trip]:
        """Improve the plan, as far as things have changed. Returns the trips that could leave."""
        planner = self.planner
        planner.look(state)
        n_parcels, parcels = planner.pose(day=day), planner.parcels[0]
        n_new = n_parcels - np.count_nonzero(parcels["is_planned"][self.routes["parcel"]])
        if (share := (_FOCUS + _FOCUS_FOR_EACH_NEW * n_new) / max(n_parcels, 1)) < 1:
            parcels["is_in_focus"] = self._random.random(len(parcels)) < share
        effort = min(self.effort * max(n_new / 2, 1), self.most_effort)
        self.cost, self.routes = planner.improve(self.routes, effort)
        return self.ready_trips(self.routes)

    def ready_trips(self, routes: Array) -> list[Trip]:
        """Those of the latest search on plan 0 that could leave now, the most urgent first."""
        planner, trips = self.planner, []
        origins, free = planner.origins(), planner.free_vans()
        is_ready = origins["ready"][free] <= planner.state.time + INSTANT_S
        for van in free[is_ready & (origins["next"][free] > 0)].tolist():
            trips.append(Trip(first_trip(routes, van), float(origins["slack"][van])))
        return sorted(trips, key=lambda trip: trip.slack_s)

    def leave_now(self, prices: Array, effort: float, routes: Array | None = None) -> list[Trip]:
        """Trips for the free vans, given the (customers + 1,) prices of leaving parcels behind.

        A parcel stays if its price is 0, and leaves if it fits and its price is infinite.
        """
        planner, parcels = self.planner, self.planner.parcels[0]
        planner.pose(0, LEAVING_NOW)
        parcels["is_planned"] &= prices > 0
        parcels["skip_cost"] = np.minimum(parcels["skip_cost"], prices)
        found = planner.improve(self.routes if routes is None else routes, effort)
        return self.ready_trips(found.routes)

    def cost_of_waiting(self, seconds: float) -> float:
        """What a wait of the free vans adds to the latest plan, once that is adapted to it."""
        planner, free, self.routes_after_wait = self.planner, self.planner.free_vans(), self.routes
        if (planner.origins()["slack"][free] >= seconds).all():
            return 0.0
        planner.vans["time"][0, free] += seconds
        cost, self.routes_after_wait = planner.improve(self.routes, self.effort)
        planner.vans["time"][0, free] -= seconds
        return max(cost - self.cost, 0.0)

    def allowed_cost(self, seconds: float, margin_min: float = MARGIN_MIN) -> float:
        """What a wait may cost, if a usual one may add ``margin_min`` minutes of lateness."""
        problem = self.problem
        a_minute = lateness_cost(problem.parameters, 0.0, 60.0) / problem.units.cost
        legs = margin_min * min(a_minute, _MOST_FOR_A_MINUTE) * seconds / USUAL_WAIT_S
        return float(legs + _ROUNDING) * problem.units.cost

    def send(self, van: int, trip: Trip) -> None:
        """Note that a van takes a trip, and any later ones that were planned after it."""
        vans = self.routes["van"]
        for planned in vans[self.routes["parcel"] == trip.parcels[0]].tolist():
            if not self.planner.vans["has_left"][0, planned]:
                vans[:] = np.where(vans == van, planned, np.where(vans == planned, van, vans))
        self._put_first(van, trip.rows)

    def next_stop(self, state: State, travel_s: Array | None = None) -> int:
        """For a van that has all of its load. It plans again only if the day can surprise it."""
        van, on_board = state.vehicle, state.van.parcels
        planned = [row for row in first_trip(self.routes, van).tolist() if row[1] in on_board]
        is_on_course = self.planner.places.is_fixed and len(planned) == len(on_board)
        if not is_on_course or any(state.orders[one].attempts for one in on_board):
            self.planner.look(state, travel_s)
            self.planner.pose(1, OWN_TRIP)
            trip = self.planner.improve(self.routes, self.effort, 1).routes[:-1]
            self._put_first(van, trip)
            planned = trip.tolist()
        return int(planned[0][2]) if planned else DEPOT

    def _put_first(self, van: int, trip: Array) -> None:
        """Begin a van's route with a trip, in place of the trip that held its parcels."""
        is_taken = np.zeros(self.problem.n_customers + 1, bool)
        is_taken[trip["parcel"]] = True
        rest = self.routes[~is_taken[self.routes["parcel"]]]
        self.routes = np.zeros(len(trip) + 1 + len(rest), ROW)
        self.routes[: len(trip)], self.routes[len(trip) + 1 :] = trip, rest
        self.routes["van"][: len(trip) + 1] = van


def first_trip(routes: Array, van: int) -> Array:
    own = routes[routes["van"] == van]
    return own[: int((own["parcel"] == DEPOT).argmax())] if len(own) else own
