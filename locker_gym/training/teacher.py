"""The teacher: for the learner's own states, what each action would lose against the best one."""

from typing import NamedTuple

import numpy as np

from locker_gym.agents.ruin_recreate.model import (
    TRIP,
    PlanningModel,
    TripPlan,
    copy_plan,
    new_plans,
    plan_at,
    travel_rows,
    trip_count,
)
from locker_gym.agents.ruin_recreate.moves import Scratch, new_scratch
from locker_gym.agents.ruin_recreate.search import SPARE_ROWS, Effort, appraise
from locker_gym.arrays import Array
from locker_gym.envs.single import Observation
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.jit import entry
from locker_gym.mdp.records import DEPOT, Episodes

_TEMPERATURE = 0.25  # in typical legs
_FIRST_ITERATIONS, _LATER_ITERATIONS = 30, 4
_SHORTLIST, _ACTION_ITERATIONS = 5, 2
# Where road states correlate this much, later legs are priced mostly at the present ones.
_LASTING, _PRESENT_WEIGHT = 0.8, 0.85


class _Query(NamedTuple):
    episodes: Episodes
    envs: Array
    travel: Array
    actions: Array
    favour: Array
    costs: Array
    seconds_per_cost: float
    retiring_early_s: float


class Teacher:
    """Follows one episode in each environment, carrying a plan from each step to the next."""

    def __init__(self, envs: LockerVectorEnv, seed: int) -> None:
        problem = envs.problem(0)
        self._episodes = envs._batch.episodes  # it reads the present, and no day
        self._units, self._has_plans, self._envs = problem.units, False, envs
        random_roads = problem.traffic.random_roads
        lasts = random_roads.any() and problem.traffic.correlation[random_roads].min() >= _LASTING
        self._problems = [envs.problem(env) for env in range(envs.num_envs)] if lasts else []
        shape = trip_count(problem), problem.n_stops
        self._plans = new_plans(envs.num_envs, *shape)
        self._spare_plans = new_plans(problem.n_stops + SPARE_ROWS, *shape)
        self._scratch, self._trips = new_scratch(*shape), np.zeros(shape[0], TRIP)
        self._scratch.random[0] = seed

    def advise(
        self, envs: Array, observation: Observation, probabilities: Array, actions: Array
    ) -> tuple[Array, Array]:
        """(envs, stops) regrets in typical legs, infinite if illegal; and the actions, unchanged.

        Every argument has a row for each of ``envs``. The actions that the learner gives good
        ``probabilities`` get the closest look, and plans go on from the ``actions`` that it takes.
        """
        unit = self._units.seconds
        favour = unit * np.log(probabilities.astype(float) + 1e-3)
        favour[np.arange(len(envs)), actions] = 100 * unit
        iterations = _LATER_ITERATIONS if self._has_plans else _FIRST_ITERATIONS
        effort = Effort(iterations, _SHORTLIST, _ACTION_ITERATIONS, _TEMPERATURE * unit)
        self._has_plans = True
        travel, costs = travel_rows(observation, unit), np.empty(favour.shape)
        for row, env in enumerate(envs if self._problems else ()):
            state = self._envs.state(env)
            present = self._problems[env].travel_table(state.time, state.traffic).seconds
            travel[row, :-1] += _PRESENT_WEIGHT * (present - travel[row, :-1])
        query = _Query(
            self._episodes, envs, travel, actions, favour, costs, unit / self._units.cost, unit
        )
        _teach(query, effort, self._plans, self._spare_plans, self._scratch, self._trips)
        return np.asarray((costs - costs.min(axis=1, keepdims=True)) / unit, np.float32), actions


@entry
def _teach(
    query: _Query,
    effort: Effort,
    plans: TripPlan,
    spare_plans: TripPlan,
    scratch: Scratch,
    trips: Array,
) -> None:
    for row, env in enumerate(query.envs):
        model = PlanningModel(query.episodes[env], query.travel[row], trips, query.seconds_per_cost)
        plan = plan_at(plans, env)
        appraise(model, plan, spare_plans, scratch, effort, query.favour[row], query.costs[row])
        copy_plan(plan, plan_at(spare_plans, query.actions[row]))
        episode = model.episode
        if episode.vehicles[episode.tally.vehicle].target == DEPOT:
            # The planner does not say who makes the further trips. Leaving them to the others
            # looks free to it, but piles up their overtime.
            for trip in range(len(episode.vehicles), len(trips)):
                if spare_plans.lengths[DEPOT, trip]:
                    query.costs[row, DEPOT] += query.retiring_early_s
                    break
