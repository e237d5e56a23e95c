"""Planning on sampled futures of orders: when to leave, and with what."""

from collections.abc import Iterator

import numpy as np

from locker_gym.arrays import Array
from locker_gym.mdp.state import State
from locker_gym.planning.dispatcher import Dispatcher, Trip, first_trip
from locker_gym.planning.forecast import USUAL_WAIT_S
from locker_gym.planning.routes import NO_ROUTES
from locker_gym.planning.routing import LEAVING_NOW, PROHIBITIVE
from locker_gym.roads.days import SimulatedDay

_HORIZON_PROMISES, _HORIZON_ORDERS = 4 / 3, 60  # futures reach as far as the sooner of these
_LATER_WAITS = 1.5  # leaving now is compared with leaving this many waits later
_NEAR_WAITS = 2  # leaving is considered once a trip has less slack than this many waits
_WAITING_BONUS = 0.3  # in typical legs for each usual wait, since a van that waits can wait again
_FEWEST_FUTURES = 4  # for the choice to wait
_SURE = 2.5  # standard errors
_TIMING_EFFORT = 4
_SPARE_VANS = 4


class Futures:
    """Keeps routes for each of some futures, which are drawn anew for each trip.

    Each method follows a ``Dispatcher.plan`` on the same state.
    """

    def __init__(self, dispatcher: Dispatcher, samples: int, rng: np.random.Generator) -> None:
        self._dispatcher, self.samples, self._rng = dispatcher, samples, rng
        self._drawn_at = -1

    def _pose(self, state: State, future: int) -> Array:
        """Put a future's orders into the plan after its number. Returns its latest routes."""
        dispatcher = self._dispatcher
        if self._drawn_at != state.trips:
            self._drawn_at = state.trips
            self._keys = self._rng.integers(2**63, size=self.samples).tolist()
            self._routes: dict[int, Array] = {}
            self._later_routes: dict[int, Array] = {}
        if future == 0:
            promised = state.time + _HORIZON_PROMISES * dispatcher.problem.parameters.promise_s
            self._until = min(promised, dispatcher.forecast.time_of(state, _HORIZON_ORDERS))
        day = SimulatedDay(self._keys[future], state.time)
        dispatcher.planner.pose(1 + future, day=day, until=self._until)
        return self._routes.get(future, dispatcher.routes)

    def is_time_near(self, state: State, trips: list[Trip], wait_s: float) -> bool:
        """Whether the known orders give any reason to leave soon."""
        on_shelf = self._dispatcher.planner.parcels["demand"][0, list(state.remaining)]
        is_full = on_shelf.sum() >= self._dispatcher.problem.fleet.capacity
        return bool(trips) and (is_full or trips[0].slack_s <= _NEAR_WAITS * wait_s)

    def has_spare_vans(self, trips: list[Trip]) -> bool:
        """Whether later trips will find vans, whatever leaves now."""
        return len(self._dispatcher.planner.free_vans()) >= 4 * len(trips) + _SPARE_VANS

    def savings_from_waiting(self, state: State, wait_s: float) -> Iterator[float]:
        """For each future, how much cheaper it is to leave a little later than to leave now.

        Both plans may suit their loads to that future, so neither gains more from knowing it.
        """
        planner, problem = self._dispatcher.planner, self._dispatcher.problem
        seconds = min(_LATER_WAITS * wait_s, problem.closes - state.time)
        bonus = _WAITING_BONUS * problem.units.cost * seconds / USUAL_WAIT_S
        free = planner.free_vans()
        for future in range((self.samples + 1) // 2):
            routes, plan = self._pose(state, future), 1 + future
            vans, as_posed = planner.vans[plan], planner.vans[plan].copy()
            effort = _TIMING_EFFORT * (1 if future in self._routes else 3)
            self._make_leave(plan, state.vehicle)
            now, leaving = planner.improve(routes, effort, plan), vans.copy()
            vans[:] = as_posed
            vans["time"][free] += seconds
            starts = (now.routes, self._later_routes.get(future, now.routes))
            # Each also starts from the other's routes, so that the search's luck counts for little.
            later = min(
                (planner.improve(one, _TIMING_EFFORT / 2, plan) for one in starts), key=_cost
            )
            vans[:] = leaving
            now = min(now, planner.improve(later.routes, _TIMING_EFFORT / 2, plan), key=_cost)
            self._routes[future], self._later_routes[future] = now.routes, later.routes
            yield now.cost - later.cost + bonus

    def is_waiting_cheaper(self, state: State, wait_s: float, head_start: float = 0.0) -> bool:
        """It stops once it is sure. ``head_start`` favours waiting, in standard deviations."""
        savings, total = [], 0.0
        for saving in self.savings_from_waiting(state, wait_s):
            savings.append(saving)
            spread = float(np.std(savings, ddof=1)) if len(savings) > 1 else 0.0
            total = sum(savings) + head_start * spread
            if (
                len(savings) >= _FEWEST_FUTURES
                and abs(total) > _SURE * spread * len(savings) ** 0.5
            ):
                break
        return total > 0

    def _make_leave(self, plan: int, van: int) -> None:
        planner = self._dispatcher.planner
        record = planner.vans[plan, van]
        if not record["has_left"]:
            record["has_left"], record["empty_cost"] = (
                True,
                PROHIBITIVE**0.5 * planner.problem.units.cost,
            )

    def plan_jointly(
        self,
        state: State,
        trips: list[Trip],
        wait_s: float,
        effort: float,
        future_effort: float,
        *,
        one_van: bool,
    ) -> Array:
        """The routes that leave now: the deciding van's, which has to, or else any number."""
        planner, van, count = self._dispatcher.planner, state.vehicle, self.samples
        free = planner.free_vans()
        starts = [self._pose(state, future) for future in range(count)]
        later_vans, later_parcels = planner.vans[1 : 1 + count], planner.parcels[1 : 1 + count]
        planner.pose(0, LEAVING_NOW)
        if not one_van:
            vans, first = (
                free[: len(free) // 2],
                [one.rows for one in trips if one.slack_s < wait_s],
            )
            later_vans["time"][:, free] += wait_s
            later_vans["is_working"][:, vans] = False
        else:
            own = first_trip(self._dispatcher.routes, van)
            is_loading = planner.vans["has_left"][0, van]
            vans, first = np.array([van]), [own if is_loading or not trips else trips[0].rows]
            self._make_leave(0, van)
            later_vans["has_left"][:, van] = False
            later_vans["room"][:, van] = planner.problem.fleet.capacity
            later_parcels["is_planned"] &= later_parcels["van"] != van
        planner.vans["is_working"][0] = np.isin(np.arange(planner.vans.shape[1]), vans)
        start = np.concatenate([NO_ROUTES, *first])
        start["van"] = np.repeat(vans[: len(first)], [len(rows) for rows in first])
        routes, *later = planner.improve_jointly([start, *starts], effort, future_effort)
        self._routes.update(enumerate(later))
        return routes


def _cost(solution: tuple[float, Array]) -> float:
    return solution[0]
