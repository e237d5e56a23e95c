"""``learned-search`` on a same-day scenario."""

import itertools

from locker_gym.agents.dispatch.sampling import SamplingDispatcher
from locker_gym.agents.policy.inference import action_logits
from locker_gym.agents.policy.network import AttentionNetwork
from locker_gym.arrays import Array
from locker_gym.envs.observation import with_keys
from locker_gym.envs.single import LockerEnv
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State

_DOUBTFUL = 3  # of the parcels that a draft takes, and of those that it leaves
_SCORE_WORTH = 0.15  # in typical legs, when a load is priced


class GuidedDispatcher(SamplingDispatcher):
    """The policy says when to leave and drafts loads, futures price these, and a planner routes."""

    def __init__(self, network: AttentionNetwork, drafts: int, samples: int) -> None:
        self.network, self.drafts, self.samples = network, drafts, samples

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self._simulator = LockerEnv(problem, observe_stop_times=True)

    def choose_load(self, observation: dict[str, Array], state: State) -> list[int]:
        if not self.longest_wait_s(state):
            return super().choose_load(observation, state)
        if self.should_wait(observation, state):
            return []
        self.plan()
        load, scores = self.draft(state)
        return self.cheapest_load(state, self._variations(load, scores)) if load else []

    def should_wait(self, observation: dict[str, Array], state: State) -> bool:
        observation = with_keys(observation, ["stop_times"], self.problem, state)
        return bool(action_logits(self.network, observation)[0].argmax() == DEPOT)

    def draft(self, state: State) -> tuple[list[int], dict[int, float]]:
        """The policy's own load, and the last score that it gave each parcel on the shelf."""
        observation, _ = self._simulator.reset(seed=0, options={"state": state})
        load, scores = list[int](), dict[int, float]()
        while loadable := [
            one
            for one in state.remaining
            if observation["on_shelf"][one] * observation["action_mask"][one]
        ]:
            logits = action_logits(self.network, observation)[0]
            scores.update(zip(loadable, logits[loadable].tolist(), strict=True))
            best = max(loadable, key=scores.__getitem__)
            if load and scores[best] < 0:
                break
            load.append(best)
            observation = self._simulator.step(best)[0]
        return load, scores

    def _variations(self, load: list[int], scores: dict[int, float]) -> dict[frozenset[int], float]:
        """Loads that differ from a draft in doubtful parcels, with the scores that they lose."""
        taken = sorted(load, key=scores.__getitem__)[:_DOUBTFUL]
        left = sorted(scores.keys() - load, key=scores.__getitem__, reverse=True)[:_DOUBTFUL]
        demand, losses = self.problem.stops.demand, {}
        for changes in itertools.product([False, True], repeat=len(taken + left)):
            changed = list(itertools.compress(taken + left, changes))
            other = frozenset(load).symmetric_difference(changed)
            if other and demand[list(other)].sum() <= self.problem.fleet.capacity:
                lost = sum(scores[one] if one in taken else -scores[one] for one in changed)
                losses[other] = _SCORE_WORTH * self.problem.units.cost * max(lost, 0)
        return dict(sorted(losses.items(), key=lambda item: item[1])[: self.drafts])
