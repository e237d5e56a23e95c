"""A dispatch network as an agent."""

from typing import Any

import numpy as np

from locker_gym.agents.dispatch_policies import DispatchPolicy
from locker_gym.agents.policy.dispatch_network import DispatchNetwork, Shelf
from locker_gym.arrays import Array
from locker_gym.envs.dispatch_view import ITERATIONS, DispatchView
from locker_gym.envs.learned_views import VIEWS, Departure, LearnedView
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

_ITERATIONS = 50  # as for Replan


def action_of(decides: str, problem: Problem, shelf: Shelf, leaves: bool, taken: Array) -> Any:
    """``taken`` has a score for each parcel, or else numbers that are positive for a yes."""
    if decides == "timing":
        return int(leaves)
    if decides == "prices":
        return taken
    if decides == "departures":
        return Departure(leaves, bool(taken[0] > 0))
    bits = np.zeros(problem.n_customers, bool)
    bits[shelf.parcels - 1] = leaves & (taken > 0)
    return bits


class LearnedDispatch(DispatchPolicy):
    """One forward pass says what leaves, and the planner routes it."""

    def __init__(
        self, network: DispatchNetwork, effort: float = 1, iterations: int = ITERATIONS
    ) -> None:
        """``iterations`` are those of ``Dispatch-v0``, for a network that was trained there."""
        self.network = network
        self.iterations = max(
            round(effort * (_ITERATIONS if network.decides in VIEWS else iterations)), 1
        )

    def make_view(self) -> DispatchView:
        if self.network.decides in VIEWS:
            return VIEWS[self.network.decides](self.dispatcher)
        return DispatchView(self.dispatcher, self.network.decides)

    def decide(self, observation: Any, state: State) -> Any:
        if isinstance(self.view, LearnedView) and not self.view.is_open:
            return None
        shelf = Shelf.of(observation)
        [outputs] = self.network.answer([shelf])
        return action_of(
            self.network.decides, self.problem, shelf, outputs.leave > 0, outputs.scores
        )
