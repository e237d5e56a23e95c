"""Planning all that is known of the rest of the day, and again at every decision."""

from typing import TYPE_CHECKING

from locker_gym.agents.base import Agent
from locker_gym.agents.dispatch.holding import HoldingDispatcher
from locker_gym.agents.replan.lockers import Catchments
from locker_gym.arrays import Array
from locker_gym.errors import require
from locker_gym.limits import checked_flag, checked_number
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State

if TYPE_CHECKING:
    from locker_gym.agents.replan.routing import RoutePlan

# The first plan commits the most, so its searches get these multiples of the iterations.
_FIRST_PER_CUSTOMER = 0.5
_FIRST_PER_LOCKER = 2
DEFAULT_MARGIN_MIN = 11  # the best on validation days of SameDay


class Replan(Agent):
    """Plans all remaining routes and lockers, takes the first step, and plans again from there.

    In the paper's problem it plans with PyVRP. In same-day delivery it plans the orders that it
    knows with our own search, and prices a visit to a home with its chance of a miss.

    Args:
        iterations: PyVRP's iterations for each search at a decision. In same-day delivery, it is
            our search's iterations for every two parcels. The day's first plan gets several times
            as many. No clock is read, so a seed gives the same episode every time.
        wait: in same-day delivery, hold each trip for as long as that adds little lateness.
            If false, a vehicle leaves as soon as there is a parcel for it.
        margin_min: the minutes of lateness, summed over all parcels, that one wait may add.
    """

    def __init__(
        self, iterations: int = 50, wait: bool = True, margin_min: float = DEFAULT_MARGIN_MIN
    ) -> None:
        self.iterations: int = checked_number("iterations", iterations, whole=True, least=1)
        self.wait = checked_flag("wait", wait)
        self.margin_min: float = checked_number("margin_min", margin_min)
        self._routes: RoutePlan | None = None
        self._dispatcher: HoldingDispatcher | None = None

    def check_supported(self, problem: Problem) -> None:
        if not problem.orders:
            require("pyvrp", "solvers", "The replan agent")

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        self.check_supported(problem)
        super().reset(problem, seed)
        self._routes = self._dispatcher = None
        if problem.orders:
            self._dispatcher = HoldingDispatcher(self.iterations / 2, self.wait, self.margin_min)
            self._dispatcher.reset(problem, seed)
        else:
            self._catchments = Catchments(problem)

    def act(self, observation: dict[str, Array], state: State) -> int:
        if self._dispatcher:
            return self._dispatcher.act(observation, state)
        if len(state.legal_actions) > 1 or self._routes is None:
            self._routes = self._plan(state)
        # As in the lookahead that priced the plan, a stop that has become illegal is skipped.
        row = self._routes.stops[state.vehicle]
        while row:
            if (stop := row.pop(0)) in state.legal_actions:
                return stop
        return DEPOT if DEPOT in state.legal_actions else self.lookahead.nearest(state)

    def _plan(self, state: State) -> "RoutePlan":
        from locker_gym.agents.replan.search import RouteSearch

        search = RouteSearch(self.lookahead, self._catchments, state, self._routes, self.rng)
        if self._routes is None:
            thorough = int(_FIRST_PER_CUSTOMER * self.iterations * len(state.remaining))
            search.reroute(thorough // 2)
            search.choose_lockers(_FIRST_PER_LOCKER * self.iterations)
            search.reroute(thorough)
        else:
            search.reroute(self.iterations)
            search.reconsider_locker(self.iterations // 2)
        search.turn_round()
        return search.best
