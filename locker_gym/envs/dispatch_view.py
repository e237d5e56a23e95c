"""What a learner sees and chooses when it decides trip by trip. docs/envs/dispatch.md has more."""

from typing import Any

import numpy as np
from gymnasium import spaces

from locker_gym.arrays import Array
from locker_gym.errors import InvalidActionError
from locker_gym.limits import check_choice
from locker_gym.mdp.state import State
from locker_gym.planning.dispatch.dispatcher import Dispatcher, Trip
from locker_gym.planning.dispatch.features import (
    PARCEL_KEYS,
    PARCEL_RECORD,
    SUMMARY,
    SUMMARY_RECORD,
    Moment,
    describe_fleet,
    describe_parcels,
)
from locker_gym.planning.dispatch.forecast import USUAL_WAIT_S, OrdersSoFar
from locker_gym.planning.dispatch.searches import DESCRIBE, PLAN, PRICE_WAIT, SET_UP, search
from locker_gym.planning.search.routing import PROHIBITIVE

ACTIONS = ("timing", "parcels")
ITERATIONS = 12  # the planner's effort; a quarter of Replan's, so that learners get many days
BOUND = 4.0  # observations are scaled to about 1, and cut off here
_LEAST = np.array([[-BOUND * (key in ("x", "y"))] for key in PARCEL_KEYS], np.float32)
_WAIT_PRICE = SUMMARY.index("wait_price")
_MUST_LEAVE = SUMMARY.index("must_leave")
# The price, in typical legs, of leaving behind a parcel that was chosen to leave but could wait.
_SKIP_PRICE = PROHIBITIVE / 10  # so high that it stays only if the vans are full
_SKIP_PRICE_IN_WAVES = 30  # below the price of any lateness, since their windows are hard


def dispatch_spaces(actions: str, n_customers: int) -> tuple[Any, Any]:
    """The observation space and the action space."""
    summary = spaces.Box(0, BOUND, (len(SUMMARY),), np.float32)
    if actions == "timing":
        return summary, spaces.Discrete(2)
    rows: dict[str, Any] = {
        key: spaces.Box(float(least), BOUND, (n_customers,), np.float32)
        for key, least in zip(PARCEL_KEYS, _LEAST[:, 0], strict=True)
    }
    return spaces.Dict(rows | {"summary": summary}), spaces.MultiBinary(n_customers)


class DispatchView:
    """Plans at each moment of choice, describes the plan, and finds the trips for an action.

    Attributes:
        others_wait: whether an action speaks for all the free vans.
        state: the one last observed, which the other attributes are of.
        wait_s, cost_of_waiting: how long a wait would last, and what it would add to the plan.
        on_shelf: (customers + 1,) true for the parcels that are there.
        must_leave: (customers + 1,) true for the parcels that leave whatever the action is.
        cost_on_board: what the plan expects the rest of the trips that have left to cost.
    """

    def __init__(self, dispatcher: Dispatcher, actions: str) -> None:
        check_choice("actions", actions, ACTIONS)
        self.dispatcher, self.problem, self.actions = dispatcher, dispatcher.problem, actions
        self.others_wait, self._day_orders = actions == "parcels", 0.0
        self._wanted: list[Trip] | None = []  # None if the chosen parcels have to be routed first

    def blank(self) -> Any:
        """The observation when there is nothing to choose."""
        rows = np.zeros(self.problem.n_customers + 1, PARCEL_RECORD)
        return self._observation(np.zeros(len(SUMMARY), np.float32), rows)

    def observe(self, state: State) -> Any:
        self.state, self.wait_s = state, self.dispatcher.forecast.wait_s(state)
        self._trips: list[Trip] | None = self._plan(state)
        search(self.dispatcher.arrays, self._ask_about_wait(state))
        return self.answer()

    def ask_about_root(self) -> int:
        """Begin ``observe`` for the state that a kernel has given the planner.

        Returns the work that has to be done before ``answer``.
        """
        dispatcher, so_far = self.dispatcher, self.dispatcher.orders_so_far()
        self.wait_s, self._trips = dispatcher.forecast.wait_s(so_far), None
        is_whole_day = not (self.wait_s or dispatcher.kept.status["n_routes"])
        dispatcher.set_terms(dispatcher.iterations, self._is_draft(), False, is_whole_day)
        return SET_UP + PLAN + self._ask_about_wait(so_far)

    def note_state(self, state: State) -> None:
        """Give a view that has observed the root all that ``observe`` would have left it with."""
        self.state = self.dispatcher.planner.state = state
        self._trips = self.trips

    def _ask_about_wait(self, so_far: State | OrdersSoFar) -> int:
        forecast, wait_s = self.dispatcher.forecast, self.wait_s or USUAL_WAIT_S
        if not self._day_orders:
            to_come = forecast.orders_until(so_far, self.problem.closes)
            self._day_orders = len(so_far.orders) + to_come
        terms = wait_s, forecast.longest_wait_s(so_far), self._day_orders, self.actions != "timing"
        self.dispatcher.kept.wait_terms[()] = terms
        return DESCRIBE + PRICE_WAIT

    def answer(self) -> Any:
        """The observation, once the searches are done."""
        kept = self.dispatcher.kept
        self.cost_of_waiting = float(kept.status["cost_of_waiting"])
        self.cost_on_board = float(kept.status["cost_on_board"])
        self.on_shelf, self.must_leave = kept.on_shelf.copy(), kept.must_leave.copy()
        return self._completed(kept.summary, kept.parcel_rows, self.must_leave)

    @property
    def trips(self) -> list[Trip]:
        """Those that could leave now, the most urgent first."""
        return self.dispatcher.planned_trips() if self._trips is None else self._trips

    def _is_draft(self) -> bool:
        """Parcels that are chosen one by one are routed afresh, so a quick plan will do."""
        return self.others_wait and self.wait_s > 0

    def _plan(self, state: State) -> list[Trip]:
        return self.dispatcher.plan(state, is_draft=self._is_draft())

    def _describe(self, plan: int, now: float, wait_s: float, must_leave: Array) -> Any:
        """The observation of another plan that has been searched, at another time."""
        problem, expected = self.problem, self.dispatcher.forecast.expected(self.state)
        moment = Moment(*map(float, (now, wait_s, self._day_orders, *problem.units[:2])))
        arguments = self.dispatcher.planner.plans, plan, expected, moment
        summary, rows = np.zeros(1, SUMMARY_RECORD), np.zeros(len(must_leave), PARCEL_RECORD)
        describe_fleet(*arguments, summary)
        describe_parcels(*arguments, must_leave, rows)
        return self._completed(summary, rows, must_leave)

    def _completed(self, summary: Array, rows: Array, must_leave: Array) -> Any:
        numbers = np.frombuffer(summary, np.float32)
        numbers[_WAIT_PRICE] = self.cost_of_waiting / self.problem.units.cost
        numbers[_MUST_LEAVE] = np.count_nonzero(must_leave) > 0
        return self._observation(numbers, rows)

    def _observation(self, summary: Array, rows: Array) -> Any:
        summary = np.minimum(np.maximum(summary, 0), BOUND)
        if self.actions == "timing":
            return summary
        by_key = rows[1:].view(np.float32).reshape(-1, len(PARCEL_KEYS)).T.copy()
        by_key = np.minimum(np.maximum(by_key, _LEAST), BOUND)
        return dict(zip(PARCEL_KEYS, by_key, strict=True), summary=summary)

    def checked(self, action: Any) -> Any:
        """The action in the form that ``choose`` takes."""
        if self.actions == "timing" and type(action) in (int, np.int64) and action in (0, 1):
            return action
        try:
            chosen = np.asarray(action)
        except ValueError:
            chosen = np.empty((0, 0))
        shape = () if self.actions == "timing" else (self.problem.n_customers,)
        is_numeric = chosen.shape == shape and chosen.dtype.kind in "biuf"
        if not is_numeric or (chosen != (chosen != 0)).any():
            kind = f"{shape[0]} zeros and ones" if shape else "0 or 1"
            raise InvalidActionError(
                f"With actions='{self.actions}', an action is {kind}, not {action!r}."
            )
        return np.asarray(chosen != 0)

    def action_masks(self) -> Array:
        """See ``DispatchEnv.action_masks``."""
        if self.actions == "timing":
            return np.ones(2, bool)
        return np.column_stack([~(self.must_leave & self.on_shelf), self.on_shelf])[1:].ravel()

    def choose(self, chosen: Any) -> list[Trip]:
        """The trips that leave, in the state last observed."""
        if work := self.ask_about_choice(chosen):
            search(self.dispatcher.arrays, work)
        return self.answer_choice()

    def ask_about_choice(self, chosen: Any) -> int:
        """Begin ``choose``. Returns any work that has to be done before ``answer_choice``."""
        forced, self._wanted = self.must_leave, []
        if self.actions == "parcels":
            leaves = forced | np.append(False, chosen)
            return self._ask_to_route(leaves) if leaves[self.on_shelf].any() else 0
        is_forced = np.count_nonzero(forced)
        if not (chosen or is_forced):
            return 0
        self._wanted = [trip for trip in self.trips if chosen or forced[trip.parcels].any()]
        return 0 if self._wanted else self._ask_to_route(forced if is_forced else ~forced)

    def _ask_to_route(self, leaves: Array) -> int:
        """Where room is short, the parcels that have to leave go first."""
        legs = _SKIP_PRICE_IN_WAVES if self.problem.has_waves else _SKIP_PRICE
        prices = np.where(self.must_leave, np.inf, legs * self.problem.units.cost * leaves)
        self._wanted = None
        return self.dispatcher.ask_to_leave(prices)

    def answer_choice(self) -> list[Trip]:
        trips = self.dispatcher.leaving_trips() if self._wanted is None else self._wanted
        return (trips[:1] if self.actions == "timing" else trips) or self.dispatcher.wait()
