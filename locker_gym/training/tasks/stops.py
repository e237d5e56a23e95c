"""The task of choosing each stop, with the attention network."""

import functools
from concurrent.futures import Executor
from typing import Any, cast

import numpy as np
import torch
from gymnasium.vector import SyncVectorEnv
from torch import Tensor

from locker_gym.agents.policy.inference import action_probabilities, sample_actions
from locker_gym.agents.policy.network import MASKED, AttentionNetwork
from locker_gym.agents.policy.tokens import Tokens, tokenize
from locker_gym.envs.single import LockerEnv
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.errors import InputError
from locker_gym.evaluation.environments.adapting import WithStopTimes
from locker_gym.evaluation.seeds import VALIDATION_SEED
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.training.learner import Learner
from locker_gym.training.recipes import METHODS, Stage, Variant
from locker_gym.training.tasks.base import Played, RoundResult, ThreadedTask, clipped_gain
from locker_gym.training.tasks.maskable_ppo import UserEnvs, ppo_round
from locker_gym.training.tasks.stop_decisions import Decisions, batches, joined
from locker_gym.training.tasks.stop_teacher import StopTeacher, Teachers
from locker_gym.training.variants import SCENARIO_OF
from locker_gym.training.vec_env import SB3VecEnv

_GROUP_EPISODES = 64  # that one thread plays side by side
_FEWEST_CHUNK_ROWS = 7  # in play; for fewer, another pass costs more than their padding
_VALUE_WEIGHT = 0.01  # in the loss. Nothing here needs the value, but PPO may carry on from it
_WORST_REGRET = 4.0  # typical legs; the teacher looks at worse stops too briefly to rank them
_LARGEST_ADVANTAGE = 4.0  # typical legs


class StopsTask(ThreadedTask):
    shipped_weights = "learned-stops"
    baseline = "rollout"
    ordinary_customers = 30
    steps_per_customer = 2
    teacher: Any = StopTeacher  # the class of one episode's

    @property
    def methods(self) -> tuple[str, ...]:  # type: ignore[override]
        """The others need the native vector environment, which cannot call a user's code."""
        return ("ppo",) if self.env.custom else METHODS

    def new_policy(self) -> AttentionNetwork:
        network, scenario = AttentionNetwork(self.recipe.network), self.env.scenario
        has_rules = scenario.rules.agent_fills_lockers or scenario.rules.windows
        is_needed = self.recipe.reads_rules or has_rules or scenario.traffic.jams
        return network.add_rule_layers() if is_needed else network

    def train_round(
        self, learner: Learner, variants: list[Variant], generator: np.random.Generator
    ) -> RoundResult:
        if learner.stage.method != "ppo":
            return super().train_round(learner, variants, generator)
        count = self.recipe.episodes
        if self.env.custom:
            return ppo_round(self, learner, UserEnvs(self._user_env, count), generator)
        envs = SB3VecEnv("LockerGym/Custom-v0", count, **_with_stop_times(self.options))
        return ppo_round(self, learner, envs, generator)

    def _user_env(self) -> Any:
        try:
            env = self.env.make(observe_stop_times=True)
        except InputError:  # the factory takes no options
            env = self.env.make()
        has_them = "stop_times" in env.observation_space.spaces
        return env if has_them else WithStopTimes(env)

    def count_groups(self) -> int:
        return -(-self.recipe.episodes // _GROUP_EPISODES)

    def play(
        self,
        learner: Learner,
        options: dict[str, Any],
        seeds: list[int],
        generator: np.random.Generator,
    ) -> Played:
        envs = _envs_for(seeds, _with_stop_times(options))
        observation, _ = envs.reset(seed=seeds)
        is_taught = learner.stage.method == "imitation"
        teachers = is_taught and Teachers(envs, int(generator.integers(2**62)), self.teacher)
        running, rewards = np.arange(len(seeds)), []
        steps: list[tuple[Any, ...]] = []
        while len(running):
            seen = {key: value[running] for key, value in observation.items()}
            tokens = tokenize(seen, learner.network.reads_rules)
            log_probabilities = self.log_probabilities(_logits(learner, tokens))
            probabilities, labels = log_probabilities.exp(), torch.zeros_like(log_probabilities)
            taken = torch.from_numpy(sample_actions(probabilities.numpy(), generator))[:, None]
            actions = observation["action_mask"].argmax(axis=1)
            actions[running] = tokens.action.gather(1, taken)[:, 0].numpy()
            if teachers:
                by_stop = torch.zeros(seen["open"].shape).scatter_add(
                    1, tokens.action, probabilities
                )
                advice, actions[running] = teachers.advise(
                    running, seen, by_stop.numpy(), actions[running]
                )
                labels = torch.from_numpy(advice).gather(1, tokens.action).where(tokens.legal, 0)
            chosen = taken[:, 0], log_probabilities.gather(1, taken)[:, 0]
            steps.append((running, tokens, labels, *chosen))
            observation, reward, ended, _, _ = envs.step(actions)
            rewards.append(reward * np.isin(np.arange(len(seeds)), running))
            running = running[~ended[running]]

        returns = np.cumsum(rewards[::-1], axis=0)[::-1]  # (steps, episodes)
        have_one_day = np.equal.outer(seeds, seeds)
        advantage = returns[0] - have_one_day @ returns[0] / have_one_day.sum(axis=1)
        # One missed hard window would otherwise outweigh all the other days of a round.
        largest = (have_one_day * np.abs(advantage)).max(axis=1)
        advantage /= np.maximum(largest / _LARGEST_ADVANTAGE, 1)
        every = joined(
            [
                Decisions(*step, *torch.tensor(np.array([to_end[rows], advantage[rows]])).float())
                for to_end, (rows, *step) in zip(returns, steps, strict=True)
            ]
        )
        legal = every.tokens.legal
        is_choice = (legal.sum(1) > 1) & (legal & ~every.labels.isnan()).any(1)
        choices = every.rows(is_choice.nonzero()[:, 0], legal.shape[1])
        return Played(choices, -returns[0] * envs.reward_scale, len(legal))

    def log_probabilities(self, logits: Tensor) -> Tensor:
        """Those by which training draws its actions."""
        return logits.log_softmax(1)

    def learn(
        self, learner: Learner, groups: list[Any], generator: np.random.Generator, pool: Executor
    ) -> float:
        stage, parameters = learner.stage, list(learner.network.parameters())
        loss_of = self.imitation_loss if stage.method == "imitation" else self._gradient_loss

        def differentiate(chunk: Decisions) -> tuple[float, tuple[Tensor, ...]]:
            chunk = chunk.to(learner.device)
            logits, values = learner.network.on_tokens(chunk.tokens)
            loss = loss_of(logits, chunk, stage).sum()
            value_loss = torch.nn.functional.huber_loss(values, chunk.returns, reduction="sum")
            whole = (loss + _VALUE_WEIGHT * value_loss) / stage.batch
            # A chunk with no window, or with no locker to fill, leaves some parameters unused.
            return loss.item(), torch.autograd.grad(whole, parameters, materialize_grads=True)

        total = 0.0
        for epoch in range(stage.epochs):
            for batch in batches(groups, stage.batch, generator):
                losses, gradients = zip(*pool.map(differentiate, batch), strict=True)
                for parameter, *parts in zip(parameters, *gradients, strict=True):
                    parameter.grad = sum(parts[1:], parts[0])
                learner.update()
                total += 0.0 if epoch else sum(losses)
        return total / max(sum(len(one.taken) for one in groups), 1)

    def imitation_loss(self, logits: Tensor, chunk: Decisions, stage: Stage) -> Tensor:
        """Cross-entropy with a target that near-ties share, plus the expected regret."""
        log_probabilities, regrets = logits.log_softmax(1), chunk.labels
        target = (-regrets / stage.temperature).masked_fill(~chunk.tokens.legal, MASKED).softmax(1)
        expected_regret = (log_probabilities.exp() * regrets.clamp(max=_WORST_REGRET)).sum(1)
        return expected_regret - (target * log_probabilities).sum(1)

    def _gradient_loss(self, logits: Tensor, chunk: Decisions, stage: Stage) -> Tensor:
        """PPO's, with the other plays of the same day in place of a critic."""
        log_probabilities = self.log_probabilities(logits)
        change = log_probabilities.gather(1, chunk.taken[:, None])[:, 0] - chunk.log_probabilities
        gain = clipped_gain(change, chunk.advantage)
        return stage.entropy * (log_probabilities.exp() * log_probabilities).sum(1) - gain

    def policy_costs(self, policy: Any, days: int) -> list[float]:
        """Where the native vector environment can play them, all days share each forward pass."""
        if self.env.custom:
            return super().policy_costs(policy, days)
        envs = LockerVectorEnv(days, **_with_stop_times(self.options))
        observation, _ = envs.reset(seed=VALIDATION_SEED)
        costs = np.full(days, np.nan)
        while (running := np.isnan(costs)).any():
            actions = observation["action_mask"].argmax(axis=1)
            seen = {key: value[running] for key, value in observation.items()}
            actions[running] = action_probabilities(policy, seen).argmax(axis=1)
            observation, _, ended, _, info = envs.step(actions)
            if ended.any():
                costs[ended & running] = info["cost"][ended & running]
        return list(costs)


class _OwnScenarios(SyncVectorEnv):
    """Stands in for the native vector environment where each day has a scenario of its own."""

    reward_scale = np.nan  # they differ, and only the costs of the run's own days are reported

    def problem(self, env: int) -> Problem:
        return cast(LockerEnv, self.envs[env]).problem

    def state(self, env: int) -> State:
        return cast(LockerEnv, self.envs[env]).state


def _envs_for(seeds: list[int], options: dict[str, Any]) -> Any:
    if not (scenario_of := options.pop(SCENARIO_OF, None)):
        return LockerVectorEnv(len(seeds), threads=1, **options)
    own = {seed: options | {"scenario": scenario_of(seed)} for seed in set(seeds)}
    return _OwnScenarios([functools.partial(LockerEnv, **own[seed]) for seed in seeds])


def _with_stop_times(options: dict[str, Any]) -> dict[str, Any]:
    return options | {"observe_stop_times": True}


@torch.no_grad()
def _logits(learner: Learner, tokens: Tokens) -> Tensor:
    """(batch, tokens). The network is asked only where there is a choice."""
    logits = MASKED * ~tokens.legal
    choices = (tokens.legal.sum(1) > 1).nonzero()[:, 0]
    if len(choices):
        order, chunks = tokens.rows(choices, logits.shape[1]).by_length(_FEWEST_CHUNK_ROWS)
        network, device = learner.network, learner.device
        scores = joined([network.on_tokens(chunk.to(device))[0].cpu() for chunk in chunks])
        logits[choices[order], : scores.shape[1]] += scores
    return logits
