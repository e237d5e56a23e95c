"""What a learner sees and chooses when it decides trip by trip. docs/envs/dispatch.md has more."""

from typing import Any

import numpy as np
from gymnasium import spaces

from locker_gym.arrays import Array
from locker_gym.clock import HOUR_S
from locker_gym.envs.observation import LEGS_PER_UNIT
from locker_gym.errors import InputError, InvalidActionError
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.planning.dispatcher import Dispatcher, Trip
from locker_gym.planning.driver import Driver
from locker_gym.planning.forecast import USUAL_WAIT_S
from locker_gym.planning.routing import PROHIBITIVE

ACTIONS = ("timing", "parcels")
ITERATIONS = 20  # as for Replan
BOUND = 4.0
SUMMARY = (
    *("wait_price", "slack_waits", "slack", "must_leave", "late_parcels"),
    *("trip_load", "trip_cost", "cost_per_parcel", "shelf_loads", "shelf_cost"),
    *("free_vans", "free_share", "next_van"),
    *("orders_next_wait", "loads_next_hour", "share_to_come", "closes_in", "shift_left"),
)
PARCEL_KEYS = (
    *("on_shelf", "must_leave", "slack_waits", "slack", "ready_in", "demand", "depot_time"),
    *("detour", "trip_slack_waits", "trip_load", "trip_starts_in", "orders_nearby", "x", "y"),
)
_CHOSEN = PROHIBITIVE / 10  # the price of leaving behind a parcel that could wait
_MOST_WAITS = 3  # of slack; more makes no difference to this decision


def checked_actions(actions: str) -> str:
    if actions not in ACTIONS:
        raise InputError(f"actions must be 'timing' or 'parcels', not {actions!r}.")
    return actions


def dispatch_spaces(actions: str, n_customers: int) -> tuple[Any, Any]:
    """The observation space and the action space."""
    summary = spaces.Box(0, BOUND, (len(SUMMARY),), np.float32)
    if actions == "timing":
        return summary, spaces.Discrete(2)
    rows: dict[str, Any] = {
        key: spaces.Box(-BOUND * (key in ("x", "y")), BOUND, (n_customers,), np.float32)
        for key in PARCEL_KEYS
    }
    return spaces.Dict(rows | {"summary": summary}), spaces.MultiBinary(n_customers)


class DispatchView:
    """Plans at each moment of choice, describes the plan, and carries an action out."""

    def __init__(self, problem: Problem, key: int, actions: str, iterations: int) -> None:
        self.problem, self.actions = problem, actions
        self.dispatcher = Dispatcher(problem, key, iterations)
        self.driver = Driver(self.dispatcher)
        self._day_orders = 0.0

    def blank(self) -> Any:
        """The observation when there is nothing to choose."""
        summary = np.zeros(len(SUMMARY), np.float32)
        if self.actions == "timing":
            return summary
        rows = np.zeros((len(PARCEL_KEYS), self.problem.n_customers), np.float32)
        return dict(zip(PARCEL_KEYS, rows, strict=True)) | {"summary": summary}

    def observe(self, state: State) -> Any:
        dispatcher, problem, units = self.dispatcher, self.problem, self.problem.units
        self._trips, self._wait_s = dispatcher.plan(state), dispatcher.forecast.wait_s(state)
        self.cost_on_board = dispatcher.cost_on_board()
        self._must_leave = dispatcher.must_leave(dispatcher.forecast.longest_wait_s(state))
        if state.time >= problem.closes:
            self._must_leave[list(state.remaining)] = True
        wait_s = self._wait_s or USUAL_WAIT_S
        summary = self._summary(state, wait_s)
        rows = self._rows(state, wait_s) if self.actions == "parcels" else None
        # It comes last, since its search replaces the plan that the others describe.
        summary["wait_price"] = dispatcher.cost_of_waiting(wait_s) / units.cost
        numbers = np.array([summary[name] for name in SUMMARY], np.float32).clip(0, BOUND)
        return numbers if rows is None else rows | {"summary": numbers}

    def _summary(self, state: State, wait_s: float) -> dict[str, float]:
        dispatcher, problem, now = self.dispatcher, self.problem, state.time
        planner, forecast, units = dispatcher.planner, dispatcher.forecast, problem.units
        long_s, long_cost = LEGS_PER_UNIT * units.seconds, LEGS_PER_UNIT * units.cost
        capacity, shelf = problem.fleet.capacity, list(state.remaining)
        visits, demands = planner.visits(), planner.parcels["demand"][0]
        trip = self._trips[0] if self._trips else Trip(np.zeros(0, dispatcher.routes.dtype), np.inf)
        free, back = planner.free_vans(), dispatcher.return_times()
        by_then = forecast.orders_until(
            state, np.array([now + wait_s, now + HOUR_S, problem.closes])
        )
        self._day_orders = self._day_orders or len(state.orders) + by_then[2]
        return {
            "slack_waits": min(trip.slack_s / wait_s, _MOST_WAITS) / 2,
            "slack": min(trip.slack_s / long_s, 2),
            "must_leave": self._must_leave.any(),
            "late_parcels": np.count_nonzero(visits["time"][shelf] > visits["due"][shelf]) / 2,
            "trip_load": demands[trip.rows["parcel"]].sum() / capacity,
            "trip_cost": trip.cost / long_cost,
            "cost_per_parcel": trip.cost / max(len(trip.rows), 1) / units.cost / 3,
            "shelf_loads": demands[shelf].sum() / capacity / 2,
            "shelf_cost": (dispatcher.cost - self.cost_on_board) / long_cost / 2,
            "free_vans": min(len(free), 4) / 2,
            "free_share": len(free) / problem.fleet.vehicles,
            "next_van": min((back[back > now].min(initial=np.inf) - now) / long_s, 2),
            "orders_next_wait": np.log1p(by_then[0]),
            "loads_next_hour": by_then[1] * forecast.mean_demand / capacity,
            "share_to_come": by_then[2] / self._day_orders,
            "closes_in": min((problem.closes - now) / long_s, 2),
            "shift_left": min((problem.start + problem.parameters.shift_s - now) / long_s / 2, 2),
        }

    def _rows(self, state: State, wait_s: float) -> dict[str, Array]:
        dispatcher, problem, units = self.dispatcher, self.problem, self.problem.units
        planner, now, shelf = dispatcher.planner, state.time, np.array(state.remaining)
        parcels, stops, depot = (
            planner.parcels[0, shelf],
            planner.stops[shelf],
            planner.stops[DEPOT],
        )
        visits, legs, heads = planner.visits(), planner.places.legs, planner.heads()[shelf]
        own = visits[shelf]
        before, after = visits[own["previous"]], visits[own["next"]]
        direct = legs["out_cost"][before["place"], after["place"]]
        depot_s = legs["out_s"][planner.places.place_of[depot["node"]], parcels["place"]]
        slack_s = parcels["due"] - (now + problem.parameters.reload_s + depot_s)
        long_s, capacity = LEGS_PER_UNIT * units.seconds, problem.fleet.capacity
        values = {
            "on_shelf": 1,
            "must_leave": self._must_leave[shelf],
            "slack_waits": np.minimum(slack_s / wait_s, 2 * _MOST_WAITS) / 4,
            "slack": slack_s / long_s,
            "ready_in": (parcels["ready"] - now) / long_s,
            "demand": parcels["demand"] / capacity,
            "depot_time": depot_s / units.seconds / 2,
            "detour": (own["drive_cost"] + after["drive_cost"] - direct) / units.cost,
            "trip_slack_waits": np.minimum(heads["slack"] / wait_s, _MOST_WAITS) / 2,
            "trip_load": 1 - heads["load"] / capacity,
            "trip_starts_in": (heads["time"] - now) / long_s,
            "orders_nearby": np.log1p(dispatcher.forecast.orders_near(state, stops, units.metres)),
            "x": (stops["x"] - depot["x"]) / units.metres / 2,
            "y": (stops["y"] - depot["y"]) / units.metres / 2,
        }
        rows = np.zeros((len(PARCEL_KEYS), problem.n_customers), np.float32)
        for row, key in zip(rows, PARCEL_KEYS, strict=True):
            row[shelf - 1] = np.clip(values[key], -BOUND * (key in ("x", "y")), BOUND)
        return dict(zip(PARCEL_KEYS, rows, strict=True))

    def choose(self, state: State, action: Any) -> None:
        """Give the driver the trips that an action stands for, in the state last observed."""
        dispatcher, forced = self.dispatcher, self._must_leave
        chosen = checked_action(action, self.actions, self.problem.n_customers)
        if self.actions == "parcels":
            leaves = forced | np.append(False, chosen)
            trips = self._route(state, leaves) if leaves[list(state.remaining)].any() else []
        elif chosen or forced.any():
            wanted = [trip for trip in self._trips if chosen or forced[trip.parcels].any()]
            trips = wanted[:1] or self._route(state, forced if forced.any() else ~forced)[:1]
        else:
            trips = []
        if not trips:
            dispatcher.routes = dispatcher.routes_after_wait
        self.driver.follow(state, trips, others_wait=self.actions == "parcels")

    def _route(self, state: State, leaves: Array) -> list[Trip]:
        """Where room is short, the parcels that have to leave go first."""
        prices = np.where(self._must_leave, np.inf, _CHOSEN * self.problem.units.cost * leaves)
        return self.dispatcher.leave_now(prices)


def checked_action(action: Any, actions: str, n_customers: int) -> Array:
    try:
        chosen = np.asarray(action)
    except ValueError:
        chosen = np.empty((0, 0))
    shape = () if actions == "timing" else (n_customers,)
    if chosen.shape != shape or chosen.dtype.kind not in "biuf" or (chosen != (chosen != 0)).any():
        kind = f"{n_customers} zeros and ones" if shape else "0 or 1"
        raise InvalidActionError(f"With actions='{actions}', an action is {kind}, not {action!r}.")
    return np.asarray(chosen != 0)
