"""The teacher of stops: the planner, which labels each action in the learner's own states.

It is given only states, so it never sees the real future.
"""

from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.observation import travel_seconds
from locker_gym.envs.single import Observation
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.planning.search.planner import Planner
from locker_gym.planning.search.regrets import VisitPrices, label_stops
from locker_gym.planning.search.routes import NO_ROUTES

_FIRST_ITERATIONS = 100  # for each parcel, in an episode's first plan
_FIRST_WITH_CHOICE = 400  # there, since the choice of lockers needs a long and hot search
_LATER_ITERATIONS = 3  # for each parcel, in a plan that starts from the last step's
# Typical legs. A dearer action is overruled: after missing a hard window, a day teaches little.
_BLUNDER = 8.0


class StopTeacher:
    """Follows one episode, and carries its plan from each step to the next."""

    def __init__(self, problem: Problem, seed: int, number: int) -> None:
        self.problem, self._routes = problem, NO_ROUTES
        self._planner = Planner(problem, seed + number)
        self._visit: VisitPrices | None = None

    def advise(
        self, state: State, travel_s: Array | None, log_chances: Array, action: int, labels: Array
    ) -> int:
        """Label each legal action with its regret: how much dearer the best plan gets by it.

        The stops that the learner is likely to choose get the longest search.
        Returns the action to take.
        """
        legal, planner = list(state.legal_actions), self._planner
        if state.filling:
            assert self._visit is not None
            self._visit.label(legal, labels)
            action = _unless_blunder(action, labels)
            if action != state.filling:
                self._visit.add(action)
            self._routes = self._visit.routes_after()
            return action
        planner.set_state(state, travel_s)
        planner.set_up()
        has_choice = self.problem.rules.agent_fills_lockers
        first = _FIRST_WITH_CHOICE if has_choice else _FIRST_ITERATIONS
        planner.improve(self._routes, _LATER_ITERATIONS if len(self._routes) else first)
        after = label_stops(planner, legal, log_chances, action, labels)
        action = _unless_blunder(action, labels)
        chosen = after.get(action) or planner.first_stops([action], 0)[0]
        self._routes = chosen.routes
        if has_choice and action > self.problem.n_customers:
            self._visit = VisitPrices(planner, action, chosen)
        return action


def _unless_blunder(action: int, labels: Array) -> int:
    return action if labels[action] < _BLUNDER else int(np.nanargmin(labels))


class Teachers:
    """One teacher of some ``kind`` for the episode in each environment."""

    def __init__(self, envs: LockerVectorEnv, seed: int, kind: Any = StopTeacher) -> None:
        self._envs = envs
        self._teachers = [kind(envs.problem(env), seed, env) for env in range(envs.num_envs)]

    def advise(
        self, envs: Array, observation: Observation, probabilities: Array, actions: Array
    ) -> tuple[Array, Array]:
        """(envs, stops) labels, and the actions to take. Each argument has a row for each env.

        Labels are in typical legs, and NaN where the teacher has not looked.
        """
        labels, actions = np.full(probabilities.shape, np.nan, np.float32), actions.copy()
        for row in np.flatnonzero(observation["action_mask"].sum(1) > 1).tolist():
            teacher, state = self._teachers[envs[row]], self._envs.state(envs[row])
            seen = {"travel_time": observation["travel_time"][row]}
            travel_s = travel_seconds(seen, teacher.problem)
            log_chances, action = np.log(probabilities[row] + 1e-3), int(actions[row])
            actions[row] = teacher.advise(state, travel_s, log_chances, action, labels[row])
        return labels, actions
