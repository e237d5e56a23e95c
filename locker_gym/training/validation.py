"""The policy against Rollout, on validation days that it never trains on."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from locker_gym.agents.policy.inference import action_probabilities
from locker_gym.agents.policy.network import AttentionNetwork
from locker_gym.agents.rollout import Rollout
from locker_gym.arrays import Array
from locker_gym.envs.single import LockerEnv
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.evaluation.episode import play_episode
from locker_gym.evaluation.seeds import VALIDATION_SEED

_USUAL_CUSTOMERS, _FEWEST_DAYS = 30, 4


def validation_days(asked: int, customers: int) -> int:
    """Fewer days on large problems, where each says more and costs Rollout far more."""
    shrunk = round(asked * min(_USUAL_CUSTOMERS / customers, 1) ** 2)
    return max(shrunk, min(asked, _FEWEST_DAYS))


def rollout_costs(options: dict[str, Any], days: int) -> Iterator[float]:
    env, rollout = LockerEnv(**options), Rollout()
    for day in range(days):
        yield play_episode(env, rollout, VALIDATION_SEED + day).cost


def policy_costs(network: AttentionNetwork, options: dict[str, Any], days: int) -> Array:
    """(days,) the cost of always taking the most likely legal action."""
    options = options | {"observe_stop_times": True}
    envs = LockerVectorEnv(days, **options)
    observation, _ = envs.reset(seed=VALIDATION_SEED)
    costs = np.full(days, np.nan)
    while (running := np.isnan(costs)).any():
        actions = observation["action_mask"].argmax(axis=1)
        seen = {key: value[running] for key, value in observation.items()}
        actions[running] = action_probabilities(network, seen).argmax(axis=1)
        observation, _, ended, _, info = envs.step(actions)
        if ended.any():
            costs[ended & running] = info["cost"][ended & running]
    return costs
