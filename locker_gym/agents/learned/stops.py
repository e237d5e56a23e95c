"""The paper's problem: the network that chooses stops guides the route search."""

from dataclasses import replace

import numpy as np

from locker_gym.agents.learned.agent import Learned
from locker_gym.agents.policy.inference import action_probabilities, sample_actions
from locker_gym.agents.routing import RoutingAgent
from locker_gym.arrays import Array
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.planning import efforts
from locker_gym.planning.search.routes import ROW


class GuidedStops(RoutingAgent):
    def __init__(self, policy: Learned, drafts: int, samples: int) -> None:
        super().__init__(efforts.LEARNED_SEARCH, samples)
        self.policy, self.drafts = policy, drafts

    def stop_bonus(self, observation: dict[str, Array], state: State) -> Array:
        observation = self.policy.with_stop_times(observation, state)
        return np.log(action_probabilities(self.policy.network, observation)[0] + 1e-3)

    def starts(self, state: State) -> list[Array]:
        """The routes that the policy drives on simulated days; on the first, by its top choices."""
        drafts = self.drafts
        problem = self.problem
        if not self.policy.network.reads_rules:  # it was trained on the fixed rule
            problem = replace(problem, service=replace(problem.service, locker_choice="nearest"))
        envs = LockerVectorEnv(drafts, problem, observe_stop_times=True, threads=1)
        observation, _ = envs.reset(seed=self.rng.integers(2**63, size=drafts).tolist())
        found: dict[int, Array] = {}
        while len(found) < drafts:
            running = [env for env in range(drafts) if env not in found]
            seen = {key: rows[running] for key, rows in observation.items()}
            probabilities = action_probabilities(self.policy.network, seen)
            actions = observation["action_mask"].argmax(axis=1)
            actions[running] = sample_actions(probabilities, self.rng)
            if running[0] == 0:
                actions[0] = probabilities[0].argmax()
            observation, _, ended, _, info = envs.step(actions)
            for env in set(np.flatnonzero(ended).tolist()) & set(running):
                found[env] = _rows(info["routes"][env], envs.state(env).served_by)
        return list(found.values())


def _rows(routes: list[list[int]], served_by: tuple[int, ...]) -> Array:
    parcels: dict[int, list[int]] = {DEPOT: [DEPOT]}
    for parcel, stop in enumerate(served_by):
        if parcel != stop or stop not in parcels:  # a used locker is listed under itself too
            parcels.setdefault(stop, []).append(parcel)
    rows = [
        (van, one, stop) for van, own in enumerate(routes) for stop in own for one in parcels[stop]
    ]
    return np.array(rows, ROW)
