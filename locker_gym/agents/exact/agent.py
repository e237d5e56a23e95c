"""The optimal policy of a small problem."""

import dataclasses

from locker_gym.agents.base import Agent
from locker_gym.agents.exact.size import check_solvable
from locker_gym.agents.exact.solver import Solver, best_action
from locker_gym.arrays import Array
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State


class Exact(Agent):
    """Takes the action with the least expected cost, by the Bellman recursion.

    It covers one vehicle under random traffic, given ``noise = false`` and a clock tick, and any
    fleet under fixed speeds. ``reset`` solves the problem, unless it is the same as last time. It
    raises ``TooLargeError`` for one that is too large, and ``InputError`` for any other kind.
    """

    plays_same_day = False
    _solver: Solver | None = None

    def check_supported(self, problem: Problem) -> None:
        super().check_supported(problem)
        check_solvable(problem)

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self._solved()

    def act(self, observation: dict[str, Array], state: State) -> int:
        return best_action(self.costs_to_go(state))

    def costs_to_go(self, state: State) -> dict[int, float]:
        """For each legal action, the expected cost still to come if all later ones are optimal."""
        return self._solved().costs_to_go(state)

    def _solved(self) -> Solver:
        if self._solver is None or not _same(self._solver.problem, self.problem):
            self._solver = Solver(self.problem)
        return self._solver


def _same(one: Problem, other: Problem) -> bool:
    """Each reset makes a new ``Problem``, but from the same parts if the stops are fixed."""
    names = (field.name for field in dataclasses.fields(Problem) if field.name != "depth")
    return all(getattr(one, name) == getattr(other, name) for name in names)
