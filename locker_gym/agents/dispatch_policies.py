"""Policies that decide trip by trip, as agents of the stop-by-stop environment."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from locker_gym.agents.base import Agent
from locker_gym.arrays import Array
from locker_gym.envs.dispatch_view import ITERATIONS, SUMMARY, DispatchView, checked_actions
from locker_gym.envs.observation import travel_seconds
from locker_gym.limits import checked_number
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

_WAIT_PRICE, _SHELF_LOADS = SUMMARY.index("wait_price"), SUMMARY.index("shelf_loads")


class DispatchPolicy(Agent):
    """Write ``decide``, and the planner drives. A seed costs what it does in ``Dispatch-v0``.

    Attributes:
        actions, iterations: as for that environment.
    """

    plays_papers_problem = False
    actions = "timing"
    iterations = ITERATIONS

    @abstractmethod
    def decide(self, observation: Any, state: State) -> Any:
        """An action of ``Dispatch-v0``, given its observation."""

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        key = int(self.rng.integers(2**63))
        self._view = DispatchView(problem, key, checked_actions(self.actions), self.iterations)

    def act(self, observation: dict[str, Array], state: State) -> int:
        view = self._view
        if view.driver.needs_trips(state):
            view.choose(state, self.decide(view.observe(state), state))
        action = view.driver.next_action(state, travel_seconds(observation, self.problem))
        return action if action in state.legal_actions else self.lookahead.nearest(state)


class FunctionPolicy(DispatchPolicy):
    """One whose choices come from elsewhere, such as a model."""

    def __init__(
        self,
        decide: Callable[[Any, State], Any],
        on_reset: Callable[[Problem, int | None], Any] | None = None,
        actions: str = "timing",
        iterations: int = ITERATIONS,
    ) -> None:
        self._decide, self._on_reset = decide, on_reset
        self.actions, self.iterations = actions, iterations

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        if self._on_reset:
            self._on_reset(problem, seed)

    def decide(self, observation: Any, state: State) -> Any:
        return self._decide(observation, state)


class LeaveAtOnce(DispatchPolicy):
    """Sends a trip whenever a van is free and a parcel is on the shelf."""

    def decide(self, observation: Any, state: State) -> int:
        return 1


class LeaveWhenDue(DispatchPolicy):
    """Sends a trip only when one more wait would cost something, as by making a parcel late."""

    def decide(self, observation: Any, state: State) -> int:
        return int(observation[_WAIT_PRICE] > 1e-4)


class LeaveAtThreshold(LeaveWhenDue):
    """Also sends a trip once the shelf holds enough.

    Args:
        load: that amount, as a share of a van's capacity.
    """

    def __init__(self, load: float = 1) -> None:
        self.load: float = checked_number("load", load, most=8)

    def decide(self, observation: Any, state: State) -> int:
        return int(2 * observation[_SHELF_LOADS] >= self.load - 1e-6) or super().decide(
            observation, state
        )
