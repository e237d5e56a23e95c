"""The policy, guiding a search over futures drawn from the model."""

import numpy as np

from locker_gym.agents.dispatch.guided import GuidedDispatcher
from locker_gym.agents.learned import Learned
from locker_gym.agents.policy.inference import action_probabilities, sample_actions
from locker_gym.agents.ruin_recreate.planner import ActionLists, Planner
from locker_gym.agents.ruin_recreate.search import Effort
from locker_gym.arrays import Array
from locker_gym.envs.observation import check_size_of
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.files import PathLike
from locker_gym.limits import checked_number
from locker_gym.mdp.lookahead import draw_futures
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

_SHORTLIST = 4
_TEMPERATURE = 0.25  # in typical legs
_ITERATIONS, _ACTION_ITERATIONS = 10, 2
_KEPT = 4  # plans carried to the next decision
_PRICED = 12  # plans played out on the futures


class LearnedSearch(Learned):
    """The policy proposes, and futures that are drawn from the model choose.

    In the paper's problem, the policy drafts plans for the day, and at each decision it says which
    actions deserve a plan of their own. A local search polishes the plans, and the environment's
    rules price them. In same-day delivery, the policy says when to leave and drafts a load. Sampled
    orders settle its doubts and propose other loads, and a planner finds the route.

    Args:
        weights: as for ``Learned``.
        drafts: how many plans the policy drafts at the start, or how many loads are priced.
        samples: how many futures each plan is priced on; with 0, expected speeds. Loads are priced
            on half as many.
    """

    def __init__(self, weights: PathLike | None = None, drafts: int = 8, samples: int = 32) -> None:
        super().__init__(weights)
        self.drafts: int = checked_number("drafts", drafts, whole=True, least=1, most=4096)
        self.samples: int = checked_number("samples", samples, whole=True, most=100_000)
        self._dispatcher: GuidedDispatcher | None = None

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self._dispatcher = None
        if problem.orders:
            self._dispatcher = GuidedDispatcher(self.network, self.drafts, -(-self.samples // 2))
            self._dispatcher.reset(problem, seed)
        else:
            self._planner = Planner(problem, int(self.rng.integers(2**63)))
            self._plans = self._draft()

    def act(self, observation: dict[str, Array], state: State) -> int:
        check_size_of(observation, self.problem)
        if self._dispatcher:
            return self._dispatcher.act(observation, state)
        observation = self.with_stop_times(observation, state)
        plans = self._candidates(observation, state)
        futures = draw_futures(self.problem, state, self.samples, self.rng)
        ranking = self.lookahead.costs(state, plans, futures).mean(axis=0).argsort(kind="stable")
        action = plans[ranking[0]][state.vehicle][0]
        agreeing = [plans[index] for index in ranking if plans[index][state.vehicle][0] == action]
        self._plans = agreeing[:_KEPT]
        for plan in self._plans:
            del plan[state.vehicle][0]
        return action

    def _draft(self) -> list[ActionLists]:
        """The routes that the policy drives on simulated days; on the first, by its top choices."""
        envs = LockerVectorEnv(self.drafts, self.problem, observe_stop_times=True, threads=1)
        observation, _ = envs.reset(seed=self.rng.integers(2**63, size=self.drafts).tolist())
        plans: dict[int, ActionLists] = {}
        while len(plans) < self.drafts:
            running = [env for env in range(self.drafts) if env not in plans]
            probabilities = action_probabilities(
                self.network, {key: rows[running] for key, rows in observation.items()}
            )
            actions = observation["action_mask"].argmax(axis=1)
            actions[running] = sample_actions(probabilities, self.rng)
            if running[0] == 0:
                actions[0] = probabilities[0].argmax()
            observation, _, ended, _, info = envs.step(actions)
            for env in np.flatnonzero(ended).tolist():
                plans.setdefault(env, [[*route[1:], 0] for route in info["routes"][env]])
        return list(plans.values())

    def _candidates(self, observation: dict[str, Array], state: State) -> list[ActionLists]:
        """The plans kept so far, and the best new ones, each starting with a legal action."""
        unit = self.problem.units.seconds
        favour = unit * np.log(action_probabilities(self.network, observation)[0] + 1e-3)
        effort = Effort(_ITERATIONS, _SHORTLIST, _ACTION_ITERATIONS, _TEMPERATURE * unit)
        self._planner.look(observation, state)
        found = [
            one for plan in self._plans for one in self._planner.openings(plan, effort, favour)
        ]
        plans: list[ActionLists] = []
        for plan in self._plans + [routes for _, routes in sorted(found)]:
            own = plan[state.vehicle]
            if own and own[0] in state.legal_actions and plan not in plans:
                plans.append(plan)
        return plans[: len(self._plans) + _PRICED]
