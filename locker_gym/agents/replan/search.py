"""One decision's search over lockers and routes."""

import numpy as np

from locker_gym.agents.replan.cost_matrices import cost_matrices
from locker_gym.agents.replan.lockers import Catchments
from locker_gym.agents.replan.routing import RoutePlan, improve
from locker_gym.mdp.lookahead import Lookahead, Plan
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.roads.days import ExpectedDay

_GAIN = 1e-9  # relative; less is float rounding


class RouteSearch:
    """Holds the best routes from one state. PyVRP proposes others, and the true rules judge."""

    def __init__(
        self,
        lookahead: Lookahead,
        catchments: Catchments,
        state: State,
        last: RoutePlan | None,
        rng: np.random.Generator,
    ) -> None:
        self._lookahead, self._catchments = lookahead, catchments
        self._problem, self._state, self._rng = lookahead.problem, state, rng
        self._matrices = cost_matrices(self._problem, state)
        # Sampled futures take longer, and their noise costs as much as their detail gains.
        self._day = ExpectedDay(state.time, state.traffic)
        self._reach = catchments.reach(state)
        if last is None:
            busiest = sorted(self._reach, key=lambda locker: -len(self._reach[locker]))
            shared = [locker for locker in busiest if len(self._reach[locker]) > 1]
            self.best, self._cost = RoutePlan([[] for _ in state.fleet], shared), np.inf
        else:
            self.best = last._replace(lockers=[one for one in last.lockers if one in self._reach])
            self._cost = self._prices([self.best])[0]

    def reroute(self, iterations: int) -> None:
        """Search for better routes to the same lockers."""
        self._try(self.best.lockers, iterations)

    def choose_lockers(self, iterations: int) -> None:
        """Open, close and exchange lockers until a whole round gains nothing."""
        lockers, failures, turn = list(self._reach), 0, 0
        while failures < len(lockers):
            failures = 0 if self._flip(lockers[turn % len(lockers)], iterations) else failures + 1
            turn += 1

    def reconsider_locker(self, iterations: int) -> None:
        """Try opening or closing one locker, drawn at random."""
        if self._reach:
            self._flip(int(self._rng.choice(list(self._reach))), iterations)

    def _flip(self, locker: int, iterations: int) -> bool:
        chosen = self.best.lockers
        if locker in chosen:
            return self._try([one for one in chosen if one != locker], iterations)
        apart = [one for one in chosen if not self._reach[one] & self._reach[locker]]
        exchanged = apart != chosen and self._try([locker, *apart], iterations)
        return exchanged or self._try([locker, *chosen], iterations)

    def _try(self, lockers: list[int], iterations: int) -> bool:
        routes, visits = self.best, self._catchments.visits(self._state, lockers)
        routes = self._improve(visits, routes, iterations)
        candidates = [routes]
        # Lockers that share customers take other loads when they are visited in another order.
        reordered = self._catchments.visits(self._state, routes.lockers)
        if reordered != visits:
            candidates.append(self._improve(reordered, routes, iterations // 4))
        return self._keep_best(candidates)

    def turn_round(self) -> None:
        """Try each route backwards, as PyVRP does not know that speeds change through the day."""
        rows = self.best.stops
        turned = [
            self.best._replace(stops=[*rows[:vehicle], row[::-1], *rows[vehicle + 1 :]])
            for vehicle, row in enumerate(rows)
            if len(row) > 1 and self._state.fleet[vehicle].target == DEPOT
        ]
        if turned and self._keep_best(turned):
            self.turn_round()

    def _improve(self, visits: dict[int, int], last: RoutePlan, iterations: int) -> RoutePlan:
        seed = int(self._rng.integers(2**32))
        return improve(self._problem, self._matrices, visits, last, iterations, seed)

    def _keep_best(self, candidates: list[RoutePlan]) -> bool:
        candidates = [one for one in candidates if one.stops != self.best.stops]
        prices = self._prices(candidates) if candidates else [np.inf]
        if min(prices) >= self._cost * (1 - _GAIN):
            return False
        self.best, self._cost = candidates[prices.index(min(prices))], min(prices)
        return True

    def _prices(self, candidates: list[RoutePlan]) -> list[float]:
        # The two zeros drive home and retire.
        plans: list[Plan] = [[[*row, DEPOT, DEPOT] for row in one.stops] for one in candidates]
        return list(self._lookahead.costs(self._state, plans, [self._day])[0])
