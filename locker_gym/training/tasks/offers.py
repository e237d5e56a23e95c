"""The offer network's task: it imitates ``offer-priced``, or learns from the rewards by PPO."""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.signal import lfilter
from torch import Tensor
from torch.nn import functional

from locker_gym.agents.offers.priced import OfferPriced
from locker_gym.agents.policy.offer_network import OfferNetwork
from locker_gym.arrays import Array
from locker_gym.envs.offers.env import DrivenDay, OffersEnv
from locker_gym.envs.offers.orders import NO_LOCKER, DayOfOrders
from locker_gym.envs.offers.problem import USUAL_ARRIVAL_S
from locker_gym.envs.planner_driven import Work
from locker_gym.training.learner import Learner
from locker_gym.training.recipes import Stage
from locker_gym.training.tasks.base import Played, ThreadedTask, clipped_gain

_GAMMA = 0.99  # a step; a compartment matters for about two days, which have about 120 steps
_MASKED = -1e9  # a logit that no masked action is drawn with
_SMALL_ERROR = 0.05  # doors; imitation's loss is quadratic below this, and linear above


class UndrivenOffers(OffersEnv):
    """Takes each day to cost its estimates. That is about ten times as quick, and less noisy."""

    def drive_day(self, day: DayOfOrders, booked: Array) -> Work[DrivenDay]:
        yield from ()  # no job
        doors, visited = self._doors[booked == NO_LOCKER], np.unique(booked[booked != NO_LOCKER])
        costs = doors.sum(axis=0) + self._visits[visited].sum(axis=0)
        return DrivenDay(costs, np.full(len(day), day.start + USUAL_ARRIVAL_S), {})


class Steps(NamedTuple):
    """Those of a group of episodes, which have the same discounts."""

    discounts: tuple[float, ...]
    observations: Tensor
    masks: Tensor
    actions: Tensor
    savings: Tensor  # the teacher's for imitation, and else the network's when the step was played
    advantages: Tensor
    returns: Tensor


class OffersTask(ThreadedTask):
    methods = ("imitation", "ppo")
    decides = "offers"
    shipped_weights = "learned-offers"
    baseline = "offer-flat"
    ordinary_customers = 500
    steps_per_customer = 2

    def new_policy(self) -> OfferNetwork:
        return OfferNetwork(self.recipe.network)

    def count_groups(self) -> int:
        return 1  # the steps are in Python, so threads would gain nothing

    def play(
        self,
        learner: Learner,
        options: dict[str, Any],
        seeds: list[int],
        generator: np.random.Generator,
    ) -> Played:
        network, stage = learner.network, learner.stage
        envs: list[Any] = [
            self.env.make() if self.env.custom else UndrivenOffers(**options) for _ in seeds
        ]
        seen = {one: env.reset(seed=seeds[one])[0] for one, env in enumerate(envs)}
        teachers = [OfferPriced() for _ in envs]
        for env, teacher in zip(envs, teachers, strict=True):
            teacher.reset(env.unwrapped.problem)
        discounts, episodes = teachers[0].problem.lockers.discounts, [list[Any]() for _ in envs]
        while seen:
            if stage.method == "imitation":  # the teacher plays, which spares the network's time
                all_savings = [_taught(teachers[one], envs[one].unwrapped) for one in seen]
            else:
                all_savings = network.savings(np.stack(list(seen.values())), discounts)
            for one, savings in zip(list(seen), all_savings, strict=True):
                env, observation, problem = envs[one], seen[one], teachers[one].problem
                mask = np.asarray(env.get_wrapper_attr("action_masks")(), bool)
                logits = savings / stage.temperature + generator.gumbel(size=len(mask))
                action = int(np.where(mask, logits, _MASKED).argmax())
                seen[one], reward, ended, _, _ = env.step(action)
                reward *= env.unwrapped.reward_scale / problem.usual_door_cost
                episodes[one].append((observation, mask, action, savings, reward))
                if ended:
                    del seen[one]
        steps = [_steps_of(learner, discounts, episode) for episode in episodes]
        costs = [env.unwrapped.summary()["cost"] for env in envs]
        return Played(_joined(steps), costs, sum(map(len, episodes)))

    def learn(
        self, learner: Learner, groups: list[Any], generator: np.random.Generator, pool: Executor
    ) -> float:
        """Each batch has its share of every group, so that no update follows one kind of day."""
        kinds = dict.fromkeys(group.discounts for group in groups)
        groups = [_joined([one for one in groups if one.discounts == kind]) for kind in kinds]
        stage, total, losses = learner.stage, sum(len(group.masks) for group in groups), []
        n_batches = -(-total // stage.batch)
        for _ in range(stage.epochs):
            shares = [
                np.array_split(generator.permutation(len(g.masks)), n_batches) for g in groups
            ]
            for batch in zip(*shares, strict=True):
                loss: Any = sum(
                    _loss(learner.network, group, rows, stage)
                    for group, rows in zip(groups, batch, strict=True)
                ) * (n_batches / total)
                torch.autograd.backward(loss)
                learner.update()
                losses.append(loss.item())
        return float(np.mean(losses[:n_batches]))


def _taught(teacher: OfferPriced, env: OffersEnv) -> Array:
    """(actions,) the teacher's savings, in the network's unit."""
    savings, known = np.zeros(len(env.action_masks())), teacher.savings(env.state)
    savings[: len(known)] = known
    return savings / env.problem.usual_door_cost


def _joined(steps: list[Steps]) -> Steps:
    _, *columns = zip(*steps, strict=True)
    return Steps(steps[0].discounts, *map(torch.cat, columns))


def _steps_of(learner: Learner, discounts: tuple[float, ...], episode: list[Any]) -> Steps:
    """With advantages by GAE.

    Rewards are taken relative to their mean, since the task has no natural end. The last step
    settles the balance, which says nothing about its action.
    """
    observations, masks, actions, savings, rewards = map(np.array, zip(*episode, strict=True))
    seen = torch.as_tensor(observations, dtype=torch.float32, device=learner.device)
    with torch.no_grad():
        values = learner.network.value(seen)[:, 0].cpu().numpy()
    rewards = rewards[:-1] - rewards[:-1].sum() / max(len(rewards) - 1, 1)
    errors = np.append(rewards + _GAMMA * values[1:] - values[:-1], 0)
    advantages = lfilter([1], [1, -_GAMMA * learner.stage.gae_lambda], errors[::-1])[::-1].copy()
    numbers = np.array(savings, np.float32), advantages, advantages + values
    return Steps(
        discounts,
        seen,
        *(torch.as_tensor(one, device=learner.device) for one in (masks, actions)),
        *(torch.as_tensor(one, dtype=torch.float32, device=learner.device) for one in numbers),
    )


def _loss(network: OfferNetwork, steps: Steps, rows: Array, stage: Stage) -> Any:
    """The sum over some rows."""
    observations, masks, actions, before, advantages, returns = (one[rows] for one in steps[1:])
    savings, values = network(observations, steps.discounts), network.value(observations)[:, 0]
    if stage.method == "imitation":
        errors = functional.smooth_l1_loss(savings, before, reduction="none", beta=_SMALL_ERROR)
        loss = (errors * masks).sum()
    else:
        now, then = (
            (one / stage.temperature).masked_fill(~masks, _MASKED).log_softmax(1)
            for one in (savings, before)
        )
        change = (now - then).gather(1, actions[:, None])[:, 0]
        loss = stage.entropy * (now.exp() * now).sum() - clipped_gain(change, advantages).sum()
    return loss + stage.value_weight * (values - returns).square().sum()
