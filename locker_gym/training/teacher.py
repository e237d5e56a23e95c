"""The teacher: for the learner's own states, what each action would lose against the best one."""

from typing import NamedTuple

import numpy as np

from locker_gym.agents.planning.moves import Bench, new_bench
from locker_gym.agents.planning.picture import (
    TRIP,
    Picture,
    Plan,
    copy_plan,
    new_plans,
    plan_at,
    travel_rows,
    trip_count,
)
from locker_gym.agents.planning.search import SCRATCH_ROWS, Effort, appraise
from locker_gym.arrays import Array
from locker_gym.envs.single import Observation
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.jit import entry
from locker_gym.mdp.records import Episode, episode_at

_TEMPERATURE = 0.25  # in typical legs
_FIRST_ITERATIONS, _LATER_ITERATIONS = 30, 4
_SHORTLIST, _ACTION_ITERATIONS = 5, 2


class _Lesson(NamedTuple):
    episodes: Episode
    envs: Array
    travel: Array
    actions: Array
    favour: Array
    costs: Array
    money: float


class Teacher:
    """Follows one episode in each environment, carrying a plan from each step to the next."""

    def __init__(self, envs: LockerVectorEnv, seed: int) -> None:
        problem = envs.problem(0)
        self._episodes = envs._batch.world.episodes  # it reads the present, and no day
        self._units, self._has_plans = problem.units, False
        shape = trip_count(problem), problem.n_stops
        self._plans = new_plans(envs.num_envs, *shape)
        self._scratch = new_plans(problem.n_stops + SCRATCH_ROWS, *shape)
        self._bench, self._trips = new_bench(*shape), np.zeros(shape[0], TRIP)
        self._bench.dice[0] = seed

    def regrets(self, envs: Array, observation: Observation, odds: Array, actions: Array) -> Array:
        """(envs, stops) in typical legs; infinite for illegal actions.

        Every argument has a row for each of ``envs``. The actions that the learner gives good
        ``odds`` get the closest look, and plans go on from the ``actions`` that it takes.
        """
        unit = self._units.seconds
        favour = unit * np.log(odds.astype(float) + 1e-3)
        favour[np.arange(len(envs)), actions] = 100 * unit
        iterations = _LATER_ITERATIONS if self._has_plans else _FIRST_ITERATIONS
        effort = Effort(iterations, _SHORTLIST, _ACTION_ITERATIONS, _TEMPERATURE * unit)
        self._has_plans = True
        travel, costs = travel_rows(observation, unit), np.empty(favour.shape)
        lesson = _Lesson(
            self._episodes, envs, travel, actions, favour, costs, unit / self._units.cost
        )
        _teach(lesson, effort, self._plans, self._scratch, self._bench, self._trips)
        return np.asarray((costs - costs.min(axis=1, keepdims=True)) / unit, np.float32)


@entry
def _teach(
    lesson: _Lesson, effort: Effort, plans: Plan, scratch: Plan, bench: Bench, trips: Array
) -> None:
    for row, env in enumerate(lesson.envs):
        picture = Picture(episode_at(lesson.episodes, env), lesson.travel[row], trips, lesson.money)
        plan = plan_at(plans, env)
        appraise(picture, plan, scratch, bench, effort, lesson.favour[row], lesson.costs[row])
        copy_plan(plan, plan_at(scratch, lesson.actions[row]))
