"""``learned-search`` on a same-day scenario."""

import numpy as np

from locker_gym.agents.dispatch.sampling import SamplingDispatcher
from locker_gym.agents.policy.inference import action_logits
from locker_gym.agents.policy.network import AttentionNetwork
from locker_gym.arrays import Array
from locker_gym.envs.observation import with_keys
from locker_gym.envs.single import LockerEnv
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State

_SURE_SCORE = 1.5  # beyond it, futures seldom overrule the policy
_SPREADS_A_SCORE = 1.5  # what a score of 1 weighs, in standard deviations of a future's saving


class GuidedDispatcher(SamplingDispatcher):
    """The policy says when to leave, with futures' help where it is unsure, and drafts a load."""

    def __init__(self, network: AttentionNetwork, drafts: int, samples: int) -> None:
        self.network, self.drafts, self.samples = network, drafts, samples

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self._simulator = LockerEnv(problem, observe_stop_times=True)

    def choose_load(self, observation: dict[str, Array], state: State) -> list[int]:
        if not self.longest_wait_s(state):
            return super().choose_load(observation, state)
        score = self.wait_score(observation, state)
        is_unsure = abs(score) <= _SURE_SCORE and self.samples > 0
        if score > 0 and not is_unsure:
            return []
        self.plan()
        if is_unsure and self._futures_favour_waiting(state, score):
            return []
        draft = self.draft(state)
        if draft and self.drafts == 1:
            return sorted(draft)
        loads = [load for load in dict.fromkeys([draft, *self.popular_loads(state)]) if load]
        return self.cheapest_load(state, loads[: self.drafts])

    def _futures_favour_waiting(self, state: State, score: float) -> bool:
        if score >= 0 and not self.is_time_near(state):
            return True
        return self.is_waiting_cheaper(state, _SPREADS_A_SCORE * score)

    def wait_score(self, observation: dict[str, Array], state: State) -> float:
        """The policy's log-odds of waiting, against loading its best parcel."""
        observation = with_keys(observation, ["stop_times"], self.problem, state)
        logits = action_logits(self.network, observation)[0]
        return float(logits[DEPOT] - np.delete(logits, DEPOT).max())

    def draft(self, state: State) -> frozenset[int]:
        """The load that the policy would leave with."""
        observation, _ = self._simulator.reset(seed=0, options={"state": state})
        load = set[int]()
        while loadable := [
            one
            for one in state.remaining
            if observation["on_shelf"][one] * observation["action_mask"][one]
        ]:
            logits = action_logits(self.network, observation)[0]
            best = max(loadable, key=lambda one: logits[one])
            if load and logits[best] < 0:
                break
            load.add(best)
            observation = self._simulator.step(best)[0]
        return frozenset(load)
