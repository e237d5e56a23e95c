"""The policy against Rollout, on validation days that it never trains on."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from locker_gym.agents.learned import Learned
from locker_gym.agents.policy.inference import action_probabilities
from locker_gym.agents.policy.network import AttentionNetwork
from locker_gym.agents.policy.stock import StockAgent
from locker_gym.agents.rollout import Rollout
from locker_gym.arrays import Array
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.evaluation._running.adapting import adapt
from locker_gym.evaluation.episode import play_episode
from locker_gym.evaluation.seeds import VALIDATION_SEED
from locker_gym.training.job import Job

_USUAL_CUSTOMERS, _FEWEST_DAYS = 30, 4


def validation_days(asked: int, customers: int) -> int:
    """Fewer days on large problems, where each says more and costs Rollout far more."""
    shrunk = round(asked * min(_USUAL_CUSTOMERS / customers, 1) ** 2)
    return max(shrunk, min(asked, _FEWEST_DAYS))


def rollout_costs(job: Job, days: int) -> Iterator[float]:
    return _costs(job, Rollout(), days)


def policy_costs(policy: Any, job: Job, days: int) -> Array:
    """(days,) the true cost of always taking the most likely legal action."""
    if job.trains_stock_policy:
        return np.fromiter(_costs(job, StockAgent(policy), days), float)
    if job.env.custom:
        return np.fromiter(_costs(job, _Unsaved(policy), days), float)
    return _batched_costs(policy, job.options | {"observe_stop_times": True}, days)


class _Unsaved(Learned):
    def __init__(self, network: AttentionNetwork) -> None:
        self.network = network


def _costs(job: Job, agent: Any, days: int) -> Iterator[float]:
    env, agent = adapt(job.env, job.env.make(), agent)
    for day in range(days):
        yield play_episode(env, agent, VALIDATION_SEED + day).cost


def _batched_costs(network: AttentionNetwork, options: dict[str, Any], days: int) -> Array:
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
